#include "rig/option.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "base/numbers.hpp"
#include "base/suggest.hpp"
#include "base/time.hpp"
#include "base/units.hpp"
#include "sim/network.hpp"

namespace looprig::rig {

const Option* Option::find(std::string_view key) const {
  const auto member = std::ranges::find(members, key, &Option::name);
  return type == Type::table && member != members.end() ? &*member : nullptr;
}

const Option& Option::require(std::string_view key) const {
  as_table();
  if (const Option* member = find(key)) return *member;
  throw base::Error("invalid-rig", fmt::format("{} needs the key {}", name, key), name_place);
}

std::span<const Option> Option::table_at(std::string_view key) const {
  const Option* member = find(key);
  return member != nullptr ? member->as_table() : std::span<const Option>();
}

std::span<const Option> Option::list_at(std::string_view key) const {
  const Option* member = find(key);
  return member != nullptr ? member->as_list() : std::span<const Option>();
}

void Option::allow_only(const std::vector<std::string>& keys) const {
  for (const Option& member : as_table()) {
    if (std::ranges::count(keys, member.name) > 0) continue;
    const base::Error error("unknown-key", fmt::format("{} has no key {}", name, member.name),
                            member.name_place);
    throw base::with_suggestion(error, member.name, keys)
        .help("its keys are " + sim::list_names(keys));
  }
}

void Option::set(Option member) {
  const auto old = std::ranges::find(members, member.name, &Option::name);
  if (old == members.end()) return members.push_back(std::move(member));
  if (old->type != Type::table || member.type != Type::table) {
    *old = std::move(member);
    return;
  }
  for (Option& inner : member.members) old->set(std::move(inner));
}

std::span<const Option> Option::as_table() const {
  if (type != Type::table) throw invalid("a table");
  return members;
}

std::span<const Option> Option::as_list() const {
  if (type == Type::list) return members;
  return {this, 1};
}

const std::string& Option::as_text() const {
  if (type != Type::text && type != Type::word) throw invalid("a string");
  return text;
}

std::string Option::as_path() const {
  const auto whole = [&](const std::string& path) {
    return path.starts_with('/') ? path : folder + path;
  };
  // Between double quotes, TOML has made control characters of some of Windows' backslashes.
  constexpr std::string_view marks = "\\\b\t\n\f\r";
  constexpr std::array<std::string_view, 6> meanings = {"/", "/b", "/t", "/n", "/f", "/r"};
  std::error_code ignored;
  if (as_text().find_first_of(marks) == std::string::npos ||
      std::filesystem::exists(whole(text), ignored))
    return whole(text);
  std::string path;
  for (const char letter : text) {
    const std::size_t mark = marks.find(letter);
    path += mark < marks.size() ? meanings[mark] : std::string_view(&letter, 1);
  }
  const bool has_folder =
      std::filesystem::is_directory(std::filesystem::path(whole(path)).parent_path(), ignored);
  return whole(has_folder && !path.starts_with('/') ? path : text);
}

std::string Option::as_existing_path() const {
  if (std::error_code ignored; std::filesystem::exists(as_path(), ignored)) return as_path();
  throw base::Error("file-not-found", "there is no " + as_path(), value_place);
}

bool Option::as_flag() const {
  if (type == Type::text || (text != "true" && text != "false")) throw invalid("true or false");
  return text == "true";
}

std::int64_t Option::as_integer() const {
  const bool is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  const auto value =
      base::number_in<std::int64_t>(text.substr(is_hexadecimal ? 2 : 0), is_hexadecimal ? 16 : 10);
  if (!value) throw invalid("a whole number");
  return *value;
}

std::int64_t Option::as_integer(std::int64_t least, std::int64_t most) const {
  const std::int64_t value = as_integer();
  if (value < least || value > most) throw invalid(fmt::format("from {} to {}", least, most));
  return value;
}

double Option::as_number() const {
  const std::optional<double> value = base::number_in<double>(text);
  if (type == Type::text || !value || !std::isfinite(*value)) throw invalid("a number");
  return *value;
}

double Option::as_quantity(std::string_view unit) const {
  const std::optional<base::Amount> amount = base::amount_in(text);
  if (amount && std::isfinite(amount->number)) {
    if (const auto conversion = base::convert_units(amount->unit, unit))
      return (*conversion)(amount->number);
  }
  throw invalid(fmt::format("a number of {}, or a text with a unit that measures the same", unit));
}

double Option::as_seconds() const {
  const std::optional<double> seconds = base::parse_seconds(text);
  if (seconds && std::isfinite(*seconds)) return *seconds;
  throw invalid("a number of seconds, or a time with its unit such as \"200 ms\"");
}

double Option::as_duration() const {
  const double seconds = as_seconds();
  if (seconds < 0) throw invalid("a time that is not negative");
  return seconds;
}

double Option::as_positive_seconds() const {
  const double seconds = as_seconds();
  if (seconds <= 0) throw invalid("a number above zero");
  return seconds;
}

base::Error Option::invalid(const std::string& wanted) const {
  return {"invalid-rig", fmt::format("{} must be {}", name, wanted), value_place};
}

Option nested_at(std::string path, Option value) {
  const base::Place place = value.name_place;
  for (std::size_t dot = 0; (dot = path.rfind('.')) != std::string::npos; path.resize(dot)) {
    value.name = path.substr(dot + 1);
    value = {.members = {value}, .name_place = place, .value_place = place};
  }
  value.name = std::move(path);
  return value;
}

}  // namespace looprig::rig
