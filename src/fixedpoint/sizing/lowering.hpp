#pragma once

#include "fixedpoint/sizing/plan.hpp"

namespace looprig::fixedpoint {

/// Where a value may saturate.
struct Site {
  SizedValue::Role role;  ///< `state`, `output` or `term`.
  std::size_t index;
};

struct Lowered {
  Netlist netlist;
  std::vector<Format> formats;  ///< Of the kernel's nodes.
  std::vector<Site> sites;      ///< Of `Netlist::overflows`.
};

Lowered lower(const Study& study, const Plan& plan);

}  // namespace looprig::fixedpoint
