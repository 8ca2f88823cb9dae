#pragma once

#include <memory>
#include <vector>

#include "sim/part.hpp"

namespace looprig::table {

struct Channel {
  sim::Port port;              ///< Interpolated linearly if it is `continuous`, and otherwise held.
  std::vector<double> values;  ///< One for each time; finite, and whole unless the port is real.
  bool recorded = false;
};

/// A part that plays rows of values, and holds the first and the last beyond them. `times` is in
/// seconds, not empty and never decreasing. Rows of one time make a step. Each step and each corner
/// is a scheduled event, so that no solver blurs it.
std::unique_ptr<sim::Part> make_part(std::vector<double> times, std::vector<Channel> channels);

}  // namespace looprig::table
