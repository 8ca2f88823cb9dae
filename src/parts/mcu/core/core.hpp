#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "parts/mcu/core/region.hpp"

namespace looprig::mcu {

/// The registers of an ARMv7E-M processor with floating point.
struct Registers {
  static constexpr std::uint32_t exception_bits = 0x1FF;  ///< In `xpsr`.
  static constexpr std::uint32_t thumb_bit = 1U << 24;    ///< In `xpsr`.
  static constexpr std::uint32_t unprivileged = 1;        ///< In `control`, as are the next two.
  static constexpr std::uint32_t process_stack = 2;
  static constexpr std::uint32_t floating_context = 4;

  std::array<std::uint32_t, 13> r = {};
  std::uint32_t lr = 0;
  std::uint32_t pc = 0;
  std::uint32_t xpsr = 0;
  std::uint32_t msp = 0;
  std::uint32_t psp = 0;
  std::uint32_t control = 0;
  std::uint32_t primask = 0;
  std::uint32_t basepri = 0;
  std::uint32_t faultmask = 0;
  std::uint32_t fpscr = 0;
  std::array<std::uint32_t, 32> s = {};

  bool operator==(const Registers&) const = default;

  int exception() const { return static_cast<int>(xpsr & exception_bits); }
  bool uses_process_stack() const { return exception() == 0 && (control & process_stack) != 0; }
  std::uint32_t& sp() { return uses_process_stack() ? psp : msp; }
};

/// A load or store that is not to plain memory. It takes place at the start of its instruction.
struct Access {
  std::uint32_t address = 0;
  std::uint32_t size = 4;
  bool is_write = false;
  std::uint32_t value = 0;
  std::uint32_t pc = 0;
  std::int32_t elapsed = 0;  ///< Cycles since `Core::run` began.
};

/// What the core asks of the chip around it while it runs. Nothing here may throw.
class Host {
 public:
  virtual ~Host() = default;

  /// False ends the run before the instruction, which the next run begins anew.
  virtual bool access(Access& access) = 0;
  /// Whether a store to a watched page is to be an `access`.
  virtual bool watches(std::uint32_t address, std::uint32_t size) const = 0;
  /// Whether the run is to end before the instruction at a breakpoint.
  virtual bool halts_at(std::uint32_t address, std::int32_t elapsed) = 0;
};

/// Why a run of the core has ended.
enum class Stop : std::uint8_t {
  budget,
  refused,  ///< By `Host::access`.
  halted,   ///< By `Host::halts_at`.
  // The program counter is past the instruction:
  wait_for_interrupt,
  wait_for_event,
  supervisor_call,
  // It holds the value that was branched to:
  exception_return,
  // It is at the instruction:
  breakpoint_instruction,
  undefined_instruction,
  no_coprocessor,
  invalid_state,
  unaligned_access,
  division_by_zero,
  fetch_fault,
};

/// The instruction set of a Cortex-M4F, without its exceptions. It counts cycles as `thumb.hpp`
/// says. It runs in blocks, which end at a branch, a barrier or a change of masks, and at each
/// multiple of 64 bytes; so where a block ends does not depend on where it began.
class Core {
 public:
  static constexpr std::uint32_t block_alignment = 64;

  struct Outcome {
    Stop stop = Stop::budget;
    std::int32_t elapsed = 0;
  };
  struct Traps {
    bool floating_point = false;
    bool division_by_zero = false;
    bool mask_changes = false;  ///< These end the run as if the budget were spent.
  };

  virtual ~Core() = default;

  /// Runs blocks while fewer than `budget` cycles have elapsed.
  virtual Outcome run(std::int32_t budget) = 0;
  /// From within `Host::access`: lowers the budget of the present run.
  virtual void shorten(std::int32_t budget) = 0;

  virtual std::uint32_t pc() = 0;
  virtual const Registers& registers() = 0;
  /// Changes take effect in the next run.
  virtual Registers& edit_registers() = 0;

  virtual void set_traps(const Traps& traps) = 0;
  virtual void set_breakpoint(std::uint32_t address, bool is_set) = 0;
  /// Makes each instruction a block.
  virtual void set_stepping(bool is_stepping) = 0;
  /// To be called once pages have become `page_stale` or `page_watched`.
  virtual void review_pages() = 0;

  /// All of the core's state, for the same core to `restore` after the bytes have been put back.
  virtual std::span<std::byte> snapshot() = 0;
  virtual void restore() = 0;
};

/// What the module exports under the name `looprig_make_core`. Null if it fails.
using CoreFactory = Core* (*)(Host& host, std::span<const Region> regions);

/// Loads the module if need be. Throws `base::Error` if it is missing.
std::unique_ptr<Core> make_core(Host& host, std::span<const Region> regions);

}  // namespace looprig::mcu
