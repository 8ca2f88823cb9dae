#include "base/cache.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/hash.hpp"
#include "base/output.hpp"

namespace looprig::base {
namespace {

constexpr std::size_t checksum_length = 32;

/// Covers the key too, so that an entry under another's name counts as damaged.
std::string checksum(std::string_view key, std::string_view bytes) {
  return Hasher().add(key).add(bytes).hex();
}

}  // namespace

Cache Cache::of_user() {
  if (const char* folder = std::getenv("LOOPRIG_CACHE")) return Cache(folder);
  const char* shared = std::getenv("XDG_CACHE_HOME");
  if (shared != nullptr && *shared == '/') return Cache(fmt::format("{}/looprig", shared));
  const char* home = std::getenv("HOME");
  return Cache(home != nullptr && *home != '\0' ? fmt::format("{}/.cache/looprig", home) : "");
}

std::optional<std::string> Cache::read(std::string_view kind, std::string_view key) const {
  if (folder_.empty()) return std::nullopt;
  const std::string path = fmt::format("{}/{}/{}", folder_, kind, key);
  std::error_code failure;
  const std::uintmax_t size = std::filesystem::file_size(path, failure);
  if (failure || size < checksum_length) return std::nullopt;

  std::string bytes(size, '\0');
  std::ifstream file(path, std::ios::binary);
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) return std::nullopt;
  const std::string stored = bytes.substr(size - checksum_length);
  bytes.resize(size - checksum_length);
  if (stored != checksum(key, bytes)) return std::nullopt;
  return bytes;
}

bool Cache::write(std::string_view kind, std::string_view key, std::string_view bytes) const {
  if (folder_.empty()) return false;
  const std::string shelf = fmt::format("{}/{}", folder_, kind);
  std::error_code ignored;
  std::filesystem::create_directories(shelf, ignored);

  std::string draft = shelf + "/.draft-XXXXXX";
  const int descriptor = ::mkstemp(draft.data());
  if (descriptor < 0) return false;
  bool kept = write_all(descriptor, bytes) && write_all(descriptor, checksum(key, bytes));
  kept = ::close(descriptor) == 0 && kept;
  kept = kept && std::rename(draft.c_str(), fmt::format("{}/{}", shelf, key).c_str()) == 0;
  if (!kept) ::unlink(draft.c_str());
  return kept;
}

}  // namespace looprig::base
