#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace looprig::base {

/// A value `x` in this unit is `factor * x + offset` in SI.
struct Unit {
  /// Powers of m, kg, s, A, K, mol, cd and rad. The angle counts, so that Hz is not rad/s.
  std::array<int, 8> powers = {};
  double factor = 1;
  double offset = 0;
};

/// Reads Modelica's unit syntax (`kg.m2/s`, `J/(kg.K)`, `s-1`) and its everyday spellings (`rpm`,
/// `N*m`, `m/s^2`, `µs`, `°C`). Empty when the text is no known unit.
std::optional<Unit> parse_unit(std::string_view text);

struct Conversion {
  double factor = 1;
  double offset = 0;

  double operator()(double value) const { return factor * value + offset; }
  bool is_identity() const { return factor == 1 && offset == 0; }
};

/// How to turn a value in one unit into the other. It is the identity when either text is empty or
/// both are the same, and empty when they measure different things or one is unknown.
std::optional<Conversion> convert_units(std::string_view from, std::string_view to);

}  // namespace looprig::base
