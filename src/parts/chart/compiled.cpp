#include "parts/chart/compiled.hpp"

#include <algorithm>

#include "ir/optimise.hpp"
#include "ir/protocol.hpp"

namespace looprig::chart {
namespace {

namespace protocol = ir::protocol;
using ir::Cell;

class Compiled final : public Runner, ir::Host {
 public:
  Compiled(const Chart& chart, Lowered compiled, jit::Mode engine)
      : chart_(&chart),
        lowered_(std::move(compiled)),
        offsets_(ir::slot_offsets(program())),
        block_(ir::initial_block(program())),
        engine_(jit::make_engine(program(), {.mode = engine, .limits = {.rounds = most_rounds}})) {
    std::size_t most_values = 0;
    for (const Format& format : chart.formats)
      most_values = std::max(most_values, 2 * format.pieces.size());
    values_.reserve(most_values);
  }

  void start(base::TimeBase base, base::Time now) override {
    block_[position(protocol::ticks_per_second)] = Cell::of(base.ticks_per_second());
    block_[tick_] = {now.ticks};
    run(routine(protocol::routine::initialise));
    run(routine(protocol::routine::prepare));
  }
  void set(VariableId input, std::uint32_t element, Cell value) override {
    block_[position(lowered_.variables[input]) + element] = value;
  }
  Cell get(VariableId variable, std::uint32_t element) const override {
    return block_[position(lowered_.variables[variable]) + element];
  }

  void fire(base::Time now, Watcher& watcher) override {
    block_[tick_] = {now.ticks};
    watcher_ = &watcher;
    run(react_);
  }
  void commit() override { run(commit_); }
  base::Time next_event() const override { return {block_[next_tick_].bits}; }

  void active_leaves(std::vector<StateId>& leaves) const override {
    for (std::uint32_t lane = 0; lane < lowered_.lane_count; ++lane) {
      const auto state = static_cast<StateId>(block_[position(lowered_.lanes) + lane].bits);
      if (state == 0) continue;
      if (!leaves.empty() && chart_->contains(leaves.back(), state)) leaves.pop_back();
      leaves.push_back(state);
    }
  }
  void archive(base::StateArchive& archive) override { archive(block_); }

 private:
  const ir::Program& program() const { return lowered_.program; }
  std::uint32_t position(ir::Address address) const {
    return offsets_[address.slot] + address.element;
  }
  std::uint32_t position(std::string_view slot) const {
    return offsets_[program().find_slot(slot).value_or(0)];
  }
  ir::RoutineId routine(std::string_view name) const {
    return program().find_routine(name).value_or(0);
  }

  void run(ir::RoutineId routine) {
    if (engine_->run(routine, block_.data(), *this)) return;
    if (message_ == ir::absent) throw endless_fault(*chart_).error();
    const ir::Message& message = program().messages[message_];
    throw base::Error(message.code, program().strings[text_.bits], message.place).during_run();
  }

  bool call_external(std::uint32_t external, const Cell* arguments,
                     Cell& /*result*/) noexcept override {
    const auto number = static_cast<std::uint32_t>(arguments[0].bits);
    switch (static_cast<Note>(external)) {
      case Note::entered: watcher_->entered(number); break;
      case Note::passed: watcher_->passed(number); break;
      case Note::value: values_.push_back(arguments[0].real()); break;
      case Note::printed: watcher_->printed(number, values_); values_.clear();
    }
    return true;
  }
  bool report(std::uint32_t message, Cell text) noexcept override {
    message_ = message;
    text_ = text;
    return false;
  }
  void overran(ir::RoutineId /*routine*/) noexcept override { message_ = ir::absent; }

  // A chart's program has no systems, and makes no texts.
  bool solve(std::uint32_t /*system*/, Cell* /*block*/, ir::Engine& /*engine*/) noexcept override {
    return false;
  }
  Cell text_operation(ir::Op /*op*/, ir::Type /*type*/, Cell /*a*/, Cell /*b*/) noexcept override {
    return {};
  }

  const Chart* chart_;
  Lowered lowered_;
  std::vector<std::uint32_t> offsets_;
  std::vector<Cell> block_;
  std::unique_ptr<ir::Engine> engine_;
  std::uint32_t tick_ = position(protocol::tick);
  std::uint32_t next_tick_ = position(protocol::next_tick);
  ir::RoutineId react_ = routine(protocol::routine::react);
  ir::RoutineId commit_ = routine(protocol::routine::commit);
  Watcher* watcher_ = nullptr;
  std::vector<double> values_;
  std::uint32_t message_ = ir::absent;
  Cell text_;
};

}  // namespace

Lowered compile(const Chart& chart) {
  Lowered lowered = lower(chart, {.watched = true});
  ir::optimise(lowered.program, {.relax_rounding = false});
  return lowered;
}

std::unique_ptr<Runner> make_compiled(const Chart& chart, Lowered compiled, jit::Mode engine) {
  return std::make_unique<Compiled>(chart, std::move(compiled), engine);
}

}  // namespace looprig::chart
