#include "equations/clocks/partition.hpp"

#include "base/diagnostic.hpp"

namespace looprig::equations {

void partition_clocks(Model& model) {
  for (std::uint32_t id = 0; id < model.pool.size(); ++id) {
    if (model.pool[Expr{id}].kind >= Kind::inferred_clock) {
      throw base::Error("unsupported", "clocked equations are not supported", model.span);
    }
  }
}

}  // namespace looprig::equations
