#include <algorithm>
#include <cstring>
#include <utility>

#include "logic/levelised.hpp"
#include "parts/logic/simulators.hpp"

namespace looprig::logic {
namespace {

using digital::Bits;
using digital::Time;

/// Gates ask nothing of the outside.
class NoHost final : public ir::Host {
  bool solve(std::uint32_t, ir::Cell*, ir::Engine&) noexcept override { return false; }
  bool call_external(std::uint32_t, const ir::Cell*, ir::Cell&) noexcept override { return false; }
  bool report(std::uint32_t, ir::Cell) noexcept override { return false; }
  ir::Cell text_operation(ir::Op, ir::Type, ir::Cell, ir::Cell) noexcept override { return {}; }
  void overran(ir::RoutineId) noexcept override {}
};

class LevelisedSimulator final : public NetlistSimulator {
 public:
  LevelisedSimulator(Netlist netlist, jit::Options options)
      : NetlistSimulator(std::move(netlist)), options_(std::move(options)) {}

  void open(const Setup& setup) override {
    program_ = levelise(netlist(), watched_nets(setup)).program;
    engine_ = jit::make_engine(program_, options_);
    block_ = ir::initial_block(program_);
    offsets_ = ir::slot_offsets(program_);
    outputs_.resize(setup.watched.size());
    clock_pin_ = std::ranges::find(netlist().inputs, netlist().clock) - netlist().inputs.begin();
  }

  void apply(std::span<const Bits> inputs) override {
    const std::span<ir::Cell> cells = slot(Levelised::inputs);
    const bool rises =
        clock_pin_ < cells.size() && inputs[clock_pin_] != 0 && cells[clock_pin_].bits == 0;
    if (rises && has_started_) step();
    for (std::size_t pin = 0; pin < cells.size(); ++pin)
      cells[pin].bits = static_cast<std::int64_t>(inputs[pin]);
    has_started_ = true;
    update_outputs();
  }

  Time run(Time target, digital::Clock& clock) override {
    std::int64_t left = clock.edges_until(target);
    if (left == 0) return target;
    bool stops = false;
    while (left-- > 0 && !stops) {
      clock.pass();
      if (!clock.level()) continue;
      if (step()) {
        stops = update_outputs();
      } else {
        // With the inputs held, all further cycles are the same as this one.
        clock.pass(std::exchange(left, 0));
      }
    }
    slot(Levelised::inputs)[clock_pin_].bits = clock.level() ? 1 : 0;
    return stops ? clock.last() : target;
  }

  std::span<const Bits> outputs() const override { return outputs_; }

  void archive(base::StateArchive& archive) override {
    archive(has_started_, outputs_);
    archive.bytes(block_.data(), offsets_[Levelised::next_state] * sizeof(ir::Cell));
  }

 private:
  std::span<ir::Cell> slot(ir::SlotId id) {
    return std::span(block_).subspan(offsets_[id], offsets_[id + 1] - offsets_[id]);
  }

  /// Whether the state changes.
  bool step() {
    engine_->run(Levelised::compute_next_state, block_.data(), host_);
    const std::span<ir::Cell> next = slot(Levelised::next_state);
    if (std::memcmp(next.data(), slot(Levelised::state).data(), next.size_bytes()) == 0)
      return false;
    std::ranges::copy(next, slot(Levelised::state).begin());
    return true;
  }

  /// Whether any changes.
  bool update_outputs() {
    if (outputs_.empty()) return false;
    engine_->run(Levelised::compute_outputs, block_.data(), host_);
    const std::span<ir::Cell> cells = slot(Levelised::outputs);
    if (std::memcmp(cells.data(), outputs_.data(), cells.size_bytes()) == 0) return false;
    std::memcpy(outputs_.data(), cells.data(), cells.size_bytes());
    return true;
  }

  jit::Options options_;
  ir::Program program_;
  std::unique_ptr<ir::Engine> engine_;
  NoHost host_;
  std::vector<std::uint32_t> offsets_;
  std::size_t clock_pin_ = 0;  ///< Past the inputs if there is none.

  std::vector<ir::Cell> block_;
  std::vector<Bits> outputs_;
  bool has_started_ = false;
};

}  // namespace

std::unique_ptr<digital::Simulator> make_levelised(Netlist netlist, jit::Options options) {
  return std::make_unique<LevelisedSimulator>(std::move(netlist), std::move(options));
}

}  // namespace looprig::logic
