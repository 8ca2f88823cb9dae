#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace looprig::results {

/// A buffered file of records, such as rows. When a write fails, as on a full disk, the file is cut
/// back to its last whole record, base::Error is thrown, and what is written later is dropped.
class OutputFile {
 public:
  static constexpr std::string_view standard_output = "-";

  /// Throws if `path` could not be opened for writing. It changes nothing.
  static void require_writable(const std::string& path);

  /// Creates the file, or empties it.
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// Room for one record of at most `size` bytes; `commit` takes the end of what was put there.
  char* reserve(std::size_t size) {
    if (size > buffer_.size() - used_) make_room(size);
    return buffer_.data() + used_;
  }
  void commit(const char* end) { used_ = end - buffer_.data(); }

  void write(std::string_view record);
  void flush();

  /// The bytes that have reached the file.
  std::uint64_t flushed() const { return flushed_; }
  /// Replaces bytes among those.
  void patch(std::uint64_t offset, std::string_view bytes);

  /// Flushes, and reports a failure that the system has held back until now.
  void close();

 private:
  void make_room(std::size_t size);
  [[noreturn]] void fail();

  std::string path_;
  int descriptor_;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
  std::uint64_t flushed_ = 0;
};

}  // namespace looprig::results
