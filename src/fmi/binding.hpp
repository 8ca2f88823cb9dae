#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "fmi/call.hpp"

namespace looprig::fmi {

/// Receives what an FMU logs.
class Log {
 public:
  virtual ~Log() = default;
  virtual void write(Status status, std::string_view message) = 0;
};

/// All that it takes to load and instantiate an FMU.
struct Launch {
  int version = 0;
  Kind kind = Kind::co_simulation;
  std::string name = {};  ///< Of the instance.
  std::string identifier = {};
  std::string token = {};
  std::string folder = {};
  std::string library = {};
  bool uses_event_mode = false;
  bool logs_everything = false;
  bool is_isolated = false;
};

/// Turns calls into those of one version of FMI. The library is loaded by `Op::instantiate`. The
/// launch and the log must outlive it.
class Binding {
 public:
  virtual ~Binding() = default;

  /// Stops at the first call that does worse than warn, and returns its status. `running` points
  /// at each call while it runs, so it tells where a crash happened.
  virtual Status perform(std::span<const Call> calls, const Call* volatile& running) = 0;

  /// After a fatal status: how the FMU's process ended, such as "crashed (Aborted)", if it did.
  virtual std::string fate() { return {}; }
};

std::unique_ptr<Binding> bind_fmi1(const Launch& launch, Log& log);
std::unique_ptr<Binding> bind_fmi2(const Launch& launch, Log& log);
std::unique_ptr<Binding> bind_fmi3(const Launch& launch, Log& log);
/// One of those three.
std::unique_ptr<Binding> bind_here(const Launch& launch, Log& log);
/// The same in a child process, which ends with the binding. Throws `base::Error` if none can be
/// started.
std::unique_ptr<Binding> bind_in_child(const Launch& launch, Log& log);

}  // namespace looprig::fmi
