#include <algorithm>

#include "ir/derivative/differentiator.hpp"
#include "ir/rewriter.hpp"

namespace looprig::ir::derivative {
namespace {

/// The cube root of the rounding error balances it against the error of a central difference.
constexpr double relative_step = 6e-6;
/// The size that an argument near zero is taken to have.
constexpr double least_size = 1e-3;

class Differences {
 public:
  Differences(Builder& out, const Program& program, std::uint32_t external,
              const std::vector<ExternalArgument>& arguments)
      : out_(out), external_(program.externals[external]), id_(external), arguments_(arguments) {}

  Value run() {
    const std::uint32_t result = out_.add_local({Type::real});
    out_.store_local(result, out_.real(0));
    const Value speed = fastest_change();
    out_.emit(Op::begin_if, Type::none, {out_.apply(Op::not_equal, speed, out_.real(0))});
    const Value step = out_.apply(Op::divide, out_.real(relative_step), speed);
    const Probe ahead = probe(step);
    const Probe behind = probe(out_.apply(Op::negate, step));
    const Value width = out_.apply(Op::add, step, step);
    const auto slope = [&](Value a, Value b) {
      return out_.apply(Op::divide, out_.apply(Op::subtract, a, b), width);
    };
    if (external_.result == Type::real) out_.store_local(result, slope(ahead.call, behind.call));
    for (std::size_t i = 0; i < arguments_.size(); ++i) {
      if (!external_.arguments[i].written || arguments_[i].tangent == absent) continue;
      emit_for_each(out_, length(i), [&](Value at) {
        const Value a = load_local(out_, ahead.locals[i], at);
        store_local(out_, arguments_[i].tangent, slope(a, load_local(out_, behind.locals[i], at)),
                    at);
      });
    }
    out_.emit(Op::end_if);
    return external_.result == Type::real ? out_.load_local(result) : absent;
  }

 private:
  struct Probe {
    Value call = absent;
    std::vector<std::uint32_t> locals;
  };

  std::uint32_t length(std::size_t argument) const {
    const std::uint32_t cells = external_.arguments[argument].length;
    return cells == External::empty_array ? 0 : cells;
  }

  /// The largest tangent, each relative to its argument.
  Value fastest_change() {
    const std::uint32_t fastest = out_.add_local({Type::real});
    out_.store_local(fastest, out_.real(0));
    const auto note = [&](Value primal, Value tangent) {
      const Value size = out_.apply(Op::abs, primal);
      const Value floor = out_.apply(Op::add, size, out_.real(least_size));
      const Value speed = out_.apply(Op::divide, out_.apply(Op::abs, tangent), floor);
      out_.store_local(fastest, out_.apply(Op::max, speed, out_.load_local(fastest)));
    };
    for (std::size_t i = 0; i < arguments_.size(); ++i) {
      const ExternalArgument& given = arguments_[i];
      if (given.tangent == absent) continue;
      if (!given.by_reference) note(given.primal, given.tangent);
      emit_for_each(out_, length(i), [&](Value at) {
        const Value primal = load_local(out_, given.primal, at);
        note(primal, load_local(out_, given.tangent, at));
      });
    }
    return out_.load_local(fastest);
  }

  /// Calls the function on copies of its arguments, moved by `step` along their tangents.
  Probe probe(Value step) {
    const auto moved = [&](Value primal, Value tangent) {
      if (tangent == absent) return primal;
      return out_.apply(Op::add, primal, out_.apply(Op::multiply, step, tangent));
    };
    Probe made = {absent, std::vector(arguments_.size(), absent)};
    std::vector<Value> operands;
    for (std::size_t i = 0; i < arguments_.size(); ++i) {
      const ExternalArgument& given = arguments_[i];
      if (!given.by_reference) {
        operands.push_back(moved(given.primal, given.tangent));
        continue;
      }
      made.locals[i] = out_.add_local({external_.arguments[i].type, length(i)});
      emit_for_each(out_, length(i), [&](Value at) {
        const Value tangent =
            given.tangent == absent ? absent : load_local(out_, given.tangent, at);
        store_local(out_, made.locals[i], moved(load_local(out_, given.primal, at), tangent), at);
      });
      operands.push_back(out_.emit(Op::reference, Type::object, {}, made.locals[i]));
    }
    made.call = out_.emit(Op::call_external, external_.result, operands, id_);
    return made;
  }

  Builder& out_;
  const External& external_;
  std::uint32_t id_;
  const std::vector<ExternalArgument>& arguments_;
};

}  // namespace

Value difference_external(Builder& out, const Program& program, std::uint32_t external,
                          const std::vector<ExternalArgument>& arguments) {
  const External& function = program.externals[external];
  const bool gives_reals =
      function.result == Type::real ||
      std::ranges::any_of(function.arguments, [](const External::Argument& argument) {
        return argument.written && argument.type == Type::real;
      });
  const bool varies = std::ranges::any_of(
      arguments, [](const ExternalArgument& argument) { return argument.tangent != absent; });
  return gives_reals && varies ? Differences(out, program, external, arguments).run() : absent;
}

}  // namespace looprig::ir::derivative
