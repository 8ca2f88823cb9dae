#include "rig/analysis/conditioning/conditioning_subject.hpp"

#include <fmt/core.h>

#include <cmath>

#include "analysis/conditioning/c_subject.hpp"
#include "analysis/conditioning/program_subject.hpp"
#include "chart/lower/lower.hpp"
#include "equations/provenance.hpp"
#include "equations/traverse.hpp"
#include "rig/kinds/chart_kind.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/kinds/software_kind.hpp"
#include "rig/translation/flat_model.hpp"

namespace looprig::rig {
namespace {

std::vector<Assignment> declared_ranges(equations::Model& model) {
  equations::ExprMap<equations::Expr> values;
  const std::function<equations::Expr(equations::Expr)> value_of = [&](equations::Expr root) {
    return rewrite(model.pool, root, values, [&](equations::Expr expr) {
      const equations::VariableId id = model.pool.variable_of(expr);
      if (id == equations::absent || !model.variables[id].binding) return expr;
      values.set(expr, expr);  // Bindings may form a circle, which translation reports.
      values.set(expr, value_of(model.variables[id].binding));
      return values[expr];
    });
  };
  std::vector<Assignment> ranges;
  for (const equations::Variable& input : model.variables) {
    if (input.causality != equations::Causality::input || !input.min || !input.max) continue;
    const double least = model.pool.number(value_of(input.min)).value_or(-HUGE_VAL);
    const double most = model.pool.number(value_of(input.max)).value_or(HUGE_VAL);
    if (std::isfinite(most - least))
      ranges.push_back({input.name, fmt::format("{}:{}", least, most)});
  }
  return ranges;
}

conditioning::PlacedProgram placed_model(const Description& description,
                                         const PartDescription& part,
                                         std::vector<Assignment>& ranges,
                                         const base::Reporter& warn) {
  const auto provenance = std::make_shared<equations::Provenance>();
  modelica::Request request = request_of(part, description.libraries);
  request.provenance = provenance.get();
  equations::Model model = modelica::flatten(request, warn);
  ranges = declared_ranges(model);
  const auto site = [provenance, sources = model.sources](std::int64_t number) {
    const equations::Provenance::Site& found = provenance->sites()[number];
    return conditioning::Site{found.span.place(), found.variable};
  };
  Translation translation = translate_flat(std::move(model), part, description.tapped_in(part));
  translation.compiled.program.name = translation.model;
  return {std::move(translation.compiled.program), site, translation.inputs_without_default};
}

conditioning::PlacedProgram placed_chart(const Description& description,
                                         const PartDescription& part,
                                         const std::vector<std::string>& columns,
                                         const base::Reporter& warn) {
  const auto chart = std::make_shared<const chart::Chart>(
      read_chart(part, description.tapped_in(part), columns, warn));
  return {chart::lower(*chart, {.placed = true}).program, [chart](std::int64_t number) {
            return conditioning::Site{chart->expressions[number].span.place()};
          }};
}

conditioning::CPlan plan_of(const PartDescription& part, const ConditioningOptions& options) {
  conditioning::CPlan plan = {.init = {options.init}};
  for (const std::string& function : options.functions) plan.tasks.push_back({function});
  if (const Option* init = part.options.find("init"); init != nullptr && options.init.empty())
    plan.init = {.function = init->as_text(), .place = init->value_place};
  const Option* steps = part.options.find("steps");
  if (steps == nullptr || !plan.tasks.empty()) return plan;
  for (const Option& step : steps->as_table()) {
    if (step.find("on") != nullptr) {
      throw base::Error("unsupported", "this analysis cannot follow a step that runs on an input",
                        step.name_place)
          .help("name the function with --function, and it is called for each row or sample");
    }
    const auto [period, offset] = timing_of(step);
    plan.tasks.push_back({step.name, period, offset, step.name_place});
  }
  return plan;
}

/// clang leaves out a static function that nothing calls, unless it is told not to.
std::unique_ptr<conditioning::Subject> load_c(software::Sources sources,
                                              const conditioning::CPlan& plan,
                                              const base::Reporter& warn) {
  const auto load = [&] {
    return conditioning::make_c_subject(jit::bitcode::compile(sources.paths, sources.options), plan,
                                        warn);
  };
  try {
    return load();
  } catch (const base::Error& error) {
    if (error.diagnostic().code != "unknown-function") throw;
  }
  sources.options.emplace_back("-femit-all-decls");
  return load();
}

}  // namespace

ConditioningSubject load_subject(const Description& description, const PartDescription& part,
                                 const std::vector<std::string>& columns,
                                 const ConditioningOptions& options, const base::Reporter& warn) {
  const std::string& kind = kind_of(part).name;
  if (kind == "software") {
    const software::Sources sources = software_sources(part);
    return {part.name.empty() ? sources.paths.front() : part.name,
            load_c(sources, plan_of(part, options), warn), true};
  }
  if (kind != "modelica" && kind != "chart") {
    throw base::Error("unsupported",
                      fmt::format("the arithmetic of a part of the kind {} cannot be read", kind),
                      part.place)
        .help("this analysis takes Modelica, charts and C sources; choose such a level with --as");
  }
  if (!options.functions.empty() || !options.init.empty())
    throw base::Error("usage", "--function and --init are for C sources");
  std::vector<Assignment> ranges;
  conditioning::PlacedProgram placed = kind == "chart"
                                           ? placed_chart(description, part, columns, warn)
                                           : placed_model(description, part, ranges, warn);
  std::string title = part.name.empty() ? placed.program.name : part.name;
  return {std::move(title),
          conditioning::make_program_subject(std::move(placed), !options.outputs.empty(), warn),
          false, std::move(ranges)};
}

}  // namespace looprig::rig
