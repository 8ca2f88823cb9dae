#pragma once

#include <cmath>
#include <numbers>
#include <random>

#include "fixedpoint/kernel_builder.hpp"

/// Kernels written as formulas, so that sizing is tested without the discretiser.
namespace looprig::fixedpoint::sketch {

struct Term {
  KernelBuilder* builder;
  NodeId id;

  Term of(double value) const { return {builder, builder->constant(value, kind())}; }
  Kind kind() const { return (*builder)[id].kind; }
};

inline Term apply(Operation operation, Term a) {
  return {a.builder, a.builder->apply(operation, a.id)};
}
inline Term apply(Operation operation, Term a, Term b) {
  return {a.builder, a.builder->apply(operation, a.id, b.id)};
}
inline Term select(Term condition, Term a, Term b) {
  return {a.builder, a.builder->apply(Operation::select, condition.id, a.id, b.id)};
}
inline Term operator+(Term a, Term b) { return apply(Operation::add, a, b); }
inline Term operator-(Term a, Term b) { return apply(Operation::subtract, a, b); }
inline Term operator*(Term a, Term b) { return apply(Operation::multiply, a, b); }
inline Term operator/(Term a, Term b) { return apply(Operation::divide, a, b); }
inline Term operator<(Term a, Term b) { return apply(Operation::less, a, b); }
inline Term operator+(Term a, double b) { return a + a.of(b); }
inline Term operator*(Term a, double b) { return a * a.of(b); }
inline Term abs(Term a) { return apply(Operation::abs, a); }

class Sketch {
 public:
  explicit Sketch(double step = 1e-6) {
    kernel_.name = "sketch";
    kernel_.step = step;
  }

  Term input(Input input) { return {&builder_, builder_.input(std::move(input))}; }
  Term parameter(Tunable tunable) { return {&builder_, builder_.parameter(std::move(tunable))}; }
  Term state(Register stored) { return {&builder_, builder_.state(std::move(stored))}; }
  Term look_up(Operation operation, Table table, Term position) {
    return {&builder_, builder_.look_up(operation, std::move(table), position.id)};
  }
  void next(Term state, Term value) { builder_.set_next(state.id, value.id); }
  void output(std::string name, Term value) { builder_.output(std::move(name), value.id); }

  Kernel kernel() {
    remove_unused(kernel_);
    verify(kernel_);
    return kernel_;
  }

 private:
  Kernel kernel_;
  KernelBuilder builder_{kernel_};
};

/// The DC motor with sticking friction, at 1 us. Its inputs are the voltage and a torque.
inline Kernel sticking_motor(double inertia) {
  constexpr double step = 1e-6;
  constexpr double inductance = 140e-6;
  Sketch sketch(step);
  const Term voltage = sketch.input({"u"});
  const Term load = sketch.input({"load"});
  const Term current = sketch.state({"i"});
  const Term speed = sketch.state({"w"});
  const Term zero = speed.of(0);
  sketch.next(current, current + (voltage - current * 0.15 - speed * 0.02) * (step / inductance));
  const Term drive = current * 0.02 + load - speed * 1e-4 - speed * abs(speed) * 1e-7;
  const Term is_held = abs(drive) < drive.of(0.12);
  const Term is_still = apply(Operation::equal, speed, zero);
  const Term friction =
      select(select(is_still, drive, speed) < zero, drive.of(-0.07), drive.of(0.07));
  const Term sliding = speed + (drive - friction) * (step / inertia);
  const Term reverses = select(speed < zero, zero < sliding, sliding < zero);
  const Term stops =
      apply(Operation::logical_and, is_held, apply(Operation::logical_or, is_still, reverses));
  sketch.next(speed, select(stops, zero, sliding));
  sketch.output("i", current);
  sketch.output("w", speed);
  return sketch.kernel();
}

/// A PMSM in the rotor's frame, at 1 us, with stator voltages in and stator currents out.
inline Kernel synchronous_machine() {
  constexpr double step = 1e-6;
  constexpr double inductance = 2e-3;
  constexpr double flux = 0.1;
  Sketch sketch(step);
  const Term alpha = sketch.input({"u_alpha"});
  const Term beta = sketch.input({"u_beta"});
  const Term d = sketch.state({"i_d"});
  const Term q = sketch.state({"i_q"});
  const Term speed = sketch.state({"w"});
  const Term angle = sketch.state({"angle", Kind::real, 0, 0, "", {}, true});
  const Term sine = apply(Operation::sin, angle);
  const Term cosine = apply(Operation::cos, angle);
  const Term drive_d = alpha * cosine + beta * sine - d * 0.5;
  const Term drive_q = beta * cosine - alpha * sine - q * 0.5 - speed * flux;
  sketch.next(d, d + (drive_d * (step / inductance) + speed * q * step));
  sketch.next(q, q + (drive_q * (step / inductance) - speed * d * step));
  sketch.next(speed, speed + (q * (24 * flux) - speed * 1e-3) * (step / 1e-3));
  sketch.next(angle, apply(Operation::wrap, angle + speed * (step / 2 / std::numbers::pi)));
  sketch.output("i_alpha", d * cosine - q * sine);
  sketch.output("i_beta", d * sine + q * cosine);
  sketch.output("w", speed);
  return sketch.kernel();
}

/// A rotating voltage whose frequency and amplitude rise in proportion to time.
inline Scenario frequency_ramp(double hertz, double volts, double seconds) {
  Scenario scenario = {"ramp", std::llround(seconds * 1e6), {{}, {}}};
  for (double time = 0; time <= seconds; time += 1e-4) {
    const double angle = std::numbers::pi * hertz * time * time / seconds;
    const double size = 3 + volts * time / seconds;
    for (int axis = 0; axis < 2; ++axis) {
      scenario.inputs[axis].times.push_back(time);
      scenario.inputs[axis].values.push_back(size *
                                             (axis == 0 ? std::cos(angle) : std::sin(angle)));
    }
  }
  return scenario;
}

/// Each input wanders within [-1, 1].
inline Scenario wandering(const Kernel& kernel, std::uint64_t seed, std::int64_t steps) {
  std::mt19937_64 random(seed);
  Scenario scenario = {"wandering", steps, std::vector<Waveform>(kernel.inputs.size())};
  for (Waveform& waveform : scenario.inputs) {
    for (int point = 0; point <= 40; ++point) {
      waveform.times.push_back(kernel.step * static_cast<double>(steps) * point / 40);
      waveform.values.push_back(std::ldexp(static_cast<double>(random()), -63) - 1);
    }
  }
  return scenario;
}

/// Continuous functions of two inputs through three low-pass filters, at scales far from 1.
inline Kernel random_kernel(std::uint64_t seed, int size) {
  using enum Operation;
  std::mt19937_64 random(seed);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(random()), -64); };
  Sketch sketch;
  std::vector<Term> terms = {sketch.input({"a"}), sketch.input({"b"})};
  const auto any = [&] {
    return terms[terms.size() - 1 - random() % std::min<std::size_t>(terms.size(), 6)];
  };
  const auto combined = [&](Term x, Term y) {
    switch (random() % 13) {
      case 0: return x * y * 0.5;
      case 1: return x / (y * y + 0.3);
      case 2: return apply(sqrt, sketch::abs(x) + 0.01);
      case 3: return apply(exp, apply(negate, x * x));
      case 4: return apply(log, sketch::abs(y) + 0.2);
      case 5: return apply(sin, x * 0.3);
      case 6: return apply(cos, apply(wrap, y * 0.2));
      case 7: return apply(min, x, apply(max, y, y.of(-0.3)));
      case 8: return sketch::select(x < y, x - y, (y - x) * 0.7);
      case 9: return sketch.look_up(table, {"curve", {0, 0.7, 0.9, -0.2, 0.1}}, x * 2 + 1.5);
      case 10: return x * uniform() - y * uniform();
      case 11: return sketch::select(x.of(0.5) < sketch::abs(x), x.of(0.25) / x, x);
      default: return (x + y) * 0.5;
    }
  };
  for (int stage = 0; stage < 3; ++stage) {
    for (int at = 0; at < size / 3; ++at) {
      const Term x = any();
      terms.push_back(combined(x, any()));
    }
    const double scale = std::pow(10, 12 * uniform() - 6);
    const Term state = sketch.state({"x" + std::to_string(stage)});
    const Term target = terms.back() + terms[stage % 2];
    sketch.next(state, state + (target * scale - state) * std::pow(10, -1 - 2 * uniform()));
    sketch.output("y" + std::to_string(stage), state + any() * (0.1 * scale));
    terms.push_back(state * (1 / scale));
  }
  return sketch.kernel();
}

}  // namespace looprig::fixedpoint::sketch
