#include "foreign/module.hpp"

#include <dlfcn.h>

#include "foreign/build.hpp"
#include "foreign/wrappers.hpp"

namespace looprig::foreign {

Module::Module(std::span<const ir::External> externals, const base::Cache& cache) {
  std::vector<void*> addresses;
  std::vector<const ir::External*> to_build;
  for (const ir::External& external : externals) {
    libraries_.add(external);
    const std::string symbol = linker_symbol(external);
    void* address = nullptr;
    if (external.includes.empty()) {
      address =
          external.libraries.empty() ? libraries_.find_anywhere(symbol) : libraries_.find(symbol);
    }
    addresses.push_back(address);
    if (address == nullptr) to_build.push_back(&external);
  }

  void* built = nullptr;
  if (!to_build.empty()) {
    built = libraries_.load(build_shared_object(to_build, libraries_, cache), to_build[0]->place);
  }
  std::size_t wrappers = 0;
  for (std::size_t i = 0; i < externals.size(); ++i) {
    if (addresses[i] == nullptr) addresses[i] = dlsym(built, wrapper_name(wrappers++).c_str());
    if (addresses[i] == nullptr) {
      throw base::Error("external-compile", "the `Include` text hides the code that follows it",
                        externals[i].place);
    }
    functions_.emplace_back(externals[i], addresses[i]);
  }
}

}  // namespace looprig::foreign
