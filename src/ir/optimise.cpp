#include "ir/optimise.hpp"

#include <fmt/core.h>

#include "base/diagnostic.hpp"
#include "ir/passes/passes.hpp"
#include "ir/verify.hpp"

namespace looprig::ir {

void optimise(Program& program, const OptimiseOptions& options) {
  const auto run = [&](void (*pass)(Program&), std::string_view name) {
    pass(program);
    if (!options.verify_each) return;
    try {
      verify(program);
    } catch (base::Error& error) {
      throw std::move(error).help(fmt::format("the pass `{}` left it so", name));
    }
  };
  run(passes::inline_calls, "inline_calls");
  run(passes::convert_branches, "convert_branches");
  run(passes::number_values, "number_values");
  run(passes::remove_dead_code, "remove_dead_code");
  if (options.relax_rounding) {
    run(passes::share_angles, "share_angles");
    run(passes::regroup_products, "regroup_products");
    run(passes::fuse_multiply_adds, "fuse_multiply_adds");
  }
  run(passes::hoist_parameter_terms, "hoist_parameter_terms");
  run(passes::number_values, "number_values");
  run(passes::remove_dead_code, "remove_dead_code");
  run(passes::roll_loops, "roll_loops");
  run(passes::sink_costly_arms, "sink_costly_arms");
}

}  // namespace looprig::ir
