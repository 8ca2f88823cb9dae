#pragma once

#include <string>
#include <string_view>
#include <vector>

/// Reads the symbol tables of 64-bit ELF files that the C compiler has just made.
namespace looprig::foreign {

/// Whether an object file defines `symbol` for others to use.
bool defines(std::string_view object, std::string_view symbol);

struct Import {
  std::string name;
  bool only_called = true;  ///< Nothing takes its address, so it is a function.
};

/// What a shared object cannot run without.
std::vector<Import> imports_of(std::string_view shared_object);

}  // namespace looprig::foreign
