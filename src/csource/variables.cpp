#include "csource/variables.hpp"

#include <fmt/core.h>

#include <numeric>
#include <tuple>

#include "csource/spelling.hpp"
#include "ir/protocol.hpp"

namespace looprig::csource {
namespace {

namespace protocol = ir::protocol;
using Kind = Variable::Kind;

Kind kind_of(const ir::Program& program, const ir::Signal& signal) {
  if (signal.causality == ir::Signal::Causality::input) return Kind::input;
  if (signal.causality == ir::Signal::Causality::output) return Kind::output;
  if (signal.variability != ir::Signal::Variability::parameter) return Kind::local;
  const bool is_settable = program.slots[signal.address.slot].role == ir::Role::parameter;
  return is_settable && !signal.negated ? Kind::parameter : Kind::calculated_parameter;
}

std::string_view source_of(const ir::Program& program, const Variable& variable) {
  const ir::Slot& slot = program.slots[variable.address.slot];
  if (slot.name == protocol::rates) return "BY_DERIVATIVES";
  if (slot.name == protocol::guards) return "BY_GUARDS";
  if (slot.role != ir::Role::output) return "STORED";
  return variable.kind == Kind::output ? "BY_OUTPUTS" : "BY_OBSERVE";
}

std::string_view access_of(const Variable& variable) {
  if (variable.kind != Kind::input) return variable.setting ? "BEFORE_START" : "READ_ONLY";
  return variable.is_continuous ? "CONTINUOUS_INPUT" : "DISCRETE_INPUT";
}

std::string_view type_of(const Variable& variable) {
  switch (variable.type) {
    case ir::Type::real: return "REAL";
    case ir::Type::integer: return "INTEGER";
    case ir::Type::boolean: return "BOOLEAN";
    default: return "STRING";
  }
}

class Completion {
 public:
  Completion(const Layout& layout, std::vector<Variable> variables)
      : layout_(layout), result_{std::move(variables)} {
    for (std::uint32_t i = 0; i < result_.all.size(); ++i) {
      names_.take(result_.all[i].name);
      positions_[result_.all[i].name] = i;
    }
  }

  FmuVariables run(bool lists_guards) && {
    const ir::Program& program = layout_.program;
    result_.all.push_back({.name = names_.take("time"),
                           .kind = Kind::time,
                           .address = {layout_.slot_named(protocol::time)},
                           .unit = "s"});
    for (std::uint32_t i = 0; i < program.state_names.size(); ++i) add_state(i);
    for (std::uint32_t i = 0; lists_guards && i < program.guard_names.size(); ++i) {
      result_.guards.push_back(
          add(fmt::format("_indicator[{}]", i + 1), {guards_, i}, program.guard_names[i]));
    }
    find_aliases();
    return std::move(result_);
  }

 private:
  std::uint32_t add(const std::string& name, ir::Address address, std::string description = {}) {
    result_.all.push_back(
        {.name = names_.take(name), .address = address, .description = std::move(description)});
    return static_cast<std::uint32_t>(result_.all.size() - 1);
  }

  const Variable* find(const std::string& name) const {
    const auto found = positions_.find(name);
    return found == positions_.end() ? nullptr : &result_.all[found->second];
  }

  void add_state(std::uint32_t number) {
    std::string name = layout_.program.state_names[number];
    const ir::Address cell = {states_, number};
    const Variable* state = find(name);
    if (state != nullptr && state->address == cell && !state->is_negated && state->is_continuous) {
      result_.states.push_back(positions_[name]);
    } else {
      const bool is_plain = state == nullptr && name.find_first_of(" ($") == std::string::npos;
      result_.states.push_back(is_plain ? add(name, cell)
                                        : add(fmt::format("_state[{}]", number + 1), cell, name));
      name = result_.all.back().name;
    }
    name = "der(" + name + ")";
    const Variable* rate = find(name);
    const bool is_usable = rate != nullptr && rate->is_continuous;
    result_.derivatives.push_back(is_usable         ? positions_[name]
                                  : rate == nullptr ? add(name, {rates_, number})
                                                    : redirect(positions_[name], {rates_, number}));
  }

  /// A derivative must be continuous, even where the model has it constant.
  std::uint32_t redirect(std::uint32_t position, ir::Address cell) {
    Variable& variable = result_.all[position];
    variable = {.name = variable.name, .address = cell, .description = variable.description};
    return position;
  }

  /// Only a plain local can be an alias; the others need attributes of their own.
  void find_aliases() {
    const std::vector<Variable>& all = result_.all;
    std::vector<bool> can_follow;
    can_follow.reserve(all.size());
    for (const Variable& variable : all)
      can_follow.push_back(variable.kind == Kind::local && !variable.setting);
    for (const auto* list : {&result_.states, &result_.derivatives, &result_.guards}) {
      for (const std::uint32_t position : *list) can_follow[position] = false;
    }
    result_.references.resize(all.size());
    std::iota(result_.references.begin(), result_.references.end(), 0);
    std::map<std::tuple<std::uint32_t, bool, bool, std::string>, std::uint32_t> leaders;
    for (const bool follows : {false, true}) {
      for (std::uint32_t i = 0; i < all.size(); ++i) {
        const Variable& variable = all[i];
        // Validators ask for every name of a calculated output among the initial unknowns.
        const bool is_calculated_output = variable.kind == Kind::output && !variable.setting;
        if (can_follow[i] != follows || variable.kind < Kind::input || is_calculated_output)
          continue;
        const auto leader =
            leaders.try_emplace({layout_.position(variable.address), variable.is_negated,
                                 variable.is_continuous, variable.unit},
                                i);
        if (follows) result_.references[i] = leader.first->second;
      }
    }
  }

  const Layout& layout_;
  ir::SlotId states_ = layout_.slot_named(protocol::states);
  ir::SlotId rates_ = layout_.slot_named(protocol::rates);
  ir::SlotId guards_ = layout_.slot_named(protocol::guards);
  FmuVariables result_;
  UniqueNames names_;
  std::unordered_map<std::string, std::uint32_t> positions_;
};

}  // namespace

std::vector<Variable> list_variables(const Subject& subject) {
  const ir::Program& program = subject.program;
  std::vector<Variable> variables;
  for (const std::uint32_t number : subject.signals) {
    const ir::Signal& signal = program.signals[number];
    Variable& variable = variables.emplace_back(Variable{
        signal.name,
        signal.type,
        kind_of(program, signal),
        signal.type == ir::Type::real && signal.variability == ir::Signal::Variability::continuous,
        signal.address,
        signal.negated,
        {},
        number,
        signal.unit,
        signal.description});
    if (variable.kind == Kind::parameter || variable.kind == Kind::input)
      variable.setting = signal.address;
    const auto start = subject.starts.find(number);
    if (start == subject.starts.end() || variable.kind < Kind::output) continue;
    const ir::Signal& holder = program.signals[start->second];
    if (kind_of(program, holder) == Kind::parameter) variable.setting = holder.address;
  }
  return variables;
}

ir::Cell start_of(const ir::Program& program, const Variable& variable) {
  const auto [slot, element] = variable.setting.value_or(variable.address);
  const std::vector<ir::Cell>& initial = program.slots[slot].initial;
  return element < initial.size() ? initial[element] : ir::Cell{};
}

std::string variable_tables(const Layout& layout, const std::vector<Variable>& variables) {
  std::string rows;
  std::vector<std::string> names;
  for (const Variable& variable : variables) {
    rows +=
        fmt::format("  {{{}, {}, {}, {}, {}, {}, {}}},\n", layout.cell_name(variable.address),
                    variable.setting ? layout.cell_name(*variable.setting) : "0",
                    variable.signal == ir::absent ? 0 : variable.signal + 1, type_of(variable),
                    source_of(layout.program, variable), access_of(variable), variable.is_negated);
    names.push_back(string_literal(variable.name));
  }
  names.emplace_back("\"\"");
  return fmt::format(
      "#define VARIABLE_COUNT {}\n"
      "static const Variable variables[VARIABLE_COUNT + 1] = {{\n{}  {{0}}}};\n\n"
      "static const char* const variable_names[] = {{{}}};\n",
      variables.size(), rows, wrapped(names));
}

FmuVariables complete_for_fmu(const Layout& layout, std::vector<Variable> variables,
                              bool lists_guards) {
  return Completion(layout, std::move(variables)).run(lists_guards);
}

}  // namespace looprig::csource
