#include "results/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "base/output.hpp"

namespace looprig::results {
namespace {

constexpr std::size_t buffer_size = 1 << 16;

bool holds_something(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) &&
         !std::filesystem::is_empty(path, ignored);
}

}  // namespace

void OutputFile::require_writable(const std::string& path) {
  if (path != standard_output) base::require_writable(path);
}

OutputFile::OutputFile(std::string path, Use use) : path_(std::move(path)), buffer_(buffer_size) {
  if (path_ == standard_output) {
    descriptor_ = dup(STDOUT_FILENO);
  } else if (use == Use::by_records && !holds_something(path_)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  } else {
    draft_ = std::make_unique<base::Draft>(path_);
    descriptor_ = fcntl(draft_->descriptor(), F_DUPFD_CLOEXEC, 0);
  }
  if (descriptor_ < 0) throw base::cannot_write(path_, std::strerror(errno)).during_run();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void OutputFile::make_room(std::size_t size) {
  flush();
  if (size > buffer_.size()) buffer_.resize(size);
}

void OutputFile::write(std::string_view record) {
  commit(std::ranges::copy(record, reserve(record.size())).out);
}

void OutputFile::flush() {
  const std::size_t size = std::exchange(used_, 0);
  if (descriptor_ < 0) return;
  if (!base::write_all(descriptor_, {buffer_.data(), size})) fail();
  flushed_ += size;
}

void OutputFile::patch(std::uint64_t offset, std::string_view bytes) {
  if (descriptor_ < 0) return;
  if (pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset)) < 0) fail();
}

void OutputFile::close() {
  flush();
  if (descriptor_ < 0) return;
  if (::close(std::exchange(descriptor_, -1)) != 0)
    throw base::cannot_write(path_, std::strerror(errno)).during_run();
  if (draft_) std::exchange(draft_, nullptr)->publish();
}

void OutputFile::fail() {
  base::Error error = base::cannot_write(path_, std::strerror(errno)).during_run();
  const bool is_cut = !draft_ && path_ != standard_output &&
                      ftruncate(descriptor_, static_cast<off_t>(flushed_)) == 0;
  ::close(std::exchange(descriptor_, -1));
  draft_.reset();
  if (!is_cut) throw base::Error(error);
  if (flushed_ > 0) throw std::move(error).help("the file holds the result up to this point");
  if (std::error_code ignored; !std::filesystem::is_symlink(path_, ignored)) unlink(path_.c_str());
  throw base::Error(error);
}

}  // namespace looprig::results
