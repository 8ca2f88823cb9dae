#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "base/process.hpp"
#include "chart/read.hpp"
#include "chart/reference/interpreter.hpp"
#include "ir/verify.hpp"
#include "parts/chart/compiled.hpp"
#include "rig/workspace.hpp"

namespace looprig::chart {

/// Drives one runner, and writes down all that it does.
class Player final : Watcher {
 public:
  Player(const Chart& chart, std::unique_ptr<Runner> runner)
      : chart_(&chart), runner_(std::move(runner)) {
    runner_->start(base_, {});
  }
  static Player reference(const Chart& chart) { return {chart, make_interpreter(chart)}; }
  static Player compiled(const Chart& chart, jit::Mode mode = jit::Mode::interpreter) {
    ir::verify(lower(chart, {.watched = true}).program);
    return {chart, make_compiled(chart, compile(chart), mode)};
  }

  void set(const std::string& name, double value) {
    const VariableId id = find(name);
    if (id == chart_->variables.size() || chart_->variables[id].scope != Variable::Scope::input)
      return;
    runner_->set(id, 0,
                 is_real(id) ? ir::Cell::of(value) : ir::Cell{static_cast<std::int64_t>(value)});
  }
  double get(const std::string& name, std::uint32_t element = 0) const {
    const ir::Cell cell = runner_->get(find(name), element);
    return is_real(find(name)) ? cell.real() : static_cast<double>(cell.bits);
  }

  /// A step that is never committed.
  void try_step(double seconds) {
    const std::string printed = text;
    runner_->fire(base_.nearest(seconds), *this);
    text = printed;
  }
  void step(double seconds) {
    trail.clear();
    runner_->fire(base_.nearest(seconds), *this);
    runner_->commit();
  }
  /// All its own events up to that time, with a `|` in the text after each.
  void run_until(double stop) {
    for (double time = 0; time <= stop; time = base_.seconds(runner_->next_event())) {
      step(time);
      text += '|';
    }
  }

  std::string active() const {
    std::vector<StateId> leaves;
    runner_->active_leaves(leaves);
    std::string names;
    for (const StateId leaf : leaves) names += (names.empty() ? "" : " ") + chart_->path_of(leaf);
    return names;
  }
  Runner& runner() { return *runner_; }

  std::string text;
  std::string trail;  ///< The entries and transitions of the last step.

 private:
  VariableId find(const std::string& name) const {
    return std::ranges::find(chart_->variables, name, &Variable::name) - chart_->variables.begin();
  }
  bool is_real(VariableId id) const {
    return cell_type(chart_->variables.at(id).type) == ir::Type::real;
  }

  void entered(StateId state) override { trail += chart_->states[state].name + " "; }
  void passed(TransitionId transition) override { trail += std::to_string(transition) + " "; }
  void printed(std::uint32_t format, std::span<const double> values) override {
    text += chart_->formats[format].render(values.data());
  }

  const Chart* chart_;
  std::unique_ptr<Runner> runner_;
  base::TimeBase base_;
};

/// What a chart prints until then, by the reference and as compiled, or the code of its error.
inline std::string printed_by(const Chart& chart, double stop) {
  std::vector<std::string> texts;
  for (const bool is_reference : {true, false}) {
    Player player = is_reference ? Player::reference(chart) : Player::compiled(chart);
    const base::Diagnostic error = support::error_of([&] { player.run_until(stop); });
    texts.push_back(error.code == "none" ? player.text : error.code);
  }
  EXPECT_EQ(texts[0], texts[1]);
  return texts[1];
}

}  // namespace looprig::chart
