#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/cache.hpp"
#include "jit/assembly.hpp"

namespace looprig::jit {

/// Object code between runs, under the hash of its assembly, the processor and LLVM's version. When
/// it outgrows its capacity, the entries that were used longest ago go.
class ObjectCache {
 public:
  explicit ObjectCache(base::Cache store, std::uintmax_t capacity = std::uintmax_t{256} << 20)
      : store_(std::move(store)), capacity_(capacity) {}

  static std::string key_of(const Assembly& assembly);

  /// Nothing if the entry is missing or damaged.
  std::optional<std::string> read(const std::string& key) const;
  void write(const std::string& key, std::string_view object) const;

 private:
  /// Entries are spread over sixteen shelves, so that a write looks at a sixteenth of them.
  static std::string shelf_of(const std::string& key) { return "native/" + key.substr(0, 1); }

  base::Cache store_;
  std::uintmax_t capacity_;
};

}  // namespace looprig::jit
