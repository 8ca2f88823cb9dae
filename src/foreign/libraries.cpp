#include "foreign/libraries.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "base/diagnostic.hpp"
#include "base/installation.hpp"
#include "base/words.hpp"

namespace looprig::foreign {
namespace {

// Global, since a library may rely on the next one in its list without naming it.
constexpr int shared_mode = RTLD_LAZY | RTLD_GLOBAL;

std::vector<std::string> candidates(const std::string& name, const ir::External& external) {
  std::vector<std::string> paths;
  if (name.starts_with('/')) paths.push_back(name);
  for (const std::string& root : external.library_folders) {
    for (const std::string& folder : {root + "/linux64", root}) {
      paths.push_back(fmt::format("{}/lib{}.so", folder, name));
      paths.push_back(fmt::format("{}/lib{}.a", folder, name));
      if (name.find('.') != std::string::npos) paths.push_back(fmt::format("{}/{}", folder, name));
    }
  }
  return paths;
}

base::Error cannot_load(std::string_view cause, const base::Place& place) {
  return {"external-library", fmt::format("cannot load a library: {}", cause), place};
}

}  // namespace

void add_once(std::vector<std::string>& list, const std::string& item) {
  if (std::find(list.begin(), list.end(), item) == list.end()) list.push_back(item);
}

Libraries::~Libraries() {
  std::for_each(handles_.rbegin(), handles_.rend(), dlclose);
  for (const int file : memory_files_) {
    // The loader knows an object by its path. If one stays loaded, its path must not come again.
    void* remains = dlopen(fmt::format("/proc/self/fd/{}", file).c_str(), RTLD_LAZY | RTLD_NOLOAD);
    if (remains == nullptr) close(file);
  }
}

void Libraries::add(const ir::External& external) {
  base::expose_own_symbols();
  for (auto name = external.libraries.rbegin(); name != external.libraries.rend(); ++name) {
    if (!add_from_folders(*name, external) && !add_from_system(*name)) add_once(missing_, *name);
  }
}

bool Libraries::add_from_folders(const std::string& name, const ir::External& external) {
  for (const std::string& path : candidates(name, external)) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) continue;
    if (path.ends_with(".a") || path.ends_with(".o")) {
      add_once(archives_, std::filesystem::absolute(path).string());
      return true;
    }
    void* handle = dlopen(path.c_str(), shared_mode);
    if (handle == nullptr) throw cannot_load(dlerror(), external.place);
    handles_.push_back(handle);
    return true;
  }
  return false;
}

bool Libraries::add_from_system(const std::string& name) {
  if (name.find('/') != std::string::npos) return false;
  // Only development packages have the name without a version.
  constexpr int highest_version = 9;
  void* handle = dlopen(fmt::format("lib{}.so", name).c_str(), shared_mode);
  for (int version = highest_version; handle == nullptr && version >= 0; --version) {
    handle = dlopen(fmt::format("lib{}.so.{}", name, version).c_str(), shared_mode);
  }
  if (handle != nullptr) {
    handles_.push_back(handle);
    return true;
  }
  // Libraries that come from Windows write names such as `Lapack`.
  const std::string lower = base::lower_case(name);
  return lower != name && add_from_system(lower);
}

void* Libraries::find(const std::string& symbol) const {
  for (auto handle = handles_.rbegin(); handle != handles_.rend(); ++handle) {
    if (void* address = dlsym(*handle, symbol.c_str())) return address;
  }
  return nullptr;
}

void* Libraries::find_anywhere(const std::string& symbol) const {
  void* address = find(symbol);
  return address != nullptr ? address : dlsym(RTLD_DEFAULT, symbol.c_str());
}

void* Libraries::load(std::string_view bytes, const base::Place& place) {
  base::expose_own_symbols();
  const int file = memfd_create("looprig-external", MFD_CLOEXEC);
  if (file < 0) throw cannot_load(std::strerror(errno), place);
  memory_files_.push_back(file);
  if (write(file, bytes.data(), bytes.size()) != static_cast<ssize_t>(bytes.size())) {
    throw cannot_load(std::strerror(errno), place);
  }
  void* handle = dlopen(fmt::format("/proc/self/fd/{}", file).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) throw cannot_load(dlerror(), place);
  handles_.push_back(handle);
  return handle;
}

}  // namespace looprig::foreign
