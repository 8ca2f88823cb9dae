#pragma once

#include <optional>
#include <string>
#include <vector>

#include "csource/export.hpp"
#include "csource/layout.hpp"

namespace looprig::csource {

/// Something that the user of exported code can read or set.
struct Variable {
  enum class Kind : std::uint8_t { time, parameter, calculated_parameter, input, output, local };

  std::string name;
  ir::Type type = ir::Type::real;
  Kind kind = Kind::local;
  bool is_continuous = true;
  ir::Address address = {};
  bool is_negated = false;
  std::optional<ir::Address> setting = {};  ///< The cell that takes a new value, if it can be set.
  std::uint32_t signal = ir::absent;
  std::string unit = {};
  std::string description = {};
};

/// The subject's chosen signals.
std::vector<Variable> list_variables(const Subject& subject);

/// The value of a variable that can be set, before anything has run.
ir::Cell start_of(const ir::Program& program, const Variable& variable);

/// The C tables `variables` and `variable_names`.
std::string variable_tables(const Layout& layout, const std::vector<Variable>& variables);

/// The variables of an FMU. All numbers are positions in `all`.
struct FmuVariables {
  std::vector<Variable> all;
  /// For each, itself or the one of which it is an alias. That is its value reference.
  std::vector<std::uint32_t> references = {};
  std::vector<std::uint32_t> states = {};
  std::vector<std::uint32_t> derivatives = {};
  std::vector<std::uint32_t> guards = {};  ///< Only if asked for.
};

/// Adds time, and the states and derivatives that are missing, and finds the aliases.
FmuVariables complete_for_fmu(const Layout& layout, std::vector<Variable> variables,
                              bool lists_guards);

}  // namespace looprig::csource
