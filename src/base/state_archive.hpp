#pragma once

#include <cassert>
#include <cstddef>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

namespace looprig::base {

/// Copies state to or from a checkpoint. An object lists its members once, for both directions.
/// Vectors keep their length, so a checkpoint fits only an object of the same shape.
class StateArchive {
 public:
  /// Replaces the contents of `bytes`, and allocates only if it has never been this long.
  static StateArchive saving(std::vector<std::byte>& bytes) {
    bytes.clear();
    return {&bytes, {}};
  }
  static StateArchive restoring(std::span<const std::byte> bytes) { return {nullptr, bytes}; }

  bool is_restoring() const { return target_ == nullptr; }

  template <typename... Members>
  void operator()(Members&... members) {
    (transfer(members), ...);
  }

  void bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (is_restoring()) {
      assert(size <= source_.size());
      std::memcpy(data, source_.data(), size);
      source_ = source_.subspan(size);
    } else {
      const auto* first = static_cast<const std::byte*>(data);
      target_->insert(target_->end(), first, first + size);
    }
  }

 private:
  StateArchive(std::vector<std::byte>* target, std::span<const std::byte> source)
      : target_(target), source_(source) {}

  template <typename T>
  void transfer(T& member) {
    static_assert(std::is_trivially_copyable_v<T>);
    bytes(&member, sizeof member);
  }
  template <typename T>
  void transfer(std::vector<T>& members) {
    static_assert(std::is_trivially_copyable_v<T>);
    bytes(members.data(), members.size() * sizeof(T));
  }

  std::vector<std::byte>* target_;
  std::span<const std::byte> source_;
};

}  // namespace looprig::base
