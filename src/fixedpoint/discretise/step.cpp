#include "fixedpoint/discretise/step.hpp"

#include <algorithm>
#include <set>

namespace looprig::fixedpoint::symbolic {

void Step::transform(const std::function<Expr(Expr)>& change) {
  for (Out& output : outputs) output.value = change(output.value);
  for (Memory& memory : memories) memory.next = change(memory.next);
  fails = change(fails);
}

std::vector<Expr> Step::prune() {
  std::map<Expr, Expr> next_values;
  for (const Memory& memory : memories) next_values[memory.leaf] = memory.next;
  std::vector<Expr> pending = {fails};
  for (const Out& output : outputs) pending.push_back(output.value);
  std::set<Expr> needed;
  while (!pending.empty()) {
    const Expr expr = pending.back();
    pending.pop_back();
    if (!needed.insert(expr).second) continue;
    pending.insert(pending.end(), graph[expr].operands.begin(), graph[expr].operands.end());
    const auto next = next_values.find(expr);
    if (next != next_values.end()) pending.push_back(next->second);
  }
  std::erase_if(memories, [&](const Memory& memory) { return !needed.contains(memory.leaf); });
  return {needed.begin(), needed.end()};
}

Memory* Step::memory_of(Expr leaf) {
  const auto found = std::ranges::find(memories, leaf, &Memory::leaf);
  return found == memories.end() ? nullptr : &*found;
}

}  // namespace looprig::fixedpoint::symbolic
