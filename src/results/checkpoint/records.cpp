#include "results/checkpoint/records.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "base/output.hpp"
#include "results/output_file.hpp"

namespace looprig::results {
namespace {

namespace fs = std::filesystem;

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view signature = "looprig checkpoint ";
constexpr std::string_view heading = "looprig checkpoint 1\n";
constexpr std::string_view last_kind = "DONE";
constexpr std::size_t kind_size = 4;
constexpr std::size_t head_size = kind_size + sizeof(std::uint64_t);
constexpr std::size_t checksum_size = 32;

std::string head_of(std::string_view kind, std::uint64_t size) {
  return std::string(kind).append(reinterpret_cast<const char*>(&size), sizeof size);
}

std::string checksum(const std::string& chain, std::string_view head, std::string_view payload) {
  return base::content_hash(std::string(chain).append(head).append(base::content_hash(payload)));
}

bool starts_as_checkpoint(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string start(signature.size(), '\0');
  const ssize_t count = ::read(file.number(), start.data(), start.size());
  return count >= 0 && signature.starts_with(start.substr(0, count));
}

std::string replaceable(const std::string& path) {
  if (path.empty() || path == OutputFile::standard_output)
    throw base::Error("usage", "a checkpoint needs the name of a file");
  OutputFile::require_writable(path);
  std::error_code ignored;
  if (fs::exists(path, ignored) &&
      !(fs::is_regular_file(path, ignored) && starts_as_checkpoint(path))) {
    throw base::Error("cannot-write",
                      fmt::format("cannot write {}: it exists, and is no checkpoint", path));
  }
  return fs::weakly_canonical(fs::absolute(path, ignored), ignored);
}

std::string folder_of(const std::string& path) { return fs::path(path).parent_path(); }

/// A file that vanishes with the process, or -1 if the file system has none such.
int open_nameless(const std::string& beside) {
  return open(folder_of(beside).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
}

int open_anew(const std::string& path) {
  unlink(path.c_str());
  return open(path.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
}

int open_spool(const std::string& temporary) {
  const int file = open_anew(temporary);
  if (file >= 0) unlink(temporary.c_str());
  return file;
}

base::Error invalid(const std::string& path, std::string_view cause) {
  return {"invalid-checkpoint", fmt::format("cannot resume from {}: {}", path, cause)};
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

RecordWriter::RecordWriter(const std::string& path)
    : shown_(path),
      path_(replaceable(path)),
      temporary_(fmt::format("{}.{}.partial", path_, getpid())),
      spool_(open_spool(temporary_)) {
  if (spool_.number() < 0) {
    throw base::Error("cannot-write",
                      fmt::format("cannot write {}: {}", shown_, std::strerror(errno)));
  }
  write(spool_.number(), heading);
}

void RecordWriter::add(std::string_view kind, std::string_view payload) {
  append(spool_.number(), chain_, kind, payload);
}

void RecordWriter::publish(std::span<const Record> last) {
  const int nameless = open_nameless(path_);
  const Descriptor file(nameless >= 0 ? nameless : open_anew(temporary_));
  require(file.number() >= 0);
  copy_spool(file.number());
  std::string chain = chain_;
  for (const Record& record : last) append(file.number(), chain, record.kind, record.payload);
  append(file.number(), chain, last_kind, {});
  require(fsync(file.number()) == 0);
  if (nameless >= 0) {
    require(linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", nameless).c_str(), AT_FDCWD,
                   temporary_.c_str(), AT_SYMLINK_FOLLOW) == 0);
  }
  require(rename(temporary_.c_str(), path_.c_str()) == 0);
  // If the folder cannot be synchronised, a crash leaves the checkpoint before this one.
  const Descriptor folder(open(folder_of(path_).c_str(), O_RDONLY | O_CLOEXEC));
  fsync(folder.number());
}

void RecordWriter::append(int file, std::string& chain, std::string_view kind,
                          std::string_view payload) const {
  const std::string head = head_of(kind, payload.size());
  chain = checksum(chain, head, payload);
  for (const std::string_view piece : {std::string_view(head), payload, std::string_view(chain)})
    write(file, piece);
}

void RecordWriter::write(int file, std::string_view bytes) const {
  require(base::write_all(file, bytes));
}

void RecordWriter::copy_spool(int file) const {
  const off_t size = lseek(spool_.number(), 0, SEEK_CUR);
  for (off_t done = 0; done < size;) {
    const ssize_t count = sendfile(file, spool_.number(), &done, size - done);
    require(count > 0 || (count < 0 && errno == EINTR));
  }
}

void RecordWriter::require(bool succeeded) const {
  if (succeeded) return;
  const std::string cause = std::strerror(errno);
  unlink(temporary_.c_str());
  throw base::Error("cannot-write", fmt::format("cannot write {}: {}", shown_, cause))
      .help("the last checkpoint that was written there is still whole")
      .during_run();
}

RecordReader::RecordReader(std::string path)
    : path_(std::move(path)), file_(open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  struct stat status = {};
  if (file_.number() < 0 || fstat(file_.number(), &status) != 0) {
    throw base::Error(errno == ENOENT ? "file-not-found" : "unreadable-file",
                      fmt::format("cannot resume from {}: {}", path_, std::strerror(errno)));
  }
  if (!S_ISREG(status.st_mode)) throw invalid(path_, "it is no file");
  size_ = status.st_size;
  std::string start;
  read(0, std::min<std::uint64_t>(size_, heading.size() + 8), start);
  if (start.empty()) throw invalid(path_, "it is empty");
  if (heading.starts_with(start)) refuse();
  if (!start.starts_with(signature)) throw invalid(path_, "it is no checkpoint");
  if (!start.starts_with(heading)) {
    const std::string version = start.substr(signature.size(), start.find('\n') - signature.size());
    if (version.empty() || version.find_first_not_of("0123456789") != std::string::npos) refuse();
    throw invalid(
        path_, fmt::format("its format has version {}, and this program reads version 1", version));
  }
  rewind();
}

void RecordReader::rewind() {
  offset_ = heading.size();
  chain_.clear();
}

bool RecordReader::next(Record& record) {
  std::string head;
  std::string stated;
  std::uint64_t size = 0;
  if (!read(offset_, head_size, head)) refuse();
  std::memcpy(&size, &head[kind_size], sizeof size);
  if (!read(offset_ + head_size, size, record.payload) ||
      !read(offset_ + head_size + size, checksum_size, stated) ||
      stated != checksum(chain_, head, record.payload))
    refuse();
  chain_ = stated;
  offset_ += head_size + size + checksum_size;
  record.kind = head.substr(0, kind_size);
  if (record.kind != last_kind) return true;
  if (offset_ != size_) throw invalid(path_, "it is damaged: more follows its end");
  return false;
}

bool RecordReader::read(std::uint64_t offset, std::uint64_t size, std::string& bytes) const {
  if (offset > size_ || size > size_ - offset) return false;
  bytes.resize(size);
  for (std::uint64_t done = 0; done < size;) {
    const ssize_t count =
        pread(file_.number(), &bytes[done], size - done, static_cast<off_t>(offset + done));
    if (count == 0) return false;
    if (count > 0) done += count;
    if (count < 0 && errno != EINTR) throw invalid(path_, std::strerror(errno));
  }
  return true;
}

/// A damaged length looks like a cut, so the end of the file decides.
void RecordReader::refuse() const {
  constexpr std::size_t last_size = head_size + checksum_size;
  std::string head;
  const bool has_end = size_ >= last_size && read(size_ - last_size, head_size, head) &&
                       (head.starts_with(last_kind) || offset_ == size_ - last_size);
  throw invalid(path_, has_end ? fmt::format("it is damaged: the record at byte {} fails its "
                                             "checksum",
                                             offset_)
                               : fmt::format("it is cut short after {} bytes", size_));
}

}  // namespace looprig::results
