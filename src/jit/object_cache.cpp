#include "jit/object_cache.hpp"

#include <algorithm>
#include <filesystem>

#include "base/hash.hpp"
#include "jit/llvm.hpp"

namespace looprig::jit {
namespace {

namespace fs = std::filesystem;

constexpr std::uintmax_t shelves = 16;
/// To be raised when equal assembly no longer means equal object code, or equal services.
constexpr std::string_view generation = "1";

/// Other processes add and remove entries meanwhile, so no failure here is one.
void trim(const fs::path& shelf, std::uintmax_t capacity) {
  struct Entry {
    fs::file_time_type used;
    std::uintmax_t size;
    fs::path path;
  };
  std::vector<Entry> entries;
  std::error_code failure;
  for (fs::directory_iterator at(shelf, failure), end; at != end; at.increment(failure)) {
    const std::uintmax_t size = at->file_size(failure);
    if (!failure) entries.push_back({at->last_write_time(failure), size, at->path()});
  }
  std::ranges::sort(entries, std::greater{}, &Entry::used);
  std::uintmax_t total = 0;
  for (const Entry& entry : entries) {
    if (total > capacity) fs::remove(entry.path, failure);
    total += entry.size;
  }
}

}  // namespace

std::string ObjectCache::key_of(const Assembly& assembly) {
  return base::Hasher()
      .add(generation)
      .add(Llvm::target())
      .add(assembly.passes)
      .add(assembly.text)
      .hex();
}

std::optional<std::string> ObjectCache::read(const std::string& key) const {
  std::optional<std::string> object = store_.read(shelf_of(key), key);
  if (object) {
    std::error_code ignored;
    fs::last_write_time(fs::path(store_.folder()) / shelf_of(key) / key,
                        fs::file_time_type::clock::now(), ignored);
  }
  return object;
}

void ObjectCache::write(const std::string& key, std::string_view object) const {
  if (!store_.write(shelf_of(key), key, object)) return;
  trim(fs::path(store_.folder()) / shelf_of(key), capacity_ / shelves);
}

}  // namespace looprig::jit
