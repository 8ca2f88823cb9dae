#include "equations/lower/state_sets.hpp"

namespace looprig::equations {
namespace {

// The gap between the two keeps the guard positive after every instant.
constexpr double poorest_between_events = 0.3;
constexpr double poorest_at_events = 0.4;

}  // namespace

StateSetCode::StateSetCode(Context& context, const StateSet& set)
    : set_(&set), system_(static_cast<std::uint32_t>(context.program.systems.size())) {
  ir::System system{ir::System::Kind::pivoting,
                    static_cast<std::uint32_t>(set.candidates.size() - set.states.size())};
  system.unknowns = context.add_slot("best", Type::integer, ir::Role::state, set.states.size());
  system.key = context.add_slot("chosen", Type::integer, ir::Role::state, set.states.size());
  system.values = context.add_slot("quality", Type::real, ir::Role::state, 1);
  system.matrix = context.add_slot("constraints", Type::real, ir::Role::state, set.jacobian.size());
  system.nominal = context.add_slot("weights", Type::real, ir::Role::state, set.candidates.size());
  for (const double weight : set.weights)
    context.program.slots[system.nominal].initial.push_back(Cell::of(weight));
  for (const MatrixEntry& entry : set.jacobian) system.pattern.push_back({entry.row, entry.column});
  for (const VariableId id : set.candidates) system.names.push_back(context.dae.variables[id].name);
  system.place = set.equations.front().origin.span.place();
  context.program.systems.push_back(std::move(system));
}

void StateSetCode::add_roots(Dae& dae, std::vector<Expr>& roots) const {
  for (const MatrixEntry& entry : set_->jacobian) roots.push_back(entry.value);
  for (const VariableId id : set_->candidates) roots.push_back(dae.reference(id));
}

ir::Value StateSetCode::quality(Emitter& emitter, bool is_first) const {
  const ir::System& system = emitter.context.program.systems[system_];
  for (std::uint32_t position = 0; position < set_->jacobian.size(); ++position) {
    emitter.code.store({system.matrix, position}, emitter.value(set_->jacobian[position].value));
  }
  for (std::uint32_t position = 0; position < set_->choices.size(); ++position) {
    emitter.code.store({system.key, position}, is_first ? emitter.code.integer(-1)
                                                        : emitter.value(set_->choices[position]));
  }
  emitter.code.emit(Op::solve, Type::none, {}, system_);
  return emitter.code.load({system.values});
}

ir::Value StateSetCode::guard(Emitter& emitter) const {
  return emitter.code.apply(Op::subtract, quality(emitter, false),
                            emitter.code.real(poorest_between_events));
}

void StateSetCode::choose(Emitter& emitter, bool is_first) const {
  ir::Builder& code = emitter.code;
  const Context& context = emitter.context;
  const ir::Value is_poor =
      code.apply(Op::less, quality(emitter, is_first), code.real(poorest_at_events));
  const std::uint32_t candidates =
      code.add_local({Type::real, static_cast<std::uint32_t>(set_->candidates.size())});
  for (std::uint32_t position = 0; position < set_->candidates.size(); ++position) {
    code.store_local(candidates, emitter.value(set_->candidates[position]), position);
  }
  code.emit(Op::begin_if, Type::none, {is_first ? code.boolean(true) : is_poor});
  for (std::uint32_t position = 0; position < set_->states.size(); ++position) {
    const ir::Value best = code.load({context.program.systems[system_].unknowns, position});
    code.store(context.home(set_->choices[position]), best);
    code.store(context.home(set_->states[position]),
               code.emit(Op::load_local, Type::real, {best}, candidates));
  }
  code.emit(Op::end_if);
}

}  // namespace looprig::equations
