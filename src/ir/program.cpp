#include "ir/program.hpp"

#include <algorithm>

namespace looprig::ir {
namespace {

template <class Item>
std::optional<std::uint32_t> find_named(const std::vector<Item>& items, std::string_view name) {
  const auto found =
      std::find_if(items.begin(), items.end(), [&](const Item& item) { return item.name == name; });
  if (found == items.end()) return std::nullopt;
  return static_cast<std::uint32_t>(found - items.begin());
}

}  // namespace

std::optional<SlotId> Program::find_slot(std::string_view wanted) const {
  return find_named(slots, wanted);
}

std::optional<RoutineId> Program::find_routine(std::string_view wanted) const {
  return find_named(routines, wanted);
}

}  // namespace looprig::ir
