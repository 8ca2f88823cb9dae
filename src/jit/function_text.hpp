#pragma once

#include <fmt/core.h>

#include <array>
#include <iterator>
#include <string>

#include "ir/op.hpp"

namespace looprig::jit {

/// LLVM's type for a value, and for the cell that holds it.
std::string_view value_type(ir::Type type);
std::string_view cell_type(ir::Type type);

/// A constant of `cell_type`.
std::string cell_literal(ir::Type type, ir::Cell value);

/// One function of LLVM assembly, as it is written. Operands are names or literals.
class FunctionText {
 public:
  template <class... Items>
  void line(fmt::format_string<Items...> format, Items&&... items) {
    fmt::vformat_to(std::back_inserter(body), format, fmt::make_format_args(items...));
    body += '\n';
  }

  /// Writes an instruction, and returns the name of its value.
  template <class... Items>
  std::string value(fmt::format_string<Items...> format, Items&&... items) {
    std::string name = fresh_name();
    body.append(name).append(" = ");
    line(format, std::forward<Items>(items)...);
    return name;
  }

  std::string fresh_name() { return "%v" + std::to_string(names_++); }
  /// Starts the block that a name stands for.
  void label(std::string_view name) { line("{}:", name.substr(1)); }
  /// Goes on in a new block if the condition is as `wanted`, and otherwise at `elsewhere`.
  void go_on_if(std::string_view condition, bool wanted, std::string_view elsewhere);

  /// `pointer` points to a `cell_type`.
  std::string load(ir::Type type, std::string_view pointer);
  void store(ir::Type type, std::string_view value, std::string_view pointer);

  /// Does exactly what `ir::evaluate` does.
  std::string apply(ir::Op op, ir::Type operand_type, const std::array<std::string, 3>& operands);

  std::string entry;  ///< Comes before `body`, for what must be in the first block.
  std::string body;

 private:
  std::string on_reals(ir::Op op, const std::array<std::string, 3>& operands);
  std::string on_integers(ir::Op op, ir::Type type, const std::string& a, const std::string& b);
  std::string choose(std::string_view condition, std::string_view type, std::string_view a,
                     std::string_view b);

  std::size_t names_ = 0;
};

}  // namespace looprig::jit
