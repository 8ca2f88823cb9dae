#pragma once

#include <array>
#include <functional>
#include <memory>

#include "sim/continuous.hpp"
#include "sim/part.hpp"

namespace looprig::support {

/// All that a mock part remembers.
struct MockState {
  double time = 0;
  sim::Time now;
  sim::Time next = sim::Time::never();
  bool terminal = false;
  std::array<double, 4> x = {};  ///< Continuous states.
  std::array<double, 4> d = {};  ///< Discrete states.
  std::array<double, 4> u = {};
  std::array<double, 4> y = {};
};

/// A part made of functions. Its ports are real, and it records its outputs.
struct Mock {
  using Update = std::function<void(MockState&)>;
  using Formula = std::function<void(const MockState&, double*)>;

  sim::Interface interface = {};
  std::size_t states = 0;
  std::size_t guards = 0;
  Update initialise = {};
  Update react = {};    ///< Changes `x`, `d` and `next` of a copy, which a commit keeps.
  Update outputs = {};  ///< Sets `y`.
  Formula rates = {};
  Formula guard = {};
  std::function<sim::Time(MockState&, sim::Time)> advance = {};
  std::function<bool(const MockState&)> fails = {};
};

class MockPart final : public sim::Part, sim::Continuous {
 public:
  explicit MockPart(Mock mock) : mock_(std::move(mock)) {
    mock_.interface.can_restore = true;
    mock_.interface.advances_itself = static_cast<bool>(mock_.advance);
  }

  const sim::Interface& interface() const override { return mock_.interface; }
  void set_input(std::uint32_t port, sim::Value value) override { state_.u[port] = value.real(); }
  sim::Value output(std::uint32_t port) const override { return sim::Value::of(state_.y[port]); }

  bool configure(const sim::RunContext& context) override {
    base_ = context.base;
    return enter(context.start, false);
  }
  bool initialise() override {
    if (mock_.initialise) mock_.initialise(state_);
    return compute_outputs();
  }
  bool enter(sim::Time now, bool terminal) override {
    state_.now = now;
    state_.time = base_.seconds(now);
    state_.terminal = terminal;
    return true;
  }
  bool fire() override {
    fired_ = state_;
    if (mock_.react) mock_.react(fired_);
    if (mock_.outputs) mock_.outputs(fired_);
    state_.y = fired_.y;
    return is_sound();
  }
  sim::Commit commit() override {
    const bool settled = fired_.d == state_.d && fired_.x == state_.x;
    state_ = fired_;
    return settled ? sim::Commit::settled : sim::Commit::unsettled;
  }
  std::string unsettled_signal() const override { return "d"; }
  sim::Disturbance leave() override { return {true, true}; }
  sim::Time next_event() const override { return state_.next; }
  std::optional<sim::Time> advance(sim::Time target) override {
    state_.now = mock_.advance(state_, target);
    return state_.now;
  }

  sim::Layout layout() const override {
    sim::Layout layout;
    for (const sim::Port& port : mock_.interface.outputs) {
      layout.columns.push_back(
          {.name = port.name, .position = static_cast<std::uint32_t>(layout.row_size++)});
    }
    return layout;
  }
  bool observe(std::span<double> row) override {
    MockState copy = state_;
    if (mock_.outputs) mock_.outputs(copy);
    std::copy_n(copy.y.begin(), row.size(), row.begin());
    return true;
  }
  base::Error failure() const override { return {"mock", "the mock gives up"}; }
  void archive(base::StateArchive& archive) override { archive(state_); }
  sim::Continuous* continuous() override { return mock_.advance ? nullptr : this; }

 private:
  bool is_sound() const { return !mock_.fails || !mock_.fails(state_); }

  Shape shape() const override {
    Shape shape = {.nominal = std::vector<double>(mock_.states, 1.0), .guard_count = mock_.guards};
    const auto size = static_cast<std::uint32_t>(mock_.states);
    for (std::uint32_t k = 0; k < size * size; ++k) shape.pattern.push_back({k % size, k / size});
    return shape;
  }
  std::string state_name(std::size_t index) const override { return "x" + std::to_string(index); }
  std::string guard_name(std::size_t index) const override { return "g" + std::to_string(index); }
  void set_point(double time, const double* states) override {
    state_.time = time;
    std::copy_n(states, mock_.states, state_.x.begin());
  }
  void get_states(double* states) const override {
    std::copy_n(state_.x.begin(), mock_.states, states);
  }
  bool compute_outputs() override {
    if (mock_.outputs) mock_.outputs(state_);
    return is_sound();
  }
  bool compute_rates(double* rates) override {
    mock_.rates(state_, rates);
    return is_sound();
  }
  bool compute_guards(double* guards) override {
    mock_.guard(state_, guards);
    return is_sound();
  }

  Mock mock_;
  MockState state_;
  MockState fired_;
  base::TimeBase base_;
};

inline std::unique_ptr<sim::Part> make_part(Mock mock) {
  return std::make_unique<MockPart>(std::move(mock));
}

}  // namespace looprig::support
