#include "modelica/evaluation/text.hpp"

#include <cmath>
#include <cstdio>
#include <string>

namespace looprig::modelica {
namespace {

template <class Number>
std::string print(const std::string& format, Number number) {
  std::string text(std::snprintf(nullptr, 0, format.c_str(), number), ' ');
  std::snprintf(text.data(), text.size() + 1, format.c_str(), number);
  return text;
}

}  // namespace

bool is_conversion(std::string_view text) {
  constexpr std::size_t longest_number = 4;
  const auto skip = [&](std::string_view characters) {
    const std::size_t length = std::min(text.find_first_not_of(characters), text.size());
    text.remove_prefix(length);
    return length;
  };
  skip("#0- +");
  if (skip("0123456789") > longest_number) return false;
  if (skip(".") > 1 || skip("0123456789") > longest_number) return false;
  return text.size() == 1 && skip("feEgGdiouxXc") == 1;
}

Expr format_number(Pool& pool, Expr number, Expr conversion) {
  if (!pool.is_constant(number) || !pool.is_constant(conversion) ||
      !is_conversion(pool.text(conversion))) {
    return pool.apply(Op::format, number, conversion);
  }
  std::string format = "%" + pool.text(conversion);
  const double value = pool.number(number).value_or(0);
  if (std::string_view("feEgG").find(format.back()) != std::string_view::npos) {
    return pool.string(print(format, value));
  }
  const long long whole =
      pool.type_of(number) == ir::Type::real ? std::llround(value) : pool[number].payload;
  if (format.back() == 'c') return pool.string(print(format, static_cast<int>(whole)));
  return pool.string(print(format.insert(format.size() - 1, "ll"), whole));
}

}  // namespace looprig::modelica
