#include "base/units.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>

namespace looprig::base {
namespace {

using std::numbers::pi;

struct Symbol {
  std::string_view name;
  Unit unit;
  bool takes_prefix = true;
};

constexpr Unit ohm = {{2, 1, -3, -2}};
constexpr Unit degree = {{0, 0, 0, 0, 0, 0, 0, 1}, pi / 180};
constexpr Unit celsius = {{0, 0, 0, 0, 1}, 1, 273.15};
constexpr Unit fahrenheit = {{0, 0, 0, 0, 1}, 5.0 / 9, 459.67 * 5 / 9};

constexpr auto symbols = std::to_array<Symbol>({
    {"m", {{1}}},
    {"g", {{0, 1}, 1e-3}},
    {"s", {{0, 0, 1}}},
    {"A", {{0, 0, 0, 1}}},
    {"K", {{0, 0, 0, 0, 1}}},
    {"mol", {{0, 0, 0, 0, 0, 1}}},
    {"cd", {{0, 0, 0, 0, 0, 0, 1}}},
    {"rad", {{0, 0, 0, 0, 0, 0, 0, 1}}},
    {"sr", {{0, 0, 0, 0, 0, 0, 0, 2}}},
    {"Hz", {{0, 0, -1}}},
    {"N", {{1, 1, -2}}},
    {"Nm", {{2, 1, -2}}},
    {"Pa", {{-1, 1, -2}}},
    {"bar", {{-1, 1, -2}, 1e5}},
    {"psi", {{-1, 1, -2}, 6894.757293168361}, false},
    {"J", {{2, 1, -2}}},
    {"Wh", {{2, 1, -2}, 3600}},
    {"eV", {{2, 1, -2}, 1.602176634e-19}},
    {"W", {{2, 1, -3}}},
    {"VA", {{2, 1, -3}}},
    {"var", {{2, 1, -3}}},
    {"C", {{0, 0, 1, 1}}},
    {"Ah", {{0, 0, 1, 1}, 3600}},
    {"V", {{2, 1, -3, -1}}},
    {"F", {{-2, -1, 4, 2}}},
    {"Ohm", ohm},
    {"ohm", ohm},
    {"\u03A9", ohm},
    {"\u2126", ohm},
    {"S", {{-2, -1, 3, 2}}},
    {"Wb", {{2, 1, -2, -1}}},
    {"T", {{0, 1, -2, -1}}},
    {"H", {{2, 1, -2, -2}}},
    {"lm", {{0, 0, 0, 0, 0, 0, 1, 2}}},
    {"lx", {{-2, 0, 0, 0, 0, 0, 1, 2}}},
    {"Bq", {{0, 0, -1}}},
    {"Gy", {{2, 0, -2}}},
    {"Sv", {{2, 0, -2}}},
    {"kat", {{0, 0, -1, 0, 0, 1}}},
    {"l", {{3}, 1e-3}},
    {"L", {{3}, 1e-3}},
    {"t", {{0, 1}, 1e3}, false},
    {"sec", {{0, 0, 1}}},
    {"min", {{0, 0, 1}, 60}, false},
    {"h", {{0, 0, 1}, 3600}, false},
    {"d", {{0, 0, 1}, 86400}, false},
    {"deg", degree, false},
    {"°", degree, false},
    {"rev", {{0, 0, 0, 0, 0, 0, 0, 1}, 2 * pi}, false},
    {"rpm", {{0, 0, -1, 0, 0, 0, 0, 1}, pi / 30}},
    {"degC", celsius, false},
    {"°C", celsius, false},
    {"degF", fahrenheit, false},
    {"°F", fahrenheit, false},
    {"degRk", {{0, 0, 0, 0, 1}, 5.0 / 9}, false},
    {"%", {{}, 0.01}, false},
});

struct Prefix {
  std::string_view name;
  double factor;
};

constexpr auto prefixes = std::to_array<Prefix>(
    {{"Y", 1e24},  {"Z", 1e21},  {"E", 1e18},      {"P", 1e15},      {"T", 1e12}, {"G", 1e9},
     {"M", 1e6},   {"k", 1e3},   {"h", 1e2},       {"da", 1e1},      {"d", 1e-1}, {"c", 1e-2},
     {"m", 1e-3},  {"u", 1e-6},  {"\u00B5", 1e-6}, {"\u03BC", 1e-6}, {"n", 1e-9}, {"p", 1e-12},
     {"f", 1e-15}, {"a", 1e-18}, {"z", 1e-21},     {"y", 1e-24}});

std::optional<Unit> find_symbol(std::string_view name) {
  for (const Symbol& symbol : symbols) {
    if (symbol.name == name) return symbol.unit;
  }
  for (const Prefix& prefix : prefixes) {
    if (!name.starts_with(prefix.name)) continue;
    for (const Symbol& symbol : symbols) {
      if (symbol.takes_prefix && symbol.name == name.substr(prefix.name.size())) {
        return Unit{symbol.unit.powers, symbol.unit.factor * prefix.factor};
      }
    }
  }
  return std::nullopt;
}

/// In a product a temperature is a difference, so it has no offset.
Unit times_power(Unit left, const Unit& right, int power) {
  for (std::size_t i = 0; i < left.powers.size(); ++i) left.powers[i] += power * right.powers[i];
  const double scale = std::pow(right.factor, std::abs(power));
  left.factor = power < 0 ? left.factor / scale : left.factor * scale;
  left.offset = 0;
  return left;
}

/// Powers of powers could overflow the exponents, and the factor or a quotient of two.
bool is_in_range(const Unit& unit) {
  return unit.factor > 1e-150 && unit.factor < 1e150 &&
         std::ranges::all_of(unit.powers, [](int power) { return std::abs(power) < 1000; });
}

class UnitReader {
 public:
  explicit UnitReader(std::string_view text) : rest_(text) {}

  std::optional<Unit> read() {
    const std::optional<Unit> unit = product();
    return rest_.empty() && unit && is_in_range(*unit) ? unit : std::nullopt;
  }

 private:
  bool accept(std::string_view text) {
    if (!rest_.starts_with(text)) return false;
    rest_.remove_prefix(text.size());
    return true;
  }

  std::optional<Unit> product() {
    std::optional<Unit> result = power();
    bool divided = false;
    while (result) {
      const bool divide = accept("/");
      // `a/b.c` could mean either grouping, so it is not read.
      if (!divide && (divided || !(accept(".") || accept("*") || accept("·") || accept(" "))))
        break;
      divided = divide;
      const std::optional<Unit> next = power();
      if (!next) return std::nullopt;
      result = times_power(*result, *next, divide ? -1 : 1);
    }
    return result;
  }

  std::optional<Unit> power() {
    if (accept("1")) return Unit{};
    const std::optional<Unit> unit = operand();
    if (!unit) return std::nullopt;
    if (accept("²")) return times_power({}, *unit, 2);
    if (accept("³")) return times_power({}, *unit, 3);
    const bool announced = accept("^") || accept("+");
    signed char exponent = 0;
    const auto [end, error] = std::from_chars(rest_.begin(), rest_.end(), exponent);
    if (error != std::errc()) return announced ? std::nullopt : unit;
    rest_.remove_prefix(end - rest_.begin());
    return times_power({}, *unit, exponent);
  }

  std::optional<Unit> operand() {
    if (accept("(")) {
      const std::optional<Unit> inner = product();
      return accept(")") && inner && is_in_range(*inner) ? inner : std::nullopt;
    }
    std::string_view name = rest_.substr(0, rest_.find_first_of("0123456789+-^.*/() "));
    for (const std::string_view mark : {"·", "²", "³"}) name = name.substr(0, name.find(mark));
    rest_.remove_prefix(name.size());
    return find_symbol(name);
  }

  std::string_view rest_;
};

}  // namespace

std::optional<Unit> parse_unit(std::string_view text) {
  // No unit is this long, and the bound keeps nesting in range.
  if (text.size() > 64 || text.find("(((") != std::string_view::npos) return std::nullopt;
  return UnitReader(text).read();
}

std::optional<Conversion> convert_units(std::string_view from, std::string_view to) {
  if (from.empty() || to.empty() || from == to) return Conversion{};
  const std::optional<Unit> source = parse_unit(from);
  const std::optional<Unit> target = parse_unit(to);
  if (!source || !target || source->powers != target->powers) return std::nullopt;
  const double factor = source->factor / target->factor;
  return Conversion{std::abs(factor - 1) < 1e-14 ? 1 : factor,
                    (source->offset - target->offset) / target->factor};
}

}  // namespace looprig::base
