#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <set>

#include "fmi/package.hpp"
#include "sim/network.hpp"

/// FMUs as parts.
namespace looprig::fmu {

/// What the FMUs of one run share.
struct Session {
  explicit Session(const base::ArchiveLimits& limits = {}) : scratch(limits) {}

  fmi::Scratch scratch;
  base::Cache cache = base::Cache::of_user();
  std::set<std::string> lone_tokens;      ///< Of the once-per-process FMUs in this process.
  std::vector<const std::string*> texts;  ///< What the wired text outputs hold.
  std::mutex reporting;
};

/// A value for a parameter or a start value, in the syntax of `modelDescription.xml`.
struct Start {
  std::size_t variable = 0;
  std::vector<std::string> values = {};  ///< One for each element, or one for all.
  std::string element = {};              ///< Such as `A[1,2]`, if the value is for it alone.
  base::Place place = {};
};

constexpr double default_timeout = 30;

struct Options {
  std::string name = {};
  fmi::Kind kind = fmi::Kind::co_simulation;
  std::vector<Start> starts = {};
  /// Whether a variable that is no output is one all the same, or a parameter an input.
  std::function<bool(const std::string& name)> is_tapped = {};
  std::function<bool(const std::string& name)> is_driven = {};
  /// If there is none, all are recorded that are not hidden.
  std::function<bool(const std::string& name, bool hidden)> is_recorded = {};
  double period = 0;  ///< Of its communication steps, if it has a rate of its own.
  double timeout = default_timeout;
  bool isolate = false;
  bool logs_everything = false;
  bool uses_event_mode = true;    ///< If it has one.
  bool passes_tolerance = false;  ///< Tell the FMU the run's tolerance.
};

/// An array's elements are ports of their own, named as in `A[1,2]`.
class FmuPart : public sim::Part {
 public:
  virtual const fmi::ModelDescription& model() const = 0;

  /// Spares the FMU the ports that have no wire. Before `configure`.
  virtual void keep_wired_ports(const sim::Network& network, sim::PartId id) = 0;
};

/// The FMU has the interface `options.kind`. Finds or builds its library, which is not loaded until
/// `configure`. Throws `base::Error`.
std::unique_ptr<FmuPart> make_part(fmi::Package package, Options options,
                                   std::shared_ptr<Session> session, const base::Reporter& warn);

}  // namespace looprig::fmu
