#include "results/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

#include "base/diagnostic.hpp"

namespace looprig::results {
namespace {

constexpr std::size_t buffer_size = 1 << 16;

base::Error cannot_write(const std::string& path, std::string_view cause) {
  return {"cannot-write", fmt::format("cannot write {}: {}", path, cause)};
}

}  // namespace

void OutputFile::require_writable(const std::string& path) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) throw cannot_write(path, "it is a folder");
  if (access(path.c_str(), W_OK) == 0) return;
  if (errno != ENOENT) throw cannot_write(path, std::strerror(errno));
  const fs::path folder = fs::path(path).parent_path();
  if (access((folder / ".").c_str(), W_OK) == 0) return;
  throw cannot_write(path, errno == ENOENT
                               ? fmt::format("the folder {} does not exist", folder.string())
                               : std::strerror(errno));
}

OutputFile::OutputFile(std::string path)
    : path_(std::move(path)),
      descriptor_(path_ == standard_output
                      ? dup(STDOUT_FILENO)
                      : open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) throw cannot_write(path_, std::strerror(errno)).during_run();
  buffer_.resize(buffer_size);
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
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = ::write(descriptor_, buffer_.data() + done, size - done);
    if (count < 0 && errno != EINTR) fail();
    done += std::max<ssize_t>(count, 0);
  }
  flushed_ += size;
}

void OutputFile::patch(std::uint64_t offset, std::string_view bytes) {
  if (descriptor_ < 0) return;
  if (pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset)) < 0) fail();
}

void OutputFile::close() {
  flush();
  if (descriptor_ >= 0 && ::close(std::exchange(descriptor_, -1)) != 0) {
    throw cannot_write(path_, std::strerror(errno)).during_run();
  }
}

void OutputFile::fail() {
  base::Error error = cannot_write(path_, std::strerror(errno)).during_run();
  const bool is_cut =
      path_ != standard_output && ftruncate(descriptor_, static_cast<off_t>(flushed_)) == 0;
  ::close(std::exchange(descriptor_, -1));
  if (is_cut && flushed_ > 0)
    throw std::move(error).help("the file holds the result up to this point");
  throw base::Error(error);
}

}  // namespace looprig::results
