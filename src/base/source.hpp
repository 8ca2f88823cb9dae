#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace looprig::base {

/// A position in a user's file that no longer needs the file. `line` is 0 when there is none.
struct Place {
  std::string path;
  int line = 0;
  int column = 0;  ///< From 1, in characters.
  int length = 0;  ///< In characters, within `excerpt`.
  std::string excerpt;

  bool operator==(const Place&) const = default;
};

/// The UTF-8 text of a user's file.
class SourceFile {
 public:
  SourceFile(std::string path, std::string text);

  const std::string& path() const { return path_; }
  const std::string& text() const { return text_; }

  /// The place of the bytes [begin, end), cut at the end of their first line.
  Place locate(std::uint32_t begin, std::uint32_t end) const;

 private:
  std::string path_;
  std::string text_;
  std::vector<std::uint32_t> line_starts_;
};

/// A range of bytes in a file, which must outlive it.
struct Span {
  const SourceFile* file = nullptr;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  Place place() const { return file != nullptr ? file->locate(begin, end) : Place{}; }
};

}  // namespace looprig::base
