#include "parts/scenario/formula.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numbers>

#include "base/units.hpp"
#include "base/words.hpp"

namespace looprig::scenario {
namespace {

using Op = Formula::Op;
using Node = Formula::Node;

/// Formulas are read and bound by recursion.
constexpr std::size_t most_letters = 4000;

struct Function {
  std::string_view name;
  Op op;
};

constexpr auto functions = std::to_array<Function>({{"abs", Op::abs},
                                                    {"min", Op::min},
                                                    {"max", Op::max},
                                                    {"sqrt", Op::sqrt},
                                                    {"exp", Op::exp},
                                                    {"log", Op::log},
                                                    {"sin", Op::sin},
                                                    {"cos", Op::cos}});

using base::is_digit;

bool is_letter(char letter) {
  const auto byte = static_cast<unsigned char>(letter);
  return std::isalpha(byte) != 0 || letter == '_' || byte >= 0x80;
}

/// A no-break space from a web page would count as a letter of a name.
std::string with_plain_spaces(std::string text) {
  constexpr std::string_view space = "\u00A0";
  if (text.size() > most_letters) return text;
  for (auto at = text.find(space); at != std::string::npos; at = text.find(space, at))
    text.replace(at, space.size(), " ");
  return text;
}

class Parser {
 public:
  Parser(const std::string& text, const base::Place& place, const Constants& constants)
      : text_(text), rest_(text), place_(place), constants_(constants) {}

  std::vector<Node> parse() && {
    if (text_.size() > most_letters) {
      throw base::Error("invalid-formula",
                        fmt::format("a formula has at most {} letters", most_letters), place_);
    }
    disjunction();
    if (next() == '=') throw unexpected("an operator").help("write == to compare");
    if (next() != '\0' || !rest_.empty()) throw unexpected("an operator");
    return std::move(nodes_);
  }

 private:
  char next() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    return rest_.empty() ? '\0' : rest_.front();
  }

  bool accept(std::string_view symbol) {
    next();
    if (!rest_.starts_with(symbol)) return false;
    const char after = rest_.size() > symbol.size() ? rest_[symbol.size()] : ' ';
    if (is_letter(symbol.front()) && (is_letter(after) || is_digit(after) || after == '.'))
      return false;
    rest_.remove_prefix(symbol.size());
    return true;
  }

  base::Error unexpected(const std::string& wanted) const {
    const std::string found = rest_.empty() ? "ends" : fmt::format("has `{}`", rest_);
    return {"invalid-formula", fmt::format("`{}` {} where it needs {}", text_, found, wanted),
            place_};
  }

  void expect(std::string_view symbol) {
    if (!accept(symbol)) throw unexpected(fmt::format("`{}`", symbol));
  }

  std::uint32_t make(Node node) {
    nodes_.push_back(std::move(node));
    return static_cast<std::uint32_t>(nodes_.size() - 1);
  }

  std::uint32_t disjunction() {
    std::uint32_t left = conjunction();
    while (accept("or") || accept("||")) left = make({Op::logical_or, left, conjunction()});
    return left;
  }

  std::uint32_t conjunction() {
    std::uint32_t left = negation();
    while (accept("and") || accept("&&")) left = make({Op::logical_and, left, negation()});
    return left;
  }

  std::uint32_t negation() {
    return accept("not") || accept("!") ? make({Op::logical_not, negation()}) : comparison();
  }

  /// `a < x < b` means `a < x and x < b`.
  std::uint32_t comparison() {
    std::uint32_t left = sum();
    std::optional<std::uint32_t> all;
    while (const std::optional<std::pair<Op, bool>> relation = accept_relation()) {
      const std::uint32_t right = sum();
      const std::uint32_t holds = relation->second ? make({relation->first, right, left})
                                                   : make({relation->first, left, right});
      all = all ? make({Op::logical_and, *all, holds}) : holds;
      left = right;
    }
    return all.value_or(left);
  }

  /// With whether its operands change places.
  std::optional<std::pair<Op, bool>> accept_relation() {
    if (accept("==")) return {{Op::equal, false}};
    if (accept("!=") || accept("<>")) return {{Op::unequal, false}};
    if (accept("<=")) return {{Op::less_equal, false}};
    if (accept(">=")) return {{Op::less_equal, true}};
    if (accept("<")) return {{Op::less, false}};
    if (accept(">")) return {{Op::less, true}};
    return std::nullopt;
  }

  std::uint32_t sum() {
    std::uint32_t left = product();
    while (next() == '+' || next() == '-') {
      const Op op = accept("+") || !accept("-") ? Op::add : Op::subtract;
      left = make({op, left, product()});
    }
    return left;
  }

  std::uint32_t product() {
    std::uint32_t left = factor();
    while (next() == '*' || next() == '/') {
      const Op op = accept("*") || !accept("/") ? Op::multiply : Op::divide;
      left = make({op, left, factor()});
    }
    return left;
  }

  std::uint32_t factor() {
    if (accept("+")) return factor();
    if (accept("-")) return make({Op::negate, factor()});
    const std::uint32_t base = operand();
    return accept("^") ? make({Op::power, base, factor()}) : base;
  }

  std::uint32_t operand() {
    if (accept("(")) {
      const std::uint32_t inner = disjunction();
      expect(")");
      return inner;
    }
    if (is_digit(next()) || next() == '.') return number();
    if (accept("`")) {
      std::string name = take_through('`');
      name.pop_back();
      return make({.op = Op::signal, .text = std::move(name)});
    }
    if (!is_letter(next()) && next() != '\'') throw unexpected("a number, a signal or `(`");
    return named(name());
  }

  std::uint32_t number() {
    const bool is_hexadecimal = rest_.starts_with("0x");
    double value = 0;
    const auto read = is_hexadecimal ? std::from_chars(rest_.begin() + 2, rest_.end(), value,
                                                       std::chars_format::hex)
                                     : std::from_chars(rest_.begin(), rest_.end(), value);
    if (read.ec != std::errc{} || !std::isfinite(value)) throw unexpected("a finite number");
    rest_.remove_prefix(read.ptr - rest_.begin());
    return make({.value = value, .text = unit()});
  }

  /// The longest run of letters that is a unit, so that `2 m/s` has one and `2 m/x` divides.
  std::string unit() {
    const char first = next();
    if (!is_letter(first) && first != '%' && !rest_.starts_with("1/")) return {};
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\r\n+,<>=!&|"));
    for (std::size_t size = std::min<std::size_t>(word.size(), 64); size > 0; --size) {
      const bool splits = size < word.size() && (is_letter(word[size]) || is_digit(word[size]));
      const bool subtracts = word.substr(0, size).find('-') != std::string_view::npos;
      if (splits || subtracts || !base::parse_unit(word.substr(0, size))) continue;
      rest_.remove_prefix(size);
      return std::string(word.substr(0, size));
    }
    return {};
  }

  std::string take_through(char closer, std::size_t from = 0) {
    const std::size_t end = rest_.find(closer, from);
    if (end == std::string_view::npos) throw unexpected(fmt::format("a closing {}", closer));
    std::string taken(rest_.substr(0, end + 1));
    rest_.remove_prefix(end + 1);
    return taken;
  }

  std::string name() {
    std::string name;
    while (!rest_.empty()) {
      const char letter = rest_.front();
      if (letter == '\'') {
        name += take_through('\'', 1);
      } else if (letter == '[') {
        std::string subscript = take_through(']');
        std::erase(subscript, ' ');
        name += subscript;
      } else if (letter == '(' && (name == "der" || name.ends_with(".der"))) {
        name += take_through(')');
      } else if (is_letter(letter) || is_digit(letter) || letter == '.') {
        name += take_through(letter);
      } else {
        break;
      }
    }
    return name;
  }

  std::uint32_t named(const std::string& name) {
    if (accept("(")) return call(name);
    if (const auto found = constants_.find(name); found != constants_.end())
      return make({.value = found->second.value, .text = found->second.unit});
    if (name == "time") return make({Op::time});
    if (name == "pi") return make({.value = std::numbers::pi});
    if (name == "true" || name == "false") return make({.value = name == "true" ? 1.0 : 0.0});
    return make({.op = Op::signal, .text = name});
  }

  std::uint32_t call(const std::string& name) {
    const auto* function = std::ranges::find(functions, name, &Function::name);
    if (function == functions.end()) {
      throw base::Error("invalid-formula", "there is no function " + name, place_)
          .help("the functions are abs, min, max, sqrt, exp, log, sin and cos");
    }
    std::uint32_t result = disjunction();
    if (function->op == Op::min || function->op == Op::max) {
      expect(",");
      do {
        result = make({function->op, result, disjunction()});
      } while (accept(","));
    } else {
      result = make({function->op, result});
    }
    expect(")");
    return result;
  }

  const std::string& text_;
  std::string_view rest_;
  const base::Place& place_;
  const Constants& constants_;
  std::vector<Node> nodes_;
};

void replace_subscripts(std::string& text, const std::string& index) {
  for (std::size_t at = 0; (at = text.find("[*]", at)) != std::string::npos; ++at)
    text.replace(at + 1, 1, index);
}

}  // namespace

Formula::Formula(const Quantity& number, base::Place place)
    : text_(fmt::format("{}{}{}", number.value, number.unit.empty() ? "" : " ", number.unit)),
      place_(std::move(place)),
      nodes_{{.value = number.value, .text = number.unit}} {}

Formula::Formula(std::string text, base::Place place, const Constants& constants)
    : text_(with_plain_spaces(std::move(text))),
      place_(std::move(place)),
      nodes_(Parser(text_, place_, constants).parse()) {}

Formula Formula::of_signal(const std::string& name, base::Place place) {
  Formula formula(Quantity{}, std::move(place));
  formula.text_ = name;
  formula.nodes_ = {{.op = Op::signal, .text = name}};
  return formula;
}

std::vector<std::string> Formula::signals() const {
  std::vector<std::string> names;
  for (const Node& node : nodes_) {
    if (node.op == Op::signal && std::ranges::count(names, node.text) == 0)
      names.push_back(node.text);
  }
  return names;
}

bool Formula::is_constant() const {
  return std::ranges::none_of(
      nodes_, [](const Node& node) { return node.op == Op::signal || node.op == Op::time; });
}

Formula Formula::at_index(const std::string& index) const {
  Formula formula = *this;
  replace_subscripts(formula.text_, index);
  for (Node& node : formula.nodes_) replace_subscripts(node.text, index);
  return formula;
}

}  // namespace looprig::scenario
