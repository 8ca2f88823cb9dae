#include "fmi/c/fmiFunctions.h"
#include "fmi/library.hpp"

namespace looprig::fmi {
namespace {

/// The logger of FMI 1.0 is given nothing of ours, so it serves whichever FMU this thread is in.
thread_local Log* present_log = nullptr;

void log_message(fmiComponent, fmiString, fmiStatus status, fmiString, fmiString format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  if (present_log != nullptr) log_formatted(*present_log, status, format, arguments);
  va_end(arguments);
}

class Fmi1 final : public Binding {
 public:
  Fmi1(const Launch& launch, Log& log)
      : launch_(launch), log_(log), library_(launch, log), location_(file_uri(launch.folder)) {}

  Status perform(std::span<const Call> calls, const Call* volatile& running) override {
    present_log = &log_;
    return perform_each(*this, calls, running);
  }

  Status dispatch(const Call& call) {
    switch (call.op) {
      case Op::get: return get(call);
      case Op::set: return set(call);
      case Op::step: return step(*call.as<Step>());
      case Op::set_input_derivatives:
        orders_.assign(call.count, static_cast<int>(call.number));
        return fmiSetRealInputDerivatives(self_, call.references.data(), call.count, orders_.data(),
                                          call.as<double>());
      case Op::instantiate: return instantiate();
      case Op::enter_initialisation:
        return fmiInitializeSlave(self_, call.as<Setup>()->start, fmiTrue, call.as<Setup>()->stop);
      case Op::exit_initialisation: return Status::ok;
      case Op::terminate: return fmiTerminateSlave(self_);
      case Op::free:
        if (self_ != nullptr) fmiFreeSlaveInstance(self_);
        library_.close();
        return Status::ok;
      default: return Status::error;
    }
  }

 private:
  Status instantiate() {
    if (!library_.open()) return Status::error;
    self_ = fmiInstantiateSlave(launch_.name.c_str(), launch_.token.c_str(), location_.c_str(),
                                "application/x-fmu-sharedlibrary", 0, fmiFalse, fmiFalse,
                                {log_message, std::calloc, std::free, nullptr},
                                launch_.logs_everything);
    return self_ != nullptr ? Status::ok : Status::error;
  }

  Status get(const Call& call) {
    const Reference* references = call.references.data();
    switch (call.type) {
      case Type::float64: return fmiGetReal(self_, references, call.count, call.as<double>());
      case Type::int32: return fmiGetInteger(self_, references, call.count, call.as<int>());
      case Type::boolean: return fmiGetBoolean(self_, references, call.count, call.as<char>());
      default:
        return strings_.take(call,
                             fmiGetString(self_, references, call.count, strings_.blank(call)));
    }
  }

  Status set(const Call& call) {
    const Reference* references = call.references.data();
    switch (call.type) {
      case Type::float64: return fmiSetReal(self_, references, call.count, call.as<double>());
      case Type::int32: return fmiSetInteger(self_, references, call.count, call.as<int>());
      case Type::boolean: return fmiSetBoolean(self_, references, call.count, call.as<char>());
      default: return fmiSetString(self_, references, call.count, strings_.lend(call));
    }
  }

  Status step(Step& step) {
    const Status status = fmiDoStep(self_, step.time, step.length, fmiTrue);
    if (status != Status::discard) return status;
    step.is_early = step.is_rejected = true;
    if (fmiGetRealStatus(self_, fmiLastSuccessfulTime, &step.reached) != Status::ok)
      step.reached = step.time;
    return Status::ok;
  }

  const Launch& launch_;
  Log& log_;
  Library library_;
  std::string location_;
  fmiComponent self_ = nullptr;
  Strings strings_;
  std::vector<int> orders_;

  LOOPRIG_FMI_FUNCTION(fmiInstantiateSlave);
  LOOPRIG_FMI_FUNCTION(fmiInitializeSlave);
  LOOPRIG_FMI_FUNCTION(fmiTerminateSlave);
  LOOPRIG_FMI_FUNCTION(fmiFreeSlaveInstance);
  LOOPRIG_FMI_FUNCTION(fmiGetReal);
  LOOPRIG_FMI_FUNCTION(fmiSetReal);
  LOOPRIG_FMI_FUNCTION(fmiGetInteger);
  LOOPRIG_FMI_FUNCTION(fmiSetInteger);
  LOOPRIG_FMI_FUNCTION(fmiGetBoolean);
  LOOPRIG_FMI_FUNCTION(fmiSetBoolean);
  LOOPRIG_FMI_FUNCTION(fmiGetString);
  LOOPRIG_FMI_FUNCTION(fmiSetString);
  LOOPRIG_FMI_FUNCTION(fmiSetRealInputDerivatives);
  LOOPRIG_FMI_FUNCTION(fmiDoStep);
  LOOPRIG_FMI_FUNCTION(fmiGetRealStatus);
};

}  // namespace

std::unique_ptr<Binding> bind_fmi1(const Launch& launch, Log& log) {
  return std::make_unique<Fmi1>(launch, log);
}

}  // namespace looprig::fmi
