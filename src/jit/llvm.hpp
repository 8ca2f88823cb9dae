#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace looprig::jit {

/// A function of this process that generated code may call.
struct Symbol {
  const char* name;
  std::uintptr_t address;
};

/// LLVM's compiler and its ORC linker, for the host's processor. Making the first one opens the
/// shared library, which takes tens of milliseconds. Failures throw `base::Error` (`native-code`).
class Llvm {
 public:
  explicit Llvm(std::span<const Symbol> symbols);
  ~Llvm();

  /// LLVM's version and the processor's kind, found without opening the library.
  static const std::string& target();

  /// From LLVM assembly to object code, through the named passes.
  std::string compile(const std::string& assembly, const std::string& passes);

  /// Links object code, and returns the address of one of its functions, which stays valid for as
  /// long as this object.
  std::uintptr_t link(std::string_view object, const std::string& function);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace looprig::jit
