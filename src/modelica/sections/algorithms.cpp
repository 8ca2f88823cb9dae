#include "modelica/sections/algorithms.hpp"

#include <algorithm>
#include <limits>

#include "modelica/functions/inliner.hpp"
#include "modelica/instances/components.hpp"
#include "modelica/instances/variables.hpp"

namespace looprig::modelica {
namespace {

using Parts = std::span<const syntax::ReferencePart>;

/// Subscripts that cannot be evaluated yet, for want of an iterator, may name any element.
std::vector<Instance*> elements_named(const Context& context, Member& member,
                                      const syntax::ReferencePart& part) {
  Effects ignored;
  Context trial = Context::of(context.session, context.scope);
  trial.effects = &ignored;
  std::vector<Instance*> elements;
  try {
    for (const auto& position : select(trial, part.subscripts, member.shape, part.span).positions) {
      if (position.varying) return member.elements;
      elements.push_back(member.elements[position.fixed]);
    }
  } catch (const base::Error&) {
    return member.elements;
  }
  return elements;
}

void collect(const Context& context, Member& named, Parts parts, std::vector<Member*>& found) {
  Session& session = context.session;
  if (named.is_class || !is_present(session, named)) return;
  Member& member = session.classes.actual(named);
  expand(session, member);
  if (member.is_primitive()) {
    found.push_back(&member);
    return;
  }
  for (Instance* element :
       parts.empty() ? member.elements : elements_named(context, member, parts[0])) {
    if (parts.size() > 1) {
      collect(context, session.classes.lookup_within(*element, parts[1].name, parts[1].span),
              parts.subspan(1), found);
      continue;
    }
    for (Member* field : element->components) collect(context, *field, {}, found);
  }
}

struct Output {
  Member* member;
  bool whole;  ///< Some target names all of it.
  bool in_when;
};

std::vector<Output> find_outputs(const Context& context, Statements statements, Frame& frame) {
  std::vector<Output> outputs;
  for_each_target(statements, [&](const syntax::Expression& target, bool in_when) {
    const bool whole = std::ranges::all_of(
        target.reference.parts, [](const auto& part) { return part.subscripts.empty(); });
    for (Member* member : components_named(context, target)) {
      const bool settled = member->variability == Variability::constant ||
                           (member->variability == Variability::parameter && !context.initial);
      if (settled && member->name != target.reference.parts.back().name) continue;
      if (settled || !member->owner->in_model) {
        fail(target.span, "invalid-target", "{} cannot change, so it cannot be assigned to",
             full_name(*member));
      }
      const auto [entry, added] = frame.positions.try_emplace(member, outputs.size());
      if (added) outputs.push_back({member, false, false});
      Output& output = outputs[entry->second];
      output.whole = output.whole || whole;
      output.in_when = output.in_when || in_when;
    }
  });
  return outputs;
}

bool is_discrete(const Output& output) {
  return output.in_when || output.member->variability == Variability::discrete ||
         !output.member->variables.type.is(Base::real);
}

Value value_on_entry(Session& session, const Output& output, bool initial) {
  if (initial || !is_discrete(output)) return start_of(session, *output.member);
  Pool& pool = session.model.pool;
  Value value = output.member->variables;
  for (Expr& cell : value.cells) cell = pool.make(Kind::pre, pool.type_of(cell), {cell});
  return value;
}

}  // namespace

std::vector<Member*> components_named(const Context& context, const syntax::Expression& target) {
  const Parts parts = target.reference.parts;
  std::vector<Member*> found;
  if (Member* first =
          context.session.classes.lookup(*context.scope, parts[0].name, parts[0].span).member) {
    collect(context, *first, parts, found);
  }
  return found;
}

void Algorithms::add_section(Scope& scope, const syntax::Algorithm& algorithm, bool initial) {
  equations::Model& model = session_.model;
  Effects effects;
  Context context = Context::of(session_, &scope);
  context.effects = &effects;
  context.initial = initial;
  context.events = !initial;
  Frame frame;
  const std::vector<Output> outputs = find_outputs(context, algorithm.statements, frame);
  for (const Output& output : outputs) {
    frame.values.push_back(value_on_entry(session_, output, initial));
  }
  context.frame = &frame;
  Inliner(model.pool, frame, std::numeric_limits<std::int64_t>::max())
      .run(context, algorithm.statements);
  std::ranges::copy(effects.actions, std::back_inserter(model.actions));
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const Output& output = outputs[k];
    for (std::size_t i = 0; i < frame.values[k].cells.size(); ++i) {
      const equations::Equation equation{output.member->variables.cells[i],
                                         frame.values[k].cells[i], !initial && is_discrete(output),
                                         context.origin(algorithm.span)};
      const bool touched = output.whole || frame.written.contains(equation.left.id);
      if (initial && !touched) continue;
      (initial   ? model.initial_equations
       : touched ? model.equations
                 : untouched_)
          .push_back(equation);
      if (equation.assignment && touched) {
        model.variables[model.pool.variable_of(equation.left)].variability =
            equations::Variability::discrete;
      }
    }
  }
}

void Algorithms::add(Instance& instance) {
  for_each_scope(*instance.root, [&](Scope& scope) {
    for (const auto& algorithm : scope.definition->algorithms) add_section(scope, algorithm, false);
    for (const auto& algorithm : scope.definition->initial_algorithms) {
      add_section(scope, algorithm, true);
    }
  });
}

void Algorithms::finish() {
  if (untouched_.empty()) return;
  equations::Model& model = session_.model;
  std::vector<bool> determined(model.pool.size());
  for (const equations::Equation& equation : model.equations) determined[equation.left.id] = true;
  for (const equations::Equation& equation : untouched_) {
    if (determined[equation.left.id]) continue;
    determined[equation.left.id] = true;
    model.equations.push_back(equation);
    if (!equation.assignment) continue;
    model.variables[model.pool.variable_of(equation.left)].variability =
        equations::Variability::discrete;
  }
}

}  // namespace looprig::modelica
