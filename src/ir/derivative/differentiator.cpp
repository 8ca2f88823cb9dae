#include "ir/derivative/differentiator.hpp"

#include <algorithm>

#include "ir/call_graph.hpp"
#include "ir/partial.hpp"
#include "ir/rewriter.hpp"
#include "ir/tangent.hpp"
#include "ir/usage.hpp"

namespace looprig::ir {
namespace derivative {
namespace {

std::vector<Type> with_tangents(std::vector<Type> types) {
  types.insert(types.end(), std::ranges::count(types, Type::real), Type::real);
  return types;
}

/// Where the tangent of real number `position` stands in `with_tangents(types)`.
std::int64_t tangent_position(const std::vector<Type>& types, std::int64_t position) {
  return std::ssize(types) + std::count(types.begin(), types.begin() + position, Type::real);
}

bool may_have_infinite_slope(Op op) {
  return op == Op::power || op == Op::sqrt || op == Op::log || op == Op::log10 || op == Op::asin ||
         op == Op::acos || op == Op::atan2;
}

/// One walk over one routine's body.
class Walk {
 public:
  /// Takes a copy of the routine, since the program grows meanwhile.
  Walk(Differentiator& context, Builder& out, RoutineId routine, Differentiator::Seeds seeds = {})
      : context_(context),
        out_(out),
        old_(context.program().routines[routine]),
        seeds_(std::move(seeds)),
        primal_(old_.body.size(), absent),
        tangent_(old_.body.size(), absent) {
    const std::vector<bool> written = written_locals(old_);
    for (std::size_t number = 0; number < written.size(); ++number) {
      const Local& local = old_.locals[number];
      locals_.push_back(out.add_local(local));
      const bool varies = written[number] && local.type == Type::real;
      local_shadows_.push_back(varies ? out.add_local({Type::real, local.length}) : absent);
    }
  }

  void run(bool with_leave) {
    for (at_ = 0; at_ < old_.body.size(); ++at_) {
      const Instruction& instruction = old_.body[at_];
      operands_.clear();
      tangents_.clear();
      for (const Value operand : old_.operands_of(instruction)) {
        operands_.push_back(primal_[operand]);
        tangents_.push_back(tangent_[operand]);
      }
      if (with_leave || instruction.op != Op::leave) step(instruction);
    }
  }

 private:
  Value or_zero(Value tangent) { return tangent != absent ? tangent : out_.real(0); }

  bool varies() const {
    return std::ranges::any_of(tangents_, [](Value tangent) { return tangent != absent; });
  }

  Value add(Value a, Value b) {
    return a == absent ? b : b == absent ? a : out_.apply(Op::add, a, b);
  }
  Value negate(Value a) { return a == absent ? a : out_.apply(Op::negate, a); }
  Value select(Value condition, Value a, Value b) {
    const Value if_true = or_zero(a);
    return out_.apply(Op::select, condition, if_true, or_zero(b));
  }

  Value term(Op op, int by) {
    const Value tangent = tangents_[by];
    if (tangent == absent) return absent;
    const Value b = operands_.size() > 1 ? operands_[1] : absent;
    const Value slope = partial(out_, op, by, operands_[0], b, primal_[at_]);
    const Value product = out_.apply(Op::multiply, slope, tangent);
    if (!may_have_infinite_slope(op)) return product;
    return select(out_.apply(Op::equal, tangent, out_.real(0)), absent, product);
  }

  Value pure_tangent(Op op) {
    switch (op) {
      case Op::negate: return negate(tangents_[0]);
      case Op::add: return add(tangents_[0], tangents_[1]);
      case Op::subtract: return add(tangents_[0], negate(tangents_[1]));
      case Op::min:
        return select(out_.apply(Op::less, operands_[0], operands_[1]), tangents_[0], tangents_[1]);
      case Op::max:
        return select(out_.apply(Op::less, operands_[1], operands_[0]), tangents_[0], tangents_[1]);
      case Op::select: return select(operands_[0], tangents_[1], tangents_[2]);
      case Op::floor:
      case Op::ceil: return absent;
      default: break;
    }
    Value sum = absent;
    for (int by = 0; by < arity(op); ++by) sum = add(sum, term(op, by));
    return sum;
  }

  void access_tangent(const Instruction& access) {
    if (access.op == Op::load && access.immediate == seeds_.slot && !is_indexed(access)) {
      if (seeds_.ones[access.element]) tangent_[at_] = out_.real(1);
      return;
    }
    const std::uint32_t shadow = is_local_access(access.op) ? local_shadows_[access.immediate]
                                                            : context_.shadow(access.immediate);
    if (shadow == absent) return;
    if (is_store(access.op)) operands_[0] = or_zero(tangents_[0]);
    tangent_[at_] = out_.emit(access.op, access.type, operands_, shadow, access.element);
  }

  void append_tangents(const Instruction& instruction) {
    for (const Value operand : old_.operands_of(instruction)) {
      if (old_.body[operand].type == Type::real) operands_.push_back(or_zero(tangent_[operand]));
    }
  }

  Value external_tangent(const Instruction& call) {
    std::vector<ExternalArgument> arguments;
    for (const Value operand : old_.operands_of(call)) {
      const Instruction& given = old_.body[operand];
      arguments.push_back(
          given.op == Op::reference
              ? ExternalArgument{true, locals_[given.immediate], local_shadows_[given.immediate]}
              : ExternalArgument{false, primal_[operand], tangent_[operand]});
    }
    return difference_external(out_, context_.program(), call.immediate, arguments);
  }

  void step(const Instruction& instruction) {
    const Op op = instruction.op;
    std::int64_t immediate = instruction.immediate;
    if (op == Op::solve) return context_.solve(out_, immediate);
    if (op == Op::call_external) tangent_[at_] = external_tangent(instruction);
    if (is_local_access(op) || op == Op::reference) immediate = locals_[immediate];
    const bool joint_call = op == Op::call && (varies() || context_.uses_block(immediate));
    if (joint_call) immediate = context_.joint(immediate);
    if (joint_call || op == Op::leave) append_tangents(instruction);

    primal_[at_] = out_.emit(op, instruction.type, operands_, immediate, instruction.element);

    if (joint_call) tangent_[at_] = primal_[at_];
    if (is_load(op) || is_store(op)) return access_tangent(instruction);
    if (instruction.type != Type::real) return;
    if (op == Op::argument) {
      tangent_[at_] = out_.emit(op, Type::real, {}, tangent_position(old_.arguments, immediate));
    } else if (op == Op::result && varies()) {
      const Instruction& call = old_.body[old_.operands[instruction.first]];
      const std::vector<Type>& results = context_.program().routines[call.immediate].results;
      tangent_[at_] = out_.emit(op, Type::real, operands_, tangent_position(results, immediate));
    } else if (is_pure(op) && varies()) {
      tangent_[at_] = pure_tangent(op);
    }
  }

  Differentiator& context_;
  Builder& out_;
  const Routine old_;
  Differentiator::Seeds seeds_;
  std::vector<Value> primal_;
  std::vector<Value> tangent_;  ///< For a call: the call itself, if it is of a joint routine.
  std::vector<std::uint32_t> locals_;
  std::vector<std::uint32_t> local_shadows_;
  Value at_ = 0;
  std::vector<Value> operands_;  ///< Of the present instruction, like `tangents_`.
  std::vector<Value> tangents_;
};

}  // namespace

Differentiator::Differentiator(Program& program) : program_(program) {}

Differentiator::Differentiator(Program& program, const std::vector<RoutineId>& roots)
    : program_(program), active_(program.slots.size()), shadows_(program.slots.size(), absent) {
  const CallGraph graph(program);
  uses_block_ = graph.containing({Op::load, Op::store, Op::solve});
  const auto written = [&](SlotId slot) { active_[slot] = program.slots[slot].type == Type::real; };
  for (const RoutineId routine : graph.below(roots)) {
    for (const Instruction& instruction : program.routines[routine].body) {
      if (instruction.op == Op::store) written(instruction.immediate);
      if (instruction.op != Op::solve) continue;
      const System& system = program.systems[instruction.immediate];
      if (system.kind == System::Kind::linear || system.kind == System::Kind::nonlinear) {
        written(system.unknowns);
        written(system.values);
      }
    }
  }
}

SlotId Differentiator::activate(SlotId slot, SlotId given) {
  active_[slot] = true;
  if (given != absent) shadows_[slot] = given;
  return shadow(slot);
}

SlotId Differentiator::shadow(SlotId slot) {
  if (slot >= active_.size() || !active_[slot]) return absent;
  if (shadows_[slot] == absent) {
    shadows_[slot] = program_.slots.size();
    program_.slots.push_back({"$tangent." + std::to_string(shadows_[slot]), Type::real,
                              Role::scratch, program_.slots[slot].length});
  }
  return shadows_[slot];
}

bool Differentiator::uses_block(RoutineId routine) const {
  return routine < uses_block_.size() && uses_block_[routine];
}

RoutineId Differentiator::joint(RoutineId routine) {
  if (const auto known = joints_.find(routine); known != joints_.end()) return known->second;
  const Routine& old = program_.routines[routine];
  Routine heading = {old.name + (uses_block(routine) ? "$in_block" : "$joint"),
                     with_tangents(old.arguments), with_tangents(old.results)};
  if (const auto shared = program_.find_routine(heading.name); shared && !uses_block(routine)) {
    return joints_[routine] = *shared;
  }
  const RoutineId id = joints_[routine] = add_routine(program_, std::move(heading));
  Builder out(program_, program_.routines[id]);
  Walk(*this, out, routine).run(true);
  program_.routines[id] = std::move(out).finish();
  return id;
}

void Differentiator::splice(Builder& out, RoutineId routine, const Seeds& seeds) {
  Walk(*this, out, routine, seeds).run(false);
}

}  // namespace derivative

RoutineId add_tangent_routine(Program& program, RoutineId routine) {
  const std::string name = program.routines[routine].name + "$tangent";
  if (const std::optional<RoutineId> known = program.find_routine(name)) return *known;
  const RoutineId joint = derivative::Differentiator(program).joint(routine);
  const std::vector<Type>& arguments = program.routines[joint].arguments;
  const std::size_t first = program.routines[routine].results.size();
  const std::size_t count = program.routines[joint].results.size() - first;

  Builder out(program, {name, arguments, std::vector(count, Type::real)});
  std::vector<Value> values;
  for (std::int64_t number = 0; number < std::ssize(arguments); ++number) {
    values.push_back(out.emit(Op::argument, arguments[number], {}, number));
  }
  const Value call = out.emit(Op::call, Type::none, values, joint);
  values.clear();
  for (std::size_t number = first; number < first + count; ++number) {
    values.push_back(out.emit(Op::result, Type::real, {call}, static_cast<std::int64_t>(number)));
  }
  out.emit(Op::leave, Type::none, values);
  return add_routine(program, std::move(out).finish());
}

}  // namespace looprig::ir
