#pragma once

#include <cstddef>

/// Counts calls to the C allocator, which `new`, SUNDIALS and KLU all use. Include it in one source
/// of a test program.
namespace looprig::support {

inline std::size_t& allocation_count() {
  static thread_local std::size_t count = 0;
  return count;
}

}  // namespace looprig::support

// NOLINTBEGIN: these names are the C library's and the sanitizer's.
#ifdef __SANITIZE_ADDRESS__
extern "C" void __sanitizer_malloc_hook(const volatile void*, std::size_t) {
  ++looprig::support::allocation_count();
}
#else
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);

void* malloc(std::size_t size) noexcept {
  ++looprig::support::allocation_count();
  return __libc_malloc(size);
}
void* calloc(std::size_t count, std::size_t size) noexcept {
  ++looprig::support::allocation_count();
  return __libc_calloc(count, size);
}
void* realloc(void* block, std::size_t size) noexcept {
  ++looprig::support::allocation_count();
  return __libc_realloc(block, size);
}
}
#endif
// NOLINTEND
