#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace looprig::base {
class Draft;
}

namespace looprig::results {

/// A buffered file of records, such as rows. It appears, in the place of any earlier file, when it
/// is closed. When a write fails, as on a full disk, base::Error is thrown, the earlier file stays,
/// and what is written later is dropped.
class OutputFile {
 public:
  static constexpr std::string_view standard_output = "-";

  enum class Use : std::uint8_t {
    whole,
    /// Its beginning is of use too. Where no earlier file is at stake it grows in view, and a
    /// failed write cuts it back to its last whole record.
    by_records,
  };

  /// Throws if `path` could not be written. It changes nothing.
  static void require_writable(const std::string& path);

  explicit OutputFile(std::string path, Use use = Use::whole);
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
  std::unique_ptr<base::Draft> draft_;
  int descriptor_ = -1;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
  std::uint64_t flushed_ = 0;
};

}  // namespace looprig::results
