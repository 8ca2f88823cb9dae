#include <algorithm>
#include <cstring>

#include "parts/mcu/unicorn/engine.hpp"

/// Unicorn starts a block by calling the block hook and testing for a request to stop. The code
/// added here jumps over both while there is budget, so counting costs about what it saves:
///
///         left -= cost[address];
///         if (left > 0) goto within_budget;      unless the block's first instruction is trapped
///         on_block(address);
///         if (asked to stop) leave;
///     within_budget:
namespace looprig::mcu::unicorn {
namespace {

/// A temporary of the code generator, for as long as it is in scope.
class Scratch {
 public:
  explicit Scratch(Generator* generator)
      : generator_(generator), temporary_(tcg_temp_new_internal_arm(generator, word, false)) {}
  Scratch(Generator* generator, const void* address)
      : generator_(generator),
        temporary_(reinterpret_cast<Temporary*>(
            reinterpret_cast<std::uintptr_t>(generator) +
            tcg_const_i64_arm(generator, reinterpret_cast<std::uintptr_t>(address)))) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { tcg_temp_free_internal_arm(generator_, temporary_); }

  const Temporary* operand() const { return temporary_; }
  std::uintptr_t handle() const {
    return reinterpret_cast<std::uintptr_t>(temporary_) -
           reinterpret_cast<std::uintptr_t>(generator_);
  }

 private:
  Generator* generator_;
  Temporary* temporary_;
};

}  // namespace

thumb::Instruction Engine::instruction_at(std::uint32_t address) const {
  thumb::Instruction instruction;
  if (const Region* region = region_of(address, 2))
    std::memcpy(&instruction.first, region->at(address), 2);
  if (const Region* region = region_of(address + 2, 2))
    std::memcpy(&instruction.second, region->at(address + 2), 2);
  return instruction;
}

std::int32_t Engine::cycles_between(std::uint32_t first, std::uint32_t end) const {
  std::int32_t cycles = 0;
  for (std::uint32_t at = first; at < end; at += instruction_at(at).size()) {
    cycles += instruction_at(at).cycles();
  }
  return cycles;
}

bool Engine::is_trapped(std::uint32_t address) const {
  return std::ranges::count(breakpoints_, address) > 0 ||
         (traps_.floating_point && instruction_at(address).is_floating());
}

int Engine::instructions_allowed(std::uint32_t first) const {
  int count = 0;
  std::uint32_t at = first;
  do {
    ++count;
    at += instruction_at(at).size();
  } while (!is_stepping_ && at / block_alignment == first / block_alignment && !is_trapped(at));
  return count;
}

/// An address outside memory gets a spare cell, since its translation fails.
std::int32_t* Engine::cost_cell(std::uint32_t address) {
  std::int32_t* cells = counters_.get() + 1;
  for (const Region& region : regions_) {
    if (region.holds(address, 2)) return cells + (address - region.base) / 2;
    cells += region.size / 2;
  }
  return cells;
}

/// Stores to a page with code must again take the slow way, on which Unicorn notices them.
void Engine::note_code(std::uint32_t first) {
  for (const std::uint32_t address : {first, first + block_alignment}) {
    const Region* region = region_of(address, 2);
    if (region == nullptr || (region->page(address) & page_code) != 0) continue;
    region->page(address) |= page_code;
    if (region->writable) tlb_flush_arm(cpu_);
  }
}

void Engine::emit_charge(std::uint32_t address) {
  const Scratch counters(generator_, counters_.get());
  const Scratch left(generator_);
  const Scratch cost(generator_);
  const auto* offset =
      reinterpret_cast<const void*>((cost_cell(address) - counters_.get()) * sizeof(std::int32_t));
  tcg_gen_op3_arm(generator_, load_word, left.operand(), counters.operand(), nullptr);
  tcg_gen_op3_arm(generator_, load_word, cost.operand(), counters.operand(), offset);
  tcg_gen_op3_arm(generator_, subtract, left.operand(), left.operand(), cost.operand());
  tcg_gen_op3_arm(generator_, store_word, left.operand(), counters.operand(), nullptr);
  if (!is_trapped(address))
    tcg_gen_brcondi_i32_arm(generator_, greater, left.handle(), 0, within_budget_);
}

void Engine::translate(const FrontEnd& front_end, Translation* translation, Cpu* cpu, Block* block,
                       int most) {
  cpu_ = cpu;
  // Blocks lie in the code buffer, so a lower one means that Unicorn has started it afresh.
  if (block <= last_block_) sites_.fill({});
  last_block_ = block;
  note_code(block->pc);

  within_budget_ = gen_new_label_arm(generator_);
  emit_charge(block->pc);
  start_block_ = front_end.start_block;
  FrontEnd counting = front_end;
  counting.start_block = [](Translation* translation, Cpu* cpu) {
    tcg_gen_op1_arm(running()->generator_, place_label, running()->within_budget_);
    running()->start_block_(translation, cpu);
  };
  __real_translator_loop_arm(&counting, translation, cpu, block,
                             std::min(most, instructions_allowed(block->pc)));
  // A block that faults at once has a size of zero, and must leave the cost of others alone.
  if (block->size > 0) *cost_cell(block->pc) = cycles_between(block->pc, block->pc + block->size);
}

/// A block runs if any of the budget was left before its charge.
void Engine::on_block(std::uint32_t address) {
  const std::int32_t left = *counters_ + *cost_cell(address);
  if (left <= 0) {
    end_run(Stop::budget);
  } else if (std::ranges::count(breakpoints_, address) > 0 &&
             host_.halts_at(address, budget_ - left)) {
    end_run(Stop::halted);
  } else if (traps_.floating_point && instruction_at(address).is_floating()) {
    end_run(Stop::no_coprocessor);
  } else {
    return;
  }
  *counters_ = left;
}

extern "C" {

void __wrap_tcg_func_start_arm(Generator* generator) {
  if (Engine* engine = Engine::running()) engine->begin_translation(generator);
  __real_tcg_func_start_arm(generator);
}

void __wrap_translator_loop_arm(const FrontEnd* front_end, Translation* translation, Cpu* cpu,
                                Block* block, int most) {
  Engine::running()->translate(*front_end, translation, cpu, block, most);
}
}

}  // namespace looprig::mcu::unicorn
