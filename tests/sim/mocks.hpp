#pragma once

#include <cmath>

#include "sim/master.hpp"
#include "support/mock_part.hpp"
#include "support/trace.hpp"

namespace looprig::support {

constexpr double hysteresis = 1e-13;

inline sim::Port state_output() { return {.name = "y", .continuous = true}; }
inline sim::Port direct_output() { return {.name = "y", .continuous = true, .feed_through = {0}}; }

inline Mock source(std::function<double(double)> law) {
  return {.interface = {.outputs = {state_output()}},
          .outputs = [law = std::move(law)](MockState& s) { s.y[0] = law(s.time); }};
}

inline Mock integrator(double start) {
  return {.interface = {{{"u"}}, {state_output()}},
          .states = 1,
          .initialise = [=](MockState& s) { s.x[0] = start; },
          .outputs = [](MockState& s) { s.y[0] = s.x[0]; },
          .rates = [](const MockState& s, double* rates) { rates[0] = s.u[0]; }};
}

inline Mock gain(double factor, double offset = 0) {
  return {.interface = {{{"u"}}, {direct_output()}},
          .outputs = [=](MockState& s) { s.y[0] = factor * s.u[0] + offset; }};
}

/// 1 while the input is above the level, and otherwise 0.
inline Mock comparator(double level) {
  return {.interface = {{{"u"}}, {{.name = "y", .feed_through = {0}}}},
          .guards = 1,
          .react = [=](MockState& s) { s.d[0] = s.u[0] > level ? 1 : 0; },
          .outputs = [](MockState& s) { s.y[0] = s.d[0]; },
          .guard =
              [=](const MockState& s, double* guards) {
                guards[0] = (s.d[0] > 0 ? s.u[0] - level : level - s.u[0]) + hysteresis;
              }};
}

/// 1 for the first `high` ticks of each period.
inline Mock pulses(std::int64_t period, std::int64_t high) {
  return {.interface = {.outputs = {{"y"}}},
          .react =
              [=](MockState& s) {
                const std::int64_t phase = s.now.ticks % period;
                s.d[0] = phase < high ? 1 : 0;
                s.next = s.now + sim::Time{(phase < high ? high : period) - phase};
              },
          .outputs = [](MockState& s) { s.y[0] = s.d[0]; }};
}

/// Counts the changes of its input, one microstep after each.
inline Mock counter() {
  return {.interface = {{{"u"}}, {{"y"}}}, .react = [](MockState& s) {
            s.y[0] = s.d[1];
            s.d[1] += s.u[0] != s.d[0] ? 1 : 0;
            s.d[0] = s.u[0];
          }};
}

/// Dropped from 1 m under 10 m/s2. It lies still after a rebound slower than `resting_speed`.
inline Mock ball(double restitution, double resting_speed) {
  return {
      .interface = {.outputs = {{.name = "h", .continuous = true},
                                {.name = "v", .continuous = true}}},
      .states = 2,
      .guards = 1,
      .initialise =
          [](MockState& s) {
            s.x = {1, 0};
          },
      .react =
          [=](MockState& s) {
            const bool lands = s.x[0] < 0 && s.d[0] == 0;
            s.d[0] = s.x[0] < 0 ? 1 : 0;
            if (lands) s.x[1] *= -restitution;
            if (lands && s.x[1] < resting_speed) {
              s.x[1] = 0;
              s.d[1] = 1;
            }
          },
      .outputs = [](MockState& s) { s.y = s.x; },
      .rates =
          [](const MockState& s, double* rates) {
            rates[0] = s.x[1];
            rates[1] = s.d[1] > 0 ? 0 : -10;
          },
      .guard = [](const MockState& s,
                  double* guards) { guards[0] = (s.d[0] > 0 ? -s.x[0] : s.x[0]) + hysteresis; }};
}

/// A network under construction, and its result.
struct Bench {
  sim::Network network;
  Trace trace;
  sim::Statistics statistics;

  sim::PartId add(const std::string& name, Mock mock) {
    return network.add(name, make_part(std::move(mock)));
  }
  sim::PartId add(const std::string& name, Mock mock, sim::PartId driver) {
    const sim::PartId id = add(name, std::move(mock));
    wire(driver, id);
    return id;
  }
  void wire(sim::PartId from, sim::PartId to) { network.connect({from, 0}, {to, 0}); }

  void run(const sim::Experiment& experiment) {
    const std::array<sim::Observer*, 1> observers = {&trace};
    sim::Master master(network, experiment, observers);
    while (master.step()) {
    }
    master.finish();
    statistics = master.statistics();
  }
};

}  // namespace looprig::support
