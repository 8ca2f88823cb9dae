#include "fixedpoint/discretise/step.hpp"

#include <algorithm>
#include <set>

namespace looprig::fixedpoint::symbolic {

void Step::transform(const std::function<Expr(Expr)>& change) {
  for (Out& output : outputs) output.value = change(output.value);
  for (Memory& memory : memories) memory.next = change(memory.next);
  fails = change(fails);
}

std::vector<Expr> Step::needed(const std::multimap<Expr, Expr>& sources) const {
  std::vector<Expr> pending = {fails};
  for (const Out& output : outputs) pending.push_back(output.value);
  std::set<Expr> found;
  while (!pending.empty()) {
    const Expr expr = pending.back();
    pending.pop_back();
    if (!found.insert(expr).second) continue;
    pending.insert(pending.end(), graph[expr].operands.begin(), graph[expr].operands.end());
    for (auto [source, end] = sources.equal_range(expr); source != end; ++source)
      pending.push_back(source->second);
  }
  return {found.begin(), found.end()};
}

std::vector<Expr> Step::prune() {
  std::multimap<Expr, Expr> sources;
  for (const Memory& memory : memories) sources.emplace(memory.leaf, memory.next);
  std::vector<Expr> found = needed(sources);
  std::erase_if(memories, [&](const Memory& memory) {
    return !std::ranges::binary_search(found, memory.leaf);
  });
  return found;
}

Memory* Step::memory_of(Expr leaf) {
  const auto found = std::ranges::find(memories, leaf, &Memory::leaf);
  return found == memories.end() ? nullptr : &*found;
}

}  // namespace looprig::fixedpoint::symbolic
