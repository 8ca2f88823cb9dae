#pragma once

#include <optional>
#include <vector>

#include "ir/jacobian.hpp"
#include "ir/program.hpp"
#include "solver/inline/fixed_step.hpp"

namespace looprig::native {

/// What a run will ask of a program beyond the protocol.
struct Needs {
  std::vector<std::uint32_t> recorded = {};  ///< Positions in `Program::signals`; none is a text.
  bool jacobian = false;
  std::optional<solver::FixedMethod> fixed_method = {};
};

/// An optimised step program, with the routines added that a run needs.
struct Executable {
  ir::Program program;
  std::vector<std::uint32_t> recorded;
  std::optional<ir::Jacobian> jacobian;
  std::optional<solver::FixedStepLoop> loop;
};

/// `program` follows `ir/protocol.hpp`.
Executable make_executable(ir::Program program, Needs needs);

}  // namespace looprig::native
