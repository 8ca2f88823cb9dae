#include "chart/stateflow/ranges.hpp"

#include <fmt/core.h>

namespace looprig::chart::stateflow {
namespace {

enum class Checking : std::uint8_t { off, warning, error };

Checking checking_of(const Setup& setup, const ReadOptions& options) {
  if (options.check_ranges) return *options.check_ranges ? Checking::error : Checking::off;
  const Property* set = setup.file.setting("Simulink.DebuggingCC", "SignalRangeChecking");
  if (set == nullptr || set->value == "none") return Checking::off;
  return set->value == "warning" ? Checking::warning : Checking::error;
}

const Property* limit_of(const Object& data, std::string_view which) {
  const Property* limit = data.nested({"props", "range", which});
  return limit != nullptr && limit->value != "[]" ? limit : nullptr;
}

void collect_ranged(const Object& holder, std::vector<Object*>& ranged) {
  for (Object* child : holder.children) {
    if (child->kind == Object::Kind::chart) continue;
    const bool is_data = child->kind == Object::Kind::data || child->kind == Object::Kind::message;
    if (is_data &&
        (limit_of(*child, "minimum") != nullptr || limit_of(*child, "maximum") != nullptr))
      ranged.push_back(child);
    collect_ranged(*child, ranged);
  }
}

std::vector<Object*> ranged_data(const Setup& setup) {
  std::vector<Object*> ranged;
  collect_ranged(setup.machine, ranged);
  for (const Object* chart : setup.charts) collect_ranged(*chart, ranged);
  return ranged;
}

Statement check_of(Reading& reading, Object& data, Checking checking) {
  Chart& chart = reading.chart;
  Terms& terms = reading.terms;
  const auto limit = [&](std::string_view which, double otherwise) {
    const Property* given = limit_of(data, which);
    return given != nullptr ? constant_number(reading, *data.parent, *given) : otherwise;
  };
  const double least = limit("minimum", -std::numeric_limits<double>::infinity());
  const double most = limit("maximum", std::numeric_limits<double>::infinity());
  std::vector<ExprId> tests;
  for (const Scalar element : reading.value_of(data.id).elements) {
    const ExprId value = terms.to_real(element.id);
    tests.push_back(terms.either(terms.compare("<", value, terms.real(least)),
                                 terms.compare(">", value, terms.real(most))));
  }
  // In pairs, so that a large array makes no deep expression.
  for (std::size_t i = 0; i + 1 < tests.size(); i += 2)
    tests.push_back(terms.either(tests[i], tests[i + 1]));
  const std::string message = fmt::format("{} is outside its range of {} to {}",
                                          chart.variables[data.id].name, least, most);
  if (checking == Checking::error) {
    const ExprId fault = terms.fail(ir::Type::boolean, {"out-of-range", message, data.span()});
    return branch(tests.back(), {{.values = {fault}}});
  }
  const ExprId is_new = terms.load(add_hidden(chart, "may warn", Primitive::boolean, {1}));
  const Statement print = {.kind = Statement::Kind::print,
                           .subject = static_cast<std::uint32_t>(chart.formats.size())};
  chart.formats.push_back({{{"Warning: " + message + "\n"}}});
  return branch(terms.both(is_new, tests.back()),
                {print, assignment(is_new, terms.boolean(false))});
}

void follow_in(const Reading& reading, Block& block) {
  Block followed;
  for (Statement& statement : block) {
    follow_in(reading, statement.body);
    follow_in(reading, statement.other);
    std::set<VariableId> assigned;
    for (const ExprId target : statement.targets)
      assigned.insert(reading.chart.expressions[target].subject);
    followed.push_back(std::move(statement));
    for (const VariableId id : assigned) {
      const auto found = reading.after_assigning.find(id);
      if (found == reading.after_assigning.end()) continue;
      followed.insert(followed.end(), found->second.begin(), found->second.end());
    }
  }
  block = std::move(followed);
}

}  // namespace

void check_ranges(Reading& reading, const Setup& setup) {
  const Checking checking = checking_of(setup, reading.options);
  if (checking == Checking::off) return;
  for (Object* data : ranged_data(setup)) {
    if (data->id == none) {
      throw syntax::unsupported("checking the range of a function's data", data->span())
          .help("--option check_ranges=false runs the chart without checking any range");
    }
    const Variable::Scope scope = reading.chart.variables[data->id].scope;
    Statement check = check_of(reading, *data, checking);
    const bool is_given = scope == Variable::Scope::input || scope == Variable::Scope::constant;
    (is_given ? reading.machines[&data->chart()].before : reading.after_assigning[data->id])
        .push_back(std::move(check));
  }
}

void warn_of_unchecked_ranges(const Setup& setup, const ReadOptions& options) {
  if (!options.warn || options.check_ranges || checking_of(setup, options) != Checking::off) return;
  const std::vector<Object*> ranged = ranged_data(setup);
  if (ranged.empty()) return;
  options.warn({base::Severity::warning,
                "unchecked-range",
                fmt::format("the range of {}{} is not checked, since the file's \"Simulation range "
                            "checking\" is off",
                            ranged.front()->name, ranged.size() > 1 ? " and of other data" : ""),
                ranged.front()->span().place(),
                "",
                {"--option check_ranges=true checks ranges, and false leaves out this warning"}});
}

void follow_assignments(Reading& reading) {
  if (reading.after_assigning.empty()) return;
  Chart& chart = reading.chart;
  follow_in(reading, chart.step);
  for (State& state : chart.states) {
    for (Block* block : {&state.entry, &state.during, &state.exit}) follow_in(reading, *block);
  }
  for (Transition& transition : chart.transitions) {
    follow_in(reading, transition.condition_action);
    follow_in(reading, transition.action);
  }
  for (Function& function : chart.functions) follow_in(reading, function.body);
}

}  // namespace looprig::chart::stateflow
