#pragma once

#include <cstdarg>
#include <string>
#include <vector>

#include "fmi/binding.hpp"

namespace looprig::fmi {

/// An FMU's shared library. It stays loaded unless it is closed, since the code of one that has
/// crashed must not run again.
class Library {
 public:
  Library(const Launch& launch, Log& log) : launch_(launch), log_(log) {}

  /// Logs why, if it fails.
  bool open();
  void close();

  /// With or without the FMU's prefix. Logs it if there is none.
  void* find(const char* name);

 private:
  const Launch& launch_;
  Log& log_;
  void* handle_ = nullptr;
};

/// A function of an FMU, looked up at its first use, since FMUs omit those that they do not
/// support.
template <typename Signature>
class Function;

template <typename Result, typename... Arguments>
class Function<Result(Arguments...)> {
 public:
  Function(Library& library, const char* name) : library_(library), name_(name) {}

  auto operator()(Arguments... arguments) {
    if (address_ == nullptr) [[unlikely]] {
      address_ = reinterpret_cast<Result (*)(Arguments...)>(library_.find(name_));
    }
    if constexpr (std::is_enum_v<Result>) {
      const auto status = address_ != nullptr ? static_cast<unsigned>(address_(arguments...)) : ~0U;
      return status <= static_cast<unsigned>(Status::fatal) ? static_cast<Status>(status)
                                                            : Status::error;
    } else {
      return address_ != nullptr ? address_(arguments...) : Result();
    }
  }

 private:
  Result (*address_)(Arguments...) = nullptr;
  Library& library_;
  const char* name_;
};

/// Declares a member named after a function of the standard, in a class that has `library_`.
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is the name that is declared.
#define LOOPRIG_FMI_FUNCTION(name) Function<name##TYPE> name = {library_, #name}

/// `Binding::perform` for a binding that has `Status dispatch(const Call&)`.
template <typename Version>
Status perform_each(Version& binding, std::span<const Call> calls, const Call* volatile& running) {
  for (const Call& call : calls) {
    running = &call;
    const Status status = binding.dispatch(call);
    if (status > Status::warning) return status;
  }
  return Status::ok;
}

/// Passes the strings of a call to and from an FMU.
class Strings {
 public:
  const char** lend(const Call& call);
  const char** blank(const Call& call);
  /// Copies what the FMU has put in `blank`, if the status lets it be trusted.
  Status take(const Call& call, Status status) const;

 private:
  std::vector<const char*> pointers_;
};

/// For the loggers of FMI 1 and 2.
void log_formatted(Log& log, int status, const char* format, std::va_list arguments);

/// A `file:` URI for an absolute path.
std::string file_uri(const std::string& path);

}  // namespace looprig::fmi
