#include "rig/route.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/numbers.hpp"

namespace looprig::rig {
namespace {

base::Conversion then(base::Conversion first, base::Conversion second) {
  return {second.factor * first.factor, second(first.offset)};
}

std::int64_t mapped_value(const std::string& word, const Items& items, const base::Place& place) {
  if (const auto item = items.find(word); item != items.end()) return item->second;
  if (word == "true" || word == "false") return word == "true" ? 1 : 0;
  if (const auto number = base::number_in<std::int64_t>(word)) return *number;
  throw base::Error("invalid-ssp", fmt::format("'{}' is no value that can be mapped here", word),
                    place);
}

void extend(sim::Mapping& mapping, const sim::Mapping& next) {
  for (auto& [from, to] : mapping) {
    const auto entry = std::ranges::find(next, to, &sim::Mapping::value_type::first);
    if (entry != next.end()) to = entry->second;
  }
  // The first entry for a value counts, so these apply only to those not mapped before.
  mapping.insert(mapping.end(), next.begin(), next.end());
}

}  // namespace

std::optional<base::Conversion> convert(const NamedUnit& from, const NamedUnit& to) {
  if (from.name.empty() || to.name.empty() || from.name == to.name) return base::Conversion{};
  const std::optional<base::Unit> known_source = base::parse_unit(from.name);
  const std::optional<base::Unit> known_target = base::parse_unit(to.name);
  std::optional<base::Unit> source = from.definition ? from.definition : known_source;
  std::optional<base::Unit> target = to.definition ? to.definition : known_target;
  if (!source || !target) return std::nullopt;
  // Definitions often leave out the angle, so only names can tell Hz from rad/s.
  if (known_source && known_target) return base::convert_units(from.name, to.name);
  source->powers.back() = target->powers.back() = 0;
  if (source->powers != target->powers) return std::nullopt;
  return base::Conversion{source->factor / target->factor,
                          (source->offset - target->offset) / target->factor};
}

sim::Transformation Route::resolve(const End& from, const End& to, const base::Place& place) const {
  const auto stated_or = [](const NamedUnit& stated, const NamedUnit& own) {
    return stated.name.empty() || (stated.name == own.name && !stated.definition) ? own : stated;
  };
  sim::Transformation whole;
  NamedUnit present = stated_or(unit, from.unit);
  for (const Leg& leg : legs) {
    const bool is_last = &leg == &legs.back();
    const NamedUnit next = is_last ? stated_or(leg.unit, to.unit) : leg.unit;
    const auto conversion = leg.converts_units ? convert(present, next) : base::Conversion{};
    if (!conversion) {
      throw base::Error("unit-mismatch",
                        fmt::format("{} is in {}, which cannot be converted to the {} of {}",
                                    from.name, present.name, next.name, to.name),
                        place);
    }
    whole.conversion = then(then(whole.conversion, *conversion), leg.linear);
    if (!next.name.empty() || !leg.converts_units) present = next;
    sim::Mapping mapping;
    for (const auto& [source, target] : leg.mapping) {
      mapping.emplace_back(
          mapped_value(source, whole.mapping.empty() ? from.items : to.items, place),
          mapped_value(target, to.items, place));
    }
    extend(whole.mapping, mapping);
  }
  return whole;
}

}  // namespace looprig::rig
