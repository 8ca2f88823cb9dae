#include "parts/tasks/oil/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "base/words.hpp"

namespace looprig::tasks::oil {
namespace {

using Type = Attribute::Type;

bool is_same(const Attribute& a, const Attribute& b) {
  const bool is_number = a.type == Type::integer || a.type == Type::real;
  return a.name == b.name && a.type == b.type &&
         (is_number ? a.number == b.number : a.value == b.value) &&
         std::ranges::equal(a.members, b.members, is_same);
}

void check_number(const Attribute& attribute, const Definition& definition) {
  static const std::map<std::string, std::pair<double, double>> limits = {
      {"UINT32", {0, 0x1p32 - 1}},
      {"INT32", {-0x1p31, 0x1p31 - 1}},
      {"UINT64", {0, 0x1p64}},
      {"INT64", {-0x1p63, 0x1p63}}};
  const auto holds = [&](const std::pair<double, double>& range) {
    return range.first <= attribute.number && attribute.number <= range.second;
  };
  const auto whole = limits.find(definition.type);
  const bool fits = whole != limits.end()
                        ? attribute.type == Type::integer && holds(whole->second)
                        : attribute.type == Type::integer || attribute.type == Type::real;
  if (!fits) throw attribute.invalid("a number of the type " + definition.type);
  if (definition.ranges.empty() || std::ranges::any_of(definition.ranges, holds)) return;
  std::vector<std::string> allowed;
  allowed.reserve(definition.ranges.size());
  for (const auto& [first, last] : definition.ranges) {
    allowed.push_back(first == last ? fmt::format("{}", first)
                                    : fmt::format("from {} to {}", first, last));
  }
  throw attribute.invalid(base::alternatives(allowed));
}

void check_value(const Attribute& attribute, const Definition& definition) {
  const std::string& type = definition.type;
  if (attribute.type == Type::automatic) {
    if (!definition.takes_auto) throw attribute.invalid("a value, since it is not WITH_AUTO");
  } else if (type == "BOOLEAN") {
    attribute.as_flag();
  } else if (type == "ENUM") {
    const std::vector<std::string> names = base::names_of(definition.members);
    attribute.as_one_of(names);
  } else if (type == "STRING") {
    if (attribute.type != Type::text) throw attribute.invalid("a string");
  } else if (type == "IDENTIFIER" || type.ends_with("_TYPE")) {
    if (attribute.type != Type::name) throw attribute.invalid("a name");
  } else if (type != "STRUCT") {
    check_number(attribute, definition);
  }
}

void conform(Attribute& owner, const std::vector<Definition>& definitions) {
  for (const Definition& definition : definitions) {
    if (definition.fallback && owner.all(definition.name).empty()) {
      owner.members.push_back(*definition.fallback);
    }
    for (Attribute& attribute : owner.members) {
      if (attribute.name != definition.name) continue;
      check_value(attribute, definition);
      const auto chosen = std::ranges::find(definition.members, attribute.value, &Definition::name);
      if (definition.type == "STRUCT") {
        conform(attribute, definition.members);
      } else if (chosen != definition.members.end()) {
        conform(attribute, chosen->members);
      }
    }
  }
}

}  // namespace

std::vector<const Attribute*> Attribute::all(std::string_view member) const {
  std::vector<const Attribute*> found;
  for (const Attribute& attribute : members) {
    if (attribute.name == member) found.push_back(&attribute);
  }
  return found;
}

const Attribute* Attribute::find(std::string_view member) const {
  const std::vector<const Attribute*> found = all(member);
  for (const Attribute* other : found) {
    if (is_same(*other, *found.front())) continue;
    const base::Place first = found.front()->name_span.place();
    throw base::Error("invalid-oil", fmt::format("{} has two values of {}", value, member),
                      other->name_span)
        .help(fmt::format("the first is in line {} of {}", first.line, first.path));
  }
  return found.empty() ? nullptr : found.front();
}

const Attribute& Attribute::require(std::string_view member) const {
  if (const Attribute* found = find(member)) return *found;
  base::Error error("invalid-oil", fmt::format("{} {} has no {}", name, value, member), value_span);
  const std::vector<std::string> names = base::names_of(members);
  const std::optional<std::string> slip = base::closest(member, names);
  throw slip ? std::move(error).help(*slip + " may be a slip for it") : error;
}

std::int64_t Attribute::as_count(std::int64_t least) const {
  if (type != Type::integer || number < static_cast<double>(least) || number >= 0x1p32) {
    throw invalid(fmt::format("a whole number from {} to 4294967295", least));
  }
  return static_cast<std::int64_t>(number);
}

bool Attribute::as_flag() const { return as_one_of({"TRUE", "FALSE"}) == "TRUE"; }

const std::string& Attribute::as_one_of(const std::vector<std::string>& names) const {
  if (type != Type::name || std::ranges::count(names, value) == 0)
    throw invalid(base::alternatives(names));
  return value;
}

base::Error Attribute::invalid(const std::string& wanted) const {
  return {"invalid-oil", fmt::format("{} must be {}", name, wanted), value_span};
}

void apply_implementation(Document& document) {
  for (Attribute& object : document.cpu.members) {
    const auto kind = std::ranges::find(document.implementation, object.name, &Definition::name);
    if (kind != document.implementation.end()) conform(object, kind->members);
  }
}

}  // namespace looprig::tasks::oil
