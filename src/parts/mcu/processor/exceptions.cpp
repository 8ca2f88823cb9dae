#include <fmt/core.h>

#include "parts/mcu/core/thumb.hpp"
#include "parts/mcu/processor/processor.hpp"

/// Exception entry and return, as the ARMv7-M architecture lays them down. Floating-point registers
/// are stacked at once, where the chip would only reserve their place.
namespace looprig::mcu {
namespace {

struct Frame {
  static constexpr std::uint32_t basic_size = 32;
  static constexpr std::uint32_t was_aligned = bit(9);  ///< In `xpsr`.

  std::array<std::uint32_t, 4> r;
  std::uint32_t r12;
  std::uint32_t lr;
  std::uint32_t pc;
  std::uint32_t xpsr;
  std::array<std::uint32_t, 16> s;
  std::uint32_t fpscr;
  std::uint32_t reserved;
};

/// In the value that a handler returns to.
enum ReturnCode : std::uint32_t { to_process_stack = 4, to_thread = 8, from_basic_frame = 16 };

/// In the configurable fault status.
enum FaultBit : int {
  fetch_bit = 8,
  data_bit = 9,
  undefined_bit = 16,
  state_bit = 17,
  return_bit = 18,
  coprocessor_bit = 19,
  unaligned_bit = 24,
  division_bit = 25,
  no_bit = -1,
};

constexpr std::uint32_t sleeps_on_exit = 2;  ///< In SCR.

}  // namespace

int Processor::execution_priority(bool heeds_primask) {
  const Registers& registers = core_->registers();
  int priority = nvic_.active_priority();
  if (registers.basepri != 0) priority = std::min(priority, nvic_.group_of(registers.basepri));
  if (registers.primask != 0 && heeds_primask) priority = std::min(priority, 0);
  return registers.faultmask != 0 ? std::min(priority, -1) : priority;
}

int Processor::next_exception() {
  const int exception = nvic_.next_pending();
  awaits_unmasking_ = false;
  if (exception == no_exception) return no_exception;
  const int priority = nvic_.group_priority(exception);
  if (priority >= nvic_.active_priority()) return no_exception;
  awaits_unmasking_ = priority >= execution_priority(true);
  return awaits_unmasking_ ? no_exception : exception;
}

bool Processor::push_frame(Registers& registers) {
  const bool is_extended =
      has(registers.control, Registers::floating_context) && has(nvic_.at(Nvic::fpccr), bit(31));
  const bool aligns = has(registers.sp(), 4) && (is_extended || has(nvic_.at(Nvic::ccr), bit(9)));
  const std::uint32_t size = is_extended ? sizeof(Frame) : Frame::basic_size;
  Frame frame = {{},
                 registers.r[12],
                 registers.lr,
                 registers.pc,
                 registers.xpsr | (aligns ? Frame::was_aligned : 0),
                 {},
                 registers.fpscr,
                 0};
  std::copy_n(registers.r.begin(), frame.r.size(), frame.r.begin());
  std::copy_n(registers.s.begin(), frame.s.size(), frame.s.begin());
  const std::uint32_t address = registers.sp() - size - (aligns ? 4 : 0);
  const Region* region = system_.memory().find(address, size);
  if (region == nullptr || !region->writable) return false;
  system_.memory().write(address, &frame, size);
  registers.sp() = address;
  registers.lr = 0xFFFFFFE1 | (is_extended ? 0U : from_basic_frame) |
                 (registers.exception() == 0 ? to_thread : 0U) |
                 (registers.uses_process_stack() ? to_process_stack : 0U);
  return true;
}

void Processor::enter(int exception, bool is_chained) {
  Registers& registers = core_->edit_registers();
  const auto name = [&] { return nvic_.name_of(exception); };
  std::uint32_t handler = 0;
  const std::uint32_t vector = nvic_.at(Nvic::vtor) + 4 * exception;
  if (!system_.memory().read(vector, &handler, 4) || !has(handler, 1))
    return stop_at(
        fmt::format("is interrupted by {}, whose vector at {:#010x} is invalid", name(), vector));
  if (!push_frame(registers)) {
    return stop_at(
        fmt::format("is interrupted by {} with its stack pointer at {:#010x}, outside RAM", name(),
                    registers.sp()));
  }
  if (registers.exception() == 0 && !is_chained)
    profiler_.interrupt_thread(registers.pc, registers.uses_process_stack());
  registers.control &= ~(Registers::process_stack | Registers::floating_context);
  registers.xpsr = (registers.xpsr & 0xF80F0000) | Registers::thumb_bit | exception;
  registers.pc = handler & ~1U;
  nvic_.activate(exception);
  system_.disturb();
  profiler_.enter(exception, seconds(), is_chained);
  spend(is_chained ? thumb::tail_chain_cycles : thumb::exception_entry_cycles);
}

bool Processor::pop_frame(Registers& registers, bool is_extended) {
  const std::uint32_t size = is_extended ? sizeof(Frame) : Frame::basic_size;
  std::uint32_t& stack =
      has(registers.control, Registers::process_stack) ? registers.psp : registers.msp;
  Frame frame = {};
  if (!system_.memory().read(stack, &frame, size)) return false;
  stack += size + (has(frame.xpsr, Frame::was_aligned) ? 4 : 0);
  std::ranges::copy(frame.r, registers.r.begin());
  registers.r[12] = frame.r12;
  registers.lr = frame.lr;
  registers.pc = frame.pc & ~1U;
  registers.xpsr = frame.xpsr & ~Frame::was_aligned;
  assign(registers.control, Registers::floating_context, is_extended);
  if (!is_extended) return true;
  std::ranges::copy(frame.s, registers.s.begin());
  registers.fpscr = frame.fpscr;
  return true;
}

void Processor::return_from_exception() {
  Registers& registers = core_->edit_registers();
  const int exception = registers.exception();
  const std::uint32_t code = registers.pc | (has(registers.xpsr, Registers::thumb_bit) ? 1 : 0);
  const auto fail = [&](const char* cause) {
    system_.fail({"hard-fault", fmt::format("the handler of {} returns to {:#010x} {}",
                                            nvic_.name_of(exception), code, cause)});
  };
  const std::uint32_t target = code & 15;
  if (code < 0xFFFFFFE0 || (target != 1 && target != 9 && target != 13))
    return fail("which is no way out of an exception");
  assign(registers.control, Registers::process_stack, has(code, to_process_stack));
  if (!pop_frame(registers, !has(code, from_basic_frame)))
    return fail("with its stack outside memory");
  const int resumed = registers.exception();
  if (has(code, to_thread) ? resumed != 0 : resumed >= most_exceptions || !nvic_.is_active(resumed))
    return fail("with a corrupt frame on its stack");
  if (exception != non_maskable) registers.faultmask = 0;
  nvic_.complete(exception, resumed);

  if (const int next = next_exception(); next != no_exception && !is_stepping_) {
    profiler_.leave(seconds());
    return enter(next, true);
  }
  spend(thumb::exception_return_cycles);
  profiler_.leave(seconds());
  if (resumed != 0) return;
  profiler_.resume_thread(seconds(), registers.pc, has(code, to_process_stack));
  if (has(nvic_.at(Nvic::scr), sleeps_on_exit)) fall_asleep(Sleep::for_interrupt);
}

void Processor::call_supervisor() {
  if (nvic_.group_priority(supervisor_call) >= execution_priority(true))
    return raise({no_bit, "calls the supervisor at a priority that does not let it run"});
  nvic_.pend(supervisor_call);
  enter(supervisor_call, false);
}

void Processor::raise_for(Stop stop) {
  const Access& access = state_.refused;
  switch (stop) {
    case Stop::refused:
      state_.has_bus_error = false;
      nvic_.at(Nvic::bfar) = access.address;
      nvic_.at(Nvic::cfsr) |= bit(15);
      return raise({data_bit, fmt::format("{} {:#010x}{}, which gives a bus error",
                                          access.is_write ? "writes" : "reads", access.address,
                                          system_.unit_at(access.address))});
    case Stop::fetch_fault: return raise({fetch_bit, "is no memory that can be executed"});
    case Stop::invalid_state:
      return raise({state_bit, "is reached by a jump without the Thumb bit"});
    case Stop::no_coprocessor:
      return raise(
          {coprocessor_bit, "uses a coprocessor, such as the FPU, that CPACR has not enabled"});
    case Stop::unaligned_access: return raise({unaligned_bit, "makes an unaligned access"});
    case Stop::division_by_zero: return raise({division_bit, "divides by zero"});
    case Stop::breakpoint_instruction: return raise({no_bit, "has a breakpoint, but no debugger"});
    default: return raise({undefined_bit, "has an undefined instruction"});
  }
}

void Processor::raise(const Fault& fault) {
  if (fault.status_bit != no_bit) nvic_.at(Nvic::cfsr) |= bit(fault.status_bit);
  const int priority = execution_priority(true);
  if (system_.settings().stops_at_faults || priority < 0) return stop_at(fault.what);
  int exception = fault.status_bit >= undefined_bit ? usage_fault : bus_fault;
  if (fault.status_bit == no_bit || !nvic_.is_enabled(exception) ||
      nvic_.group_priority(exception) >= priority) {
    exception = hard_fault;
    nvic_.at(Nvic::hfsr) |= bit(30);
  }
  nvic_.pend(exception);
  enter(exception, false);
}

void Processor::stop_at(const std::string& what) {
  const Registers& registers = core_->registers();
  base::Error error("hard-fault", system_.name_of_code(registers.pc) + " " + what);
  if (system_.memory().flash().holds(registers.lr, 1))
    error = std::move(error).help("the link register points into " +
                                  system_.name_of_code(registers.lr & ~1U));
  if (registers.exception() != 0)
    error =
        std::move(error).help("the processor is handling " + nvic_.name_of(registers.exception()));
  system_.fail(std::move(error));
  if (debugger) debugger(Halt::fault);
}

}  // namespace looprig::mcu
