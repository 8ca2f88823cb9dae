#pragma once

#include <cstdlib>
#include <vector>

#include "parts/mcu/core/core.hpp"
#include "parts/mcu/core/thumb.hpp"
#include "parts/mcu/unicorn/internals.hpp"

namespace looprig::mcu::unicorn {

/// The core, on Unicorn's Cortex-M4. `engine.cpp` runs it, `blocks.cpp` translates and counts, and
/// `accesses.cpp` serves the loads and stores that translated code cannot.
class Engine final : public Core {
 public:
  Engine(Host& host, std::span<const Region> regions);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine() override;

  bool open();

  Outcome run(std::int32_t budget) override;
  void shorten(std::int32_t budget) override;
  std::uint32_t pc() override;
  const Registers& registers() override;
  Registers& edit_registers() override;
  void set_traps(const Traps& traps) override;
  void set_breakpoint(std::uint32_t address, bool is_set) override;
  void set_stepping(bool is_stepping) override;
  void review_pages() override;
  std::span<std::byte> snapshot() override;
  void restore() override;

  /// The engine that is running on this thread. Unicorn passes its helpers nothing of ours.
  static Engine*& running();

  // Unicorn's calls, as the linker routes them.
  void begin_translation(Generator* generator) { generator_ = generator; }
  void translate(const FrontEnd& front_end, Translation* translation, Cpu* cpu, Block* block,
                 int most);
  template <std::uint32_t size>
  std::uint64_t load(Load& real, CpuState* state, std::uint32_t address, std::uint32_t how,
                     CallSite site);
  template <std::uint32_t size>
  void store(Store& real, CpuState* state, std::uint32_t address, std::uint64_t value,
             std::uint32_t how, CallSite site);
  /// Ends the run at the start or the end of the present block.
  void end_run(Stop stop);
  /// Ends it at once, from a helper that is not meant to return.
  [[noreturn]] void leave(Stop stop, CallSite site = 0);
  void note_mask_change();
  void note_zero_divisor(CallSite site);

 private:
  /// An instruction that has needed a helper.
  struct Site {
    CallSite host = 0;
    std::uint32_t pc = 0;
    std::int32_t cycles_left = 0;  ///< From its start to the end of its block.
  };
  struct Free {
    void operator()(void* block) const { std::free(block); }
  };

  const Region* region_of(std::uint32_t address, std::uint32_t size) const;
  std::uint32_t read(int id) const;
  void write(int id, std::uint32_t value);
  void store_registers();
  void on_exception(std::uint32_t number);
  Stop explain(uc_err error);
  void forget_code(std::uint32_t first, std::uint32_t size);
  void forget_all_code();

  thumb::Instruction instruction_at(std::uint32_t address) const;
  std::int32_t cycles_between(std::uint32_t first, std::uint32_t end) const;
  bool is_trapped(std::uint32_t address) const;
  int instructions_allowed(std::uint32_t first) const;
  std::int32_t* cost_cell(std::uint32_t address);
  void note_code(std::uint32_t first);
  void emit_charge(std::uint32_t address);
  void on_block(std::uint32_t address);

  const Site& locate(CallSite host);
  [[noreturn]] void abandon(const Site& site, Stop stop);
  bool may_enter_tlb(const Region& region, std::uint32_t address);
  std::uint64_t access_bus(std::uint32_t address, std::uint32_t size, bool is_write,
                           std::uint64_t value, CallSite host);

  Host& host_;
  std::vector<Region> regions_;
  uc_engine* unicorn_ = nullptr;
  uc_context* context_ = nullptr;
  Cpu* cpu_ = nullptr;  ///< Known from the first translation.
  Generator* generator_ = nullptr;

  /// The cycles that are left of the budget, then the cost of a block for each halfword at which
  /// one may start. Translated code reaches both from one address.
  std::unique_ptr<std::int32_t, Free> counters_;
  std::int32_t budget_ = 0;
  Stop stop_ = Stop::budget;

  Registers registers_;
  Registers stored_;  ///< As Unicorn has them.
  bool registers_are_known_ = false;
  bool registers_are_edited_ = false;

  Traps traps_;
  bool is_stepping_ = false;
  std::vector<std::uint32_t> breakpoints_;

  FrontEnd::Step start_block_ = nullptr;
  Label* within_budget_ = nullptr;
  const Block* last_block_ = nullptr;

  std::array<Site, 1024> sites_ = {};
  struct Tenant {
    std::uint32_t page = 0;
    int claim = 0;
  };
  std::array<Tenant, 256> tlb_tenants_ = {};
};

}  // namespace looprig::mcu::unicorn
