#pragma once

#include <fmt/core.h>

#include <random>
#include <string>

#include "ir/text.hpp"

namespace looprig::support {

/// Writes a step program with states, inputs, discrete memory, branches, loops and calls, all of
/// whose values stay bounded.
class RandomStep {
 public:
  static ir::Program make(unsigned seed) { return ir::parse(RandomStep(seed).text(seed)); }

 private:
  explicit RandomStep(unsigned seed) : random_(seed) {}

  int pick(int count) { return static_cast<int>(random_() % count); }

  std::string real(int depth) {
    if (depth == 0) {
      const std::array<std::string, 5> leaves = {fmt::format("$states[{}]", pick(2)), "u", "held",
                                                 "to_real(n[0])",
                                                 fmt::format("{:.3f}", pick(4000) / 1000.0 - 2)};
      return leaves.at(pick(5));
    }
    const std::string a = real(depth - 1);
    const std::string b = real(pick(depth));
    switch (pick(12)) {
      case 0: return fmt::format("({} + {})", a, b);
      case 1: return fmt::format("({} - 0.3 * {})", a, b);
      case 2: return fmt::format("({} * {})", a, b);
      case 3: return fmt::format("({} / (1.5 + abs({})))", a, b);
      case 4: return fmt::format("min({}, {})", a, b);
      case 5: return fmt::format("max({}, {})", a, b);
      case 6: return fmt::format("sin({} + 0.4)", a);
      case 7: return fmt::format("sqrt(1.0 + abs({}))", a);
      case 8: return fmt::format("search({}, {})", a, whole(1));
      case 9: return fmt::format("table[{}]", whole(1));
      default: return fmt::format("select({}, {}, {})", truth(depth - 1), a, b);
    }
  }

  std::string whole(int depth) {
    if (depth == 0)
      return pick(3) == 0   ? std::to_string(pick(9) - 3)
             : pick(2) == 0 ? "k"
                            : fmt::format("n[{}]", pick(2));
    const std::string a = whole(depth - 1);
    const std::string b = whole(pick(depth));
    switch (pick(6)) {
      case 0: return fmt::format("({} + {})", a, b);
      case 1: return fmt::format("(3 * {} - {})", a, b);
      case 2: return fmt::format("({} * {})", a, b);
      case 3: return fmt::format("({} / {})", a, b);
      default: return fmt::format("select({}, {}, {})", truth(depth - 1), a, b);
    }
  }

  std::string truth(int depth) {
    if (depth == 0) return pick(2) == 0 ? "g" : "flag";
    const int choice = pick(6);
    const std::string a = choice < 3 ? whole(depth - 1) : truth(depth - 1);
    const std::string b = choice < 3 ? whole(depth - 1) : truth(depth - 1);
    static constexpr std::array forms = {"({} < {})",        "({} == {})", "({} >= {})",
                                         "and({}, not({}))", "or({}, {})", "({} != {})"};
    return fmt::format(fmt::runtime(forms.at(choice)), a, b);
  }

  std::string statements(int depth) {
    std::string lines;
    for (int count = 2 + pick(2); count > 0; --count) {
      const int choice = pick(depth > 0 ? 6 : 3);
      if (choice == 0) lines += fmt::format("held = max(-2.0, min(2.0, {}))\n", real(2));
      if (choice == 1) {
        lines += fmt::format("n[{}", pick(3) == 0 ? "k" : std::to_string(pick(2)));
        lines += fmt::format("] = max(-3, min(4, {}))\n", whole(2));
      }
      if (choice == 2) lines += fmt::format("flag = {}\n", truth(2));
      if (choice < 3) continue;
      lines += "if " + truth(2) + " {\n";
      lines += statements(depth - 1) + (choice == 3 ? "leave\n} else {\n" : "} else {\n");
      lines += statements(depth - 1) + "}\n";
    }
    return lines;
  }

  std::string text(unsigned seed) {
    std::string text = fmt::format("program \"random{}\"\n", seed) + R"(
      states "x", "v"
      protocol
      slot u: input real; slot k: input integer; slot g: input boolean
      slot held: state real = 0.25; slot n: state integer[2] = 1, 2; slot flag: state boolean
      slot table: parameter real[5] = 0.5, -1.0, 0.125, 2.0, -0.7
      slot y: output real
      signal "u": real input continuous at=u
      signal "k": integer input discrete at=k
      signal "g": boolean input discrete at=g
      signal "y": real output continuous at=y
      signal "x": real output continuous at=$states[0]
      signal "n": integer output discrete at=n[1]
      signal "flag": boolean output discrete at=flag
      routine search(%x: real, %limit: integer) -> (real) {
        local i: integer; local sum: real
        loop {
          break_if i >= 4
          if i == %limit { leave sum - %x }
          break_if i * i > %limit + 4
          sum = 0.5 * sum + table[i]; i = i + 1
        }
        leave sum
      }
    )";
    text += "routine react {\n" + statements(2) + "}\n";
    text += "routine outputs { y = $states[1] + " + real(2) + " }\n";
    text += "routine derivatives { $rates[0] = 9.0 * (sin(" + real(3) + ") - $states[0])\n";
    return text + "$rates[1] = 7.0 * (max(-2.0, min(2.0, " + real(3) + ")) - $states[1]) }\n";
  }

  std::mt19937 random_;
};

}  // namespace looprig::support
