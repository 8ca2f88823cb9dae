#include "parts/mcu/core/core.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "base/diagnostic.hpp"

namespace looprig::mcu {
namespace {

constexpr const char* module_name = "looprig-unicorn.so";

/// The module lies beside the running program, or in a folder above it or that one's lib/looprig.
std::string module_path() {
  std::error_code ignored;
  std::filesystem::path folder = std::filesystem::read_symlink("/proc/self/exe", ignored);
  while (folder.has_relative_path()) {
    folder = folder.parent_path();
    for (const char* place : {".", "lib/looprig"}) {
      if (exists(folder / place / module_name, ignored)) return folder / place / module_name;
    }
  }
  return module_name;
}

base::Error unavailable(const std::string& cause) {
  return base::Error("missing-tool", "the virtual chip has no processor core: " + cause)
      .help(std::string("`make` builds ") + module_name +
            " beside the program, from the package libunicorn-dev");
}

}  // namespace

std::unique_ptr<Core> make_core(Host& host, std::span<const Region> regions) {
  void* module = dlopen(module_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* factory = module != nullptr ? dlsym(module, "looprig_make_core") : nullptr;
  if (factory == nullptr) throw unavailable(dlerror());
  std::unique_ptr<Core> core(reinterpret_cast<CoreFactory>(factory)(host, regions));
  if (!core) throw unavailable("Unicorn does not start");
  return core;
}

}  // namespace looprig::mcu
