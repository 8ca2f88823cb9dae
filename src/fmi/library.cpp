#include "fmi/library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <utility>

namespace looprig::fmi {

namespace {

/// FMUs bring the libraries that they need beside their own, often without a search path to them.
/// One that is already loaded is found by its name. `reason` gets the cause of a failure.
void* open_with_neighbours(const std::string& path, int mode, std::string& reason, int depth = 0) {
  constexpr int deepest = 16;
  for (std::string tried;;) {
    if (void* handle = ::dlopen(path.c_str(), mode)) return handle;
    reason = ::dlerror();
    const std::string missing = reason.substr(0, reason.find(": "));
    const std::string neighbour = path.substr(0, path.rfind('/') + 1) + missing;
    if (depth == deepest || std::exchange(tried, missing) == missing ||
        ::access(neighbour.c_str(), F_OK) != 0 ||
        open_with_neighbours(neighbour, RTLD_LOCAL | RTLD_LAZY, reason, depth + 1) == nullptr)
      return nullptr;
  }
}

}  // namespace

bool Library::open() {
  // Many FMUs call libm without naming it.
  ::dlopen("libm.so.6", RTLD_NOW | RTLD_GLOBAL);
  // A symbol that turns out to be missing ends the process, which only a child can afford.
  const int mode = RTLD_LOCAL | (launch_.is_isolated ? RTLD_LAZY : RTLD_NOW);
  std::string reason;
  handle_ = open_with_neighbours(launch_.library, mode, reason);
#ifndef __SANITIZE_ADDRESS__
  // This program exports the Modelica utilities too, and must not replace the FMU's own.
  if (handle_ != nullptr && ::dlsym(handle_, "ModelicaError") != nullptr) {
    close();
    handle_ = open_with_neighbours(launch_.library, mode | RTLD_DEEPBIND, reason);
  }
#endif
  if (handle_ != nullptr) return true;
  if (reason.starts_with(launch_.library + ": ")) reason.erase(0, launch_.library.size() + 2);
  log_.write(Status::error, "its library cannot be loaded: " + reason);
  return false;
}

void Library::close() {
  if (handle_ != nullptr) ::dlclose(handle_);
  handle_ = nullptr;
}

void* Library::find(const char* name) {
  if (void* address = ::dlsym(handle_, name)) return address;
  std::array<char, 512> text{};
  std::snprintf(text.data(), text.size(), "%s_%s", launch_.identifier.c_str(), name);
  if (void* address = ::dlsym(handle_, text.data())) return address;
  log_.write(Status::error, fmt::format("its library lacks the function {}", name));
  return nullptr;
}

const char** Strings::lend(const Call& call) {
  blank(call);
  for (std::size_t i = 0; i < call.count; ++i) pointers_[i] = call.as<std::string>()[i].c_str();
  return pointers_.data();
}

const char** Strings::blank(const Call& call) {
  pointers_.assign(call.count, nullptr);
  return pointers_.data();
}

Status Strings::take(const Call& call, Status status) const {
  for (std::size_t i = 0; status <= Status::warning && i < call.count; ++i) {
    call.as<std::string>()[i] = pointers_[i] != nullptr ? pointers_[i] : "";
  }
  return status;
}

void log_formatted(Log& log, int status, const char* format, std::va_list arguments) {
  std::array<char, 1024> text{};
  if (format != nullptr) std::vsnprintf(text.data(), text.size(), format, arguments);
  log.write(static_cast<Status>(std::clamp(status, 0, static_cast<int>(Status::fatal))),
            text.data());
}

std::string file_uri(const std::string& path) {
  std::string uri = "file://";
  for (const unsigned char letter : path) {
    const bool is_plain = (letter >= '-' && letter <= '9') || letter == '_' || letter == '~' ||
                          ((letter | 0x20) >= 'a' && (letter | 0x20) <= 'z');
    uri += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", letter);
  }
  return uri;
}

std::unique_ptr<Binding> bind_here(const Launch& launch, Log& log) {
  if (launch.version == 1) return bind_fmi1(launch, log);
  return launch.version == 2 ? bind_fmi2(launch, log) : bind_fmi3(launch, log);
}

}  // namespace looprig::fmi
