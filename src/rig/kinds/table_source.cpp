#include "rig/kinds/table_source.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/letter_case.hpp"
#include "base/names.hpp"

namespace looprig::rig {
namespace {

/// What the value should have been, or null if it is fine.
const char* fault(double value, const sim::Port& input) {
  const sim::ValueType type = input.type;
  if (type == sim::ValueType::text) return "a text, which a table cannot give";
  if (!std::isfinite(value)) return "a finite number";
  if (type == sim::ValueType::boolean && value != 0 && value != 1) return "0 or 1";
  const bool fits = input.is_unsigned ? value >= 0 && value <= 0x1p64 : std::abs(value) <= 0x1p63;
  const bool is_whole = value == std::floor(value) && fits;
  return type == sim::ValueType::integer && !is_whole ? "a whole number" : nullptr;
}

}  // namespace

void TableSource::take_spelling_of(const std::vector<std::string>& wanted) {
  const auto is_taken_for_time = [&](const std::string& name) {
    return base::same_ignoring_case(name, table_.presumed_time) && !table_.find_in_any_case(name);
  };
  if (!table_.presumed_time.empty() && std::ranges::any_of(wanted, is_taken_for_time)) {
    throw base::Error("bad-table",
                      fmt::format("{} has no column of times: its first is the signal {}",
                                  table_.path, table_.presumed_time))
        .help("add a column named time");
  }
  const std::vector<std::string> given = table_.names();
  const std::set<std::string> exact(given.begin(), given.end());
  std::map<std::string, std::string> renamed;
  const auto ambiguous = [&](const std::string& cause) {
    return base::Error("bad-table", fmt::format("in {}, {}", table_.path, cause))
        .help("write the name in the letter case of its signal");
  };
  for (results::Signal& column : table_.signals) {
    std::set<std::string> meanings;
    for (const std::string& name : wanted) {
      if (strncasecmp(column.name.c_str(), name.c_str(), name.size()) != 0) continue;
      const std::string spelt = name + column.name.substr(name.size());
      if (base::is_within(spelt, name)) meanings.insert(spelt);
    }
    if (meanings.contains(column.name)) continue;
    std::erase_if(meanings, [&](const std::string& name) { return exact.contains(name); });
    if (meanings.empty()) continue;
    const std::string& name = *meanings.begin();
    if (meanings.size() > 1)
      throw ambiguous(fmt::format("{} may be {} or {}", column.name, name, *meanings.rbegin()));
    if (!renamed.emplace(name, column.name).second)
      throw ambiguous(fmt::format("both {} and {} may be {}", renamed[name], column.name, name));
    column.name = name;
  }
}

std::uint32_t TableSource::add_output(const results::Signal& column, const sim::Port& input,
                                      bool recorded) {
  if (column.remark.line > 0 && !input.name.empty()) {
    throw base::Error("bad-table", fmt::format("the column {} holds no numbers", column.name),
                      column.remark)
        .help("write numbers, or true and false");
  }
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    if (const char* wanted = fault(column.values[row], input)) {
      throw base::Error(
          "invalid-input",
          fmt::format("in {}, {} is {} at {}, but it must be {}", table_.path, column.name,
                      column.values[row], base::format_seconds(table_.time[row]), wanted));
    }
  }
  const bool continuous = input.continuous && input.type == sim::ValueType::real;
  channels_.push_back({{column.name, input.type, column.unit, continuous, {}, input.is_unsigned},
                       column.values,
                       recorded});
  drives_input_.push_back(!input.name.empty());
  return channels_.size() - 1;
}

std::unique_ptr<sim::Part> TableSource::make_part() {
  std::map<std::string, bool> is_interpolated;
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    if (drives_input_[i]) is_interpolated[channels_[i].port.name] |= channels_[i].port.continuous;
  }
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    sim::Port& port = channels_[i].port;
    if (!drives_input_[i] && is_interpolated.contains(port.name))
      port.continuous = is_interpolated[port.name];
  }
  return table::make_part(table_.time, std::move(channels_));
}

}  // namespace looprig::rig
