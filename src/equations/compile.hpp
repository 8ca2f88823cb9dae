#pragma once

#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "equations/model.hpp"
#include "ir/program.hpp"

namespace looprig::equations {

struct Options {
  /// Eliminates the constant part of each linear loop once, and caches a factorisation for each
  /// switch state. Without it every solve factorises the whole loop, as a baseline.
  bool reuse_factorisations = true;
};

/// What translation found, for `looprig check`.
struct Structure {
  struct Loop {
    enum class Kind : std::uint8_t { linear, nonlinear, switching };
    Kind kind = Kind::linear;
    std::size_t size = 0;
    std::vector<std::string> unknowns;  ///< Those that are left to a solver at run time.
  };

  std::size_t equations = 0;
  std::size_t parameters = 0;
  std::size_t aliases = 0;
  std::size_t discrete_variables = 0;
  std::size_t differentiated_equations = 0;
  std::size_t state_events = 0;
  std::size_t time_events = 0;
  std::vector<std::string> states;
  std::vector<Loop> loops;
};

struct Compiled {
  ir::Program program;  ///< Follows `ir/protocol.hpp`. Not yet optimised.
  Structure structure;
};

/// Turns equations into a step program. Throws `base::Error` if they are unbalanced or singular.
Compiled compile(Model model, const Options& options);

}  // namespace looprig::equations
