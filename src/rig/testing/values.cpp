#include "rig/testing/values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "base/time.hpp"
#include "base/words.hpp"
#include "parts/scenario/calculator.hpp"

namespace looprig::rig {
namespace {

using scenario::Formula;
using scenario::Quantity;

constexpr std::uint64_t most_attempts = 20'000;
/// So that a value reads as it is, and a time falls on a tick.
constexpr int digits_of_draws = 6;

void require_name(const Option& variable) {
  const auto is_plain = [](char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_';
  };
  const std::vector<std::string> reserved = {"", "time", "pi", "true", "false", "and", "or", "not"};
  if (std::ranges::all_of(variable.name, is_plain) &&
      std::ranges::count(reserved, variable.name) == 0 && std::isdigit(variable.name[0]) == 0) {
    return;
  }
  throw base::Error("invalid-rig", fmt::format("`{}` cannot name a random value", variable.name),
                    variable.name_place)
      .help("use letters, digits and underscores");
}

}  // namespace

const Option* chosen_scenario(const Description& description) {
  return description.sections.find("scenario");
}

ValueReader::ValueReader(const Description& description) {
  const Option* chosen = chosen_scenario(description);
  if (chosen == nullptr) return;
  if (const Option* seed = chosen->find("seed")) {
    if (seed->as_integer() < 0) throw seed->invalid("a whole number from 0");
    seed_ = seed->as_integer();
  }
  draw_all(chosen->find("random") != nullptr ? chosen->require("random") : Option{},
           chosen->find("constraints"));
}

sim::CountedRandom ValueReader::random(const std::string& purpose) const {
  return sim::CountedRandom{seed_}.branch(purpose);
}

void ValueReader::draw_all(const Option& variables, const Option* constraints) {
  for (const Option& variable : variables.as_table()) require_name(variable);
  const auto holds = [&](const Option& constraint) {
    return scenario::constant_of(formula(constraint)).value != 0;
  };
  for (std::uint64_t attempt = 0; attempt < most_attempts; ++attempt) {
    constants_.clear();
    for (const Option& variable : variables.members)
      constants_[variable.name] = draw(variable, attempt);
    if (constraints == nullptr || std::ranges::all_of(constraints->as_list(), holds)) return;
  }
  throw base::Error("unsatisfiable",
                    fmt::format("none of {} draws meets all the constraints", most_attempts),
                    constraints->name_place)
      .help("narrow a range, or let its limits follow the random values before it");
}

Quantity ValueReader::draw(const Option& variable, std::uint64_t attempt) const {
  variable.allow_only({"uniform", "normal", "integer", "choice"});
  const Option& law = one_of(variable, {"uniform", "normal", "integer", "choice"});
  const sim::CountedRandom draws = random("random " + variable.name);
  const std::span<const Option> list = law.as_list();
  const auto below = [&](double count) { return std::floor(draws.uniform(attempt) * count); };
  if (law.name == "choice") {
    if (list.empty()) throw law.invalid("a list of values");
    const auto index = static_cast<std::size_t>(below(static_cast<double>(list.size())));
    return scenario::constant_of(formula(list[index]));
  }
  const bool is_normal = law.name == "normal";
  const char* wanted = is_normal ? "[mean, deviation]" : "[least, greatest]";
  if (list.size() != 2) throw law.invalid(wanted);
  std::string unit = scenario::constant_of(formula(list[0])).unit;
  if (unit.empty()) unit = scenario::constant_of(formula(list[1])).unit;
  const double first = number(list[0], unit, variable.name);
  const double second = scenario::constant_in(formula(list[1]), unit, variable.name, is_normal);
  if (second < (is_normal ? 0 : first)) throw law.invalid(wanted);
  if (law.name == "integer") {
    if (std::floor(second) < first) throw law.invalid("a range that holds a whole number");
    return {std::ceil(first) + below(std::floor(second) - std::ceil(first) + 1), unit};
  }
  const double spread = is_normal ? second : second - first;
  const double value =
      first + spread * (is_normal ? draws.normal(attempt) : draws.uniform(attempt));
  if (!std::isfinite(value)) throw law.invalid("narrow enough to give finite values");
  const double lost = spread > 0 ? std::log10(std::max(1.0, std::abs(value) / spread)) : 9;
  const double shown =
      scenario::rounded(value, digits_of_draws + static_cast<int>(std::min(9.0, lost)));
  return {is_normal ? shown : std::clamp(shown, first, second), unit};
}

std::string ValueReader::drawn_text() const {
  std::string text;
  for (const auto& [name, value] : constants_)
    text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", name, Formula(value).text());
  return text;
}

Formula ValueReader::formula(const Option& option) const {
  if (option.type == Option::Type::table || option.type == Option::Type::list)
    throw option.invalid("a number or a formula");
  if (option.type == Option::Type::real)
    return Formula(Quantity{option.as_number()}, option.value_place);
  return {option.text, option.value_place, constants_};
}

double ValueReader::number(const Option& option, const std::string& unit,
                           const std::string& owner) const {
  return scenario::constant_in(formula(option), unit, owner);
}

double ValueReader::difference(const Option& option, const std::string& unit,
                               const std::string& owner) const {
  return scenario::constant_in(formula(option), unit, owner, true);
}

double ValueReader::seconds(const Option& option) const {
  constexpr int digits_of_times = 15;
  if (option.type == Option::Type::boolean) throw option.invalid("a time");
  if (const std::optional<double> plain = base::parse_seconds(option.text)) return *plain;
  const Formula time = formula(option);
  return scenario::rounded(scenario::constant_in(time, "s", option.name), digits_of_times);
}

double ValueReader::duration(const Option& option) const {
  const double value = seconds(option);
  if (value < 0) throw option.invalid("a time that is not negative");
  return value;
}

double ValueReader::period(const Option& option) const {
  const double value = seconds(option);
  if (value <= 0) throw option.invalid("a time above zero");
  return value;
}

std::int64_t ValueReader::whole(const Option& option, std::int64_t least, std::int64_t most) const {
  const double value = number(option);
  if (value == std::floor(value) && value >= static_cast<double>(least) &&
      value <= static_cast<double>(most) && option.type != Option::Type::boolean) {
    return static_cast<std::int64_t>(value);
  }
  throw option.invalid(fmt::format("a whole number from {} to {}", least, most));
}

double ValueReader::share(const Option& option) const {
  const double value = number(option);
  if (value < 0 || value > 1) throw option.invalid("from 0 to 1, or from \"0 %\" to \"100 %\"");
  return value;
}

checks::Allowance ValueReader::allowance(const Option& option) const {
  const Formula amount = formula(option);
  if (!amount.is_constant()) return {amount};
  const Quantity quantity = scenario::constant_of(amount);
  if (quantity.value < 0) throw option.invalid("an amount or a percentage that is not negative");
  if (quantity.unit == "%") return {.share = quantity.value / 100};
  return {amount};
}

const Option& one_of(const Option& table, const std::vector<std::string>& keys) {
  const Option* found = nullptr;
  for (const Option& member : table.as_table()) {
    if (std::ranges::count(keys, member.name) == 0) continue;
    if (found != nullptr) {
      throw base::Error(
          "invalid-rig",
          fmt::format("{} cannot have both {} and {}", table.name, found->name, member.name),
          member.name_place);
    }
    found = &member;
  }
  if (found != nullptr) return *found;
  throw base::Error("invalid-rig",
                    fmt::format("{} needs the key {}", table.name, base::alternatives(keys)),
                    table.name_place);
}

std::size_t choice_of(const Option& option, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, option.as_text());
  if (found != names.end()) return found - names.begin();
  throw base::with_suggestion(option.invalid(base::alternatives(names)), option.text, names);
}

results::Table read_table_at(const Option& file) {
  try {
    return results::read_table(file.as_path());
  } catch (const base::Error& error) {
    base::Diagnostic diagnostic = error.diagnostic();
    if (diagnostic.place.line == 0) diagnostic.place = file.value_place;
    throw base::Error(std::move(diagnostic));
  }
}

std::string skipped_level(const Description& description, const Option& table) {
  const Option* levels = table.find("skip_levels");
  if (levels == nullptr) return {};
  std::string skipped;
  for (const Option& entry : levels->as_list()) {
    std::vector<std::string> names;
    for (const PartDescription& part : description.parts) {
      const std::string present = part.name + "=" + part.level;
      if (entry.as_text() == present || (entry.text == part.level && part.level != "model"))
        skipped = present;
      for (const std::string& level : part.levels) {
        names.push_back(part.name + "=" + level);
        if (level != "model") names.push_back(level);
      }
    }
    if (std::ranges::count(names, entry.text) > 0) continue;
    throw base::with_suggestion(
        {"unknown-level", "no part has a level " + entry.text, entry.value_place}, entry.text,
        names);
  }
  return skipped;
}

}  // namespace looprig::rig
