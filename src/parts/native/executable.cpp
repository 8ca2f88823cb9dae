#include "parts/native/executable.hpp"

#include "ir/optimise.hpp"

namespace looprig::native {

Executable make_executable(ir::Program program, Needs needs) {
  Executable executable = {std::move(program), std::move(needs.recorded), {}, {}};
  ir::restrict_observation(executable.program, executable.recorded);
  if (needs.jacobian && !executable.program.state_names.empty()) {
    executable.jacobian = ir::add_jacobian(executable.program);
  }
  if (needs.fixed_method) {
    executable.loop = solver::add_fixed_step_loop(executable.program, *needs.fixed_method);
  }
  ir::optimise(executable.program);
  return executable;
}

}  // namespace looprig::native
