#include "rig/sweep/journal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "base/output.hpp"
#include "base/text_file.hpp"

namespace looprig::rig::sweep {
namespace {

constexpr std::string_view signature = "Looprig sweep journal ";
constexpr std::size_t hash_length = 32;

/// A record is a length, then the hash of its key and the bytes, then a hash of those two.
using Length = std::uint32_t;

}  // namespace

Journal::Journal(std::string path, const std::string& fingerprint)
    : path_(std::move(path)),
      heading_(fmt::format("{}1 {}\n", signature, fingerprint)),
      descriptor_(open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail();
  try {
    if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
      throw base::Error("invalid-journal", "another sweep is using " + path_);
    const std::string bytes = base::read_bytes(path_);
    if (!signature.starts_with(bytes.substr(0, signature.size())))
      throw base::Error("invalid-journal", path_ + " is not the journal of a sweep");
    if (!bytes.empty()) found_ = bytes.starts_with(heading_) ? Found::own : Found::another;
    if (found_ == Found::own) read_records(bytes);
  } catch (const base::Error&) {
    close(descriptor_);
    throw;
  }
}

Journal::~Journal() {
  if (found_ == Found::nothing && is_empty()) remove();
  close(descriptor_);
}

void Journal::read_records(std::string_view bytes) {
  for (length_ = heading_.size(); bytes.size() - length_ > sizeof(Length);) {
    Length size = 0;
    std::memcpy(&size, bytes.data() + length_, sizeof size);
    const std::string_view rest = bytes.substr(length_ + sizeof size);
    if (size < hash_length || rest.size() < size + hash_length) return;
    const std::string_view body = rest.substr(0, size);
    if (rest.substr(size, hash_length) != base::content_hash(body)) return;
    records_.emplace(body.substr(0, hash_length), body.substr(hash_length));
    length_ += sizeof size + size + hash_length;
  }
}

const std::string* Journal::find(const std::string& key) const {
  if (records_.empty()) return nullptr;
  const auto record = records_.find(base::content_hash(key));
  return record == records_.end() ? nullptr : &record->second;
}

void Journal::add(const std::string& key, const std::string& bytes) {
  if (!is_trimmed_ && ftruncate(descriptor_, static_cast<off_t>(length_)) != 0) fail();
  is_trimmed_ = true;
  const std::string body = base::content_hash(key) + bytes;
  const auto size = static_cast<Length>(body.size());
  std::string record = is_empty() ? heading_ : "";
  record.append(reinterpret_cast<const char*>(&size), sizeof size);
  record += body + base::content_hash(body);
  if (lseek(descriptor_, static_cast<off_t>(length_), SEEK_SET) < 0 ||
      !base::write_all(descriptor_, record)) {
    fail();
  }
  length_ += record.size();
}

void Journal::remove() { unlink(path_.c_str()); }

void Journal::fail() const {
  base::Error error = base::cannot_write(path_, std::strerror(errno));
  // A path that cannot be opened is the user's mistake, and a later fault is the run's.
  throw descriptor_ < 0 ? error : std::move(error).during_run();
}

}  // namespace looprig::rig::sweep
