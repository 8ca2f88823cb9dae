#include "parts/mcu/processor/waiting_loop.hpp"

#include <algorithm>
#include <cstring>

namespace looprig::mcu {
namespace {

constexpr std::int32_t shortest_rest = 64;
constexpr std::int32_t longest_rest = 1 << 20;
constexpr int most_blocks = 24;
/// A search costs about as much as running this many cycles.
constexpr std::int64_t worthwhile_skip = 2000;

}  // namespace

WaitingLoop::WaitingLoop(System& system, Core& core)
    : system_(system), core_(core), rest_(shortest_rest) {
  std::size_t size = 0;
  for (const Region& region : system.memory().regions()) size += region.size;
  memory_before_.reserve(size);
  memory_after_.reserve(size);
}

std::int64_t WaitingLoop::skip(std::int64_t budget) {
  if (stage_ != Stage::resting && system_.disturbances() != disturbances_) give_up();
  if (stage_ != Stage::found) return 0;
  const std::int64_t cycles = (budget - 1) / lap_ * lap_;
  skipped_ += cycles;
  return cycles;
}

std::int32_t WaitingLoop::allowance() const {
  return stage_ == Stage::resting ? rest_ - rested_ : stage_ == Stage::found ? longest_rest : 1;
}

void WaitingLoop::give_up() {
  rest_ = skipped_ >= worthwhile_skip ? shortest_rest : std::min(2 * rest_, longest_rest);
  stage_ = Stage::resting;
  rested_ = 0;
  skipped_ = 0;
}

void WaitingLoop::begin_lap(Stage stage) {
  stage_ = stage;
  lap_ = 0;
  blocks_ = 0;
}

void WaitingLoop::copy_memory(std::vector<std::byte>& copy) {
  auto archive = base::StateArchive::saving(copy);
  system_.memory().archive(archive);
}

void WaitingLoop::note_run(std::int32_t elapsed) {
  if (stage_ == Stage::found) return;
  if (stage_ == Stage::resting) {
    if ((rested_ += elapsed) < rest_) return;
    disturbances_ = system_.disturbances();
    registers_ = core_.registers();
    return begin_lap(Stage::comparing_registers);
  }
  lap_ += elapsed;
  if (lap_ == 0 || core_.pc() != registers_.pc || core_.registers() != registers_) {
    if (++blocks_ == most_blocks) give_up();
  } else if (stage_ == Stage::comparing_registers) {
    copy_memory(memory_before_);
    begin_lap(Stage::comparing_memory);
  } else {
    copy_memory(memory_after_);
    stage_ = Stage::found;
    if (memory_before_.size() != memory_after_.size() ||
        std::memcmp(memory_before_.data(), memory_after_.data(), memory_after_.size()) != 0) {
      give_up();
    }
  }
}

}  // namespace looprig::mcu
