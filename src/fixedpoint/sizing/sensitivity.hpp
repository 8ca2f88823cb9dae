#pragma once

#include "fixedpoint/sizing/survey.hpp"

namespace looprig::fixedpoint {

/// The size to reckon with for each own node and register: the largest seen, or, for one that the
/// scenarios left at zero or at rounding noise, what its operands suggest.
struct Scales {
  std::vector<double> nodes;
  std::vector<bool> is_silent;
  std::vector<double> registers;
};

Scales scales_of(const Probed& probed, const Survey& survey);

/// How far a register moves itself when each step adds an error of size 1 to it. At least 1.
double self_amplification(const Survey& survey, std::size_t stored);

/// The share of the tightest tolerance that an error of size 1 in each step uses up.
struct Sensitivities {
  std::vector<double> nodes;
  std::vector<double> relative;                 ///< For an error of the node's own size.
  std::vector<std::array<double, 3>> operands;  ///< For an error that only this node sees.
  std::vector<double> registers = {};
  std::vector<double> outputs = {};
};

/// `tolerances` has one entry for each watched value of `Survey::amplification`, or zero for none.
Sensitivities sensitivities_of(const Probed& probed, const Survey& survey, const Scales& scales,
                               std::span<const double> tolerances);

}  // namespace looprig::fixedpoint
