#pragma once

#include <string>
#include <string_view>
#include <vector>

/// The names of parts, signals and parameters, such as `plant.phase[1].i`.
namespace looprig::base {

/// Whether `name` is `whole`, or an element or member of it.
constexpr bool is_within(std::string_view name, std::string_view whole) {
  return name.starts_with(whole) &&
         (name.size() == whole.size() || name[whole.size()] == '[' || name[whole.size()] == '.');
}

/// `owner.name`. A model by itself is an owner without a name.
inline std::string qualified(const std::string& owner, const std::string& name) {
  return owner.empty() ? name : owner + "." + name;
}

/// The member `name` of each item.
template <class Items>
std::vector<std::string> names_of(const Items& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto& item : items) names.emplace_back(item.name);
  return names;
}

}  // namespace looprig::base
