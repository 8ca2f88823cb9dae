#include "rig/option.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>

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

bool Option::as_flag() const {
  if (type == Type::text || (text != "true" && text != "false")) throw invalid("true or false");
  return text == "true";
}

std::int64_t Option::as_integer() const {
  const bool is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  const char* end = text.data() + text.size();
  std::int64_t value = 0;
  const auto read =
      std::from_chars(text.data() + (is_hexadecimal ? 2 : 0), end, value, is_hexadecimal ? 16 : 10);
  if (read.ec != std::errc{} || read.ptr != end) throw invalid("a whole number");
  return value;
}

double Option::as_number() const {
  const char* end = text.data() + text.size();
  double value = 0;
  const auto read = std::from_chars(text.data(), end, value);
  if (type == Type::text || read.ec != std::errc{} || read.ptr != end || !std::isfinite(value))
    throw invalid("a number");
  return value;
}

double Option::as_quantity(std::string_view unit) const {
  double value = 0;
  const auto read = std::from_chars(text.data(), text.data() + text.size(), value);
  const std::size_t symbol = text.find_first_not_of(' ', read.ptr - text.data());
  const auto conversion =
      base::convert_units(symbol == std::string::npos ? "" : text.substr(symbol), unit);
  if (read.ec == std::errc{} && std::isfinite(value) && conversion) return (*conversion)(value);
  throw invalid(fmt::format("a number of {}, or a text with a unit that measures the same", unit));
}

double Option::as_seconds() const {
  const std::optional<double> seconds = base::parse_seconds(text);
  if (seconds && std::isfinite(*seconds)) return *seconds;
  throw invalid("a number of seconds, or a time with its unit such as \"200 ms\"");
}

double Option::as_positive_seconds() const {
  const double seconds = as_seconds();
  if (seconds <= 0) throw invalid("a number above zero");
  return seconds;
}

base::Error Option::invalid(const std::string& wanted) const {
  return {"invalid-rig", fmt::format("{} must be {}", name, wanted), value_place};
}

}  // namespace looprig::rig
