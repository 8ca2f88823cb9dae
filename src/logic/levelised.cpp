#include "logic/levelised.hpp"

#include <unordered_map>

#include "ir/builder.hpp"

namespace looprig::logic {
namespace {

using ir::Op;

/// Writes each distinct AND and XOR once. Inverters are carried along as a flag, and cost nothing
/// until an inverted value meets a plain one.
class RoutineWriter {
 public:
  RoutineWriter(const ir::Program& program, const Netlist& netlist,
                const std::vector<ir::Address>& sources, const char* name)
      : netlist_(netlist),
        sources_(sources),
        builder_(program, {.name = name, .exported = true}),
        literals_(netlist.gates.size()) {}

  ir::Routine write(std::span<const NetId> roots, ir::SlotId slot) && {
    std::vector<std::vector<std::uint32_t>> cells(netlist_.gates.size());
    for (std::uint32_t cell = 0; cell < roots.size(); ++cell) cells[roots[cell]].push_back(cell);
    for (const NetId net : order_towards(netlist_, roots).nets) {
      literals_[net] = evaluate(net);
      for (const std::uint32_t cell : cells[net])
        builder_.store({slot, cell}, value_of(literals_[net]));
    }
    return std::move(builder_).finish();
  }

 private:
  struct Literal {
    ir::Value value = 0;
    bool inverted = false;

    Literal flipped(bool flip) const { return {value, inverted != flip}; }
  };

  Literal evaluate(NetId net) {
    const Gate& gate = netlist_.gates[net];
    if (!gate.is_combinational()) return {builder_.load(sources_[net])};
    if (gate.inputs.empty())
      return {builder_.boolean(gate.function == Function::all), gate.inverts};
    // An OR is an AND of inverted inputs, inverted.
    const bool is_or = gate.function == Function::any;
    Literal result = literals_[gate.inputs[0]].flipped(is_or);
    for (const NetId input : std::span(gate.inputs).subspan(1)) {
      const Literal other = literals_[input].flipped(is_or);
      result = gate.function == Function::parity
                   ? Literal{shared(Op::not_equal, result.value, other.value),
                             result.inverted != other.inverted}
                   : both(result, other);
    }
    return result.flipped(is_or != gate.inverts);
  }

  Literal both(Literal a, Literal b) {
    if (a.inverted && b.inverted) return {shared(Op::logical_or, a.value, b.value), true};
    const ir::Value first = value_of(a);
    return {shared(Op::logical_and, first, value_of(b))};
  }

  ir::Value value_of(Literal literal) {
    return literal.inverted ? builder_.apply(Op::logical_not, literal.value) : literal.value;
  }

  ir::Value shared(Op op, ir::Value a, ir::Value b) {
    const auto key = [&](ir::Value value) -> std::uint64_t {
      const ir::Instruction& instruction = builder_.routine().body[value];
      const bool is_inverse = instruction.op == Op::logical_not;
      return is_inverse ? 2 * builder_.routine().operands_of(instruction)[0] + 1 : 2 * value;
    };
    const std::uint64_t pair = std::min(key(a), key(b)) << 32 | std::max(key(a), key(b));
    const auto [entry, is_new] = known_[op].try_emplace(pair);
    if (is_new) entry->second = builder_.apply(op, a, b);
    return entry->second;
  }

  const Netlist& netlist_;
  const std::vector<ir::Address>& sources_;
  ir::Builder builder_;
  std::vector<Literal> literals_;
  std::unordered_map<Op, std::unordered_map<std::uint64_t, ir::Value>> known_;
};

}  // namespace

Levelised levelise(const Netlist& netlist, std::span<const NetId> observed) {
  std::vector<ir::Address> sources(netlist.gates.size());
  for (std::uint32_t cell = 0; cell < netlist.inputs.size(); ++cell) {
    sources[netlist.inputs[cell]] = {Levelised::inputs, cell};
  }
  std::vector<NetId> next_values;
  std::vector<ir::Cell> start;
  for (NetId net = 0; net < netlist.gates.size(); ++net) {
    const Gate& gate = netlist.gates[net];
    if (gate.function != Function::flip_flop) continue;
    sources[net] = {Levelised::state, static_cast<std::uint32_t>(start.size())};
    next_values.push_back(gate.inputs[0]);
    start.push_back({gate.start ? 1 : 0});
  }

  ir::Program program;
  program.name = netlist.name;
  const auto add_slot = [&](const char* name, ir::Role role, std::size_t length) {
    program.slots.push_back({name, ir::Type::boolean, role, static_cast<std::uint32_t>(length)});
  };
  add_slot("inputs", ir::Role::input, netlist.inputs.size());
  add_slot("state", ir::Role::state, start.size());
  add_slot("next_state", ir::Role::output, start.size());
  add_slot("outputs", ir::Role::output, observed.size());
  program.slots[Levelised::state].initial = std::move(start);
  program.routines = {
      RoutineWriter(program, netlist, sources, "next_state")
          .write(next_values, Levelised::next_state),
      RoutineWriter(program, netlist, sources, "outputs").write(observed, Levelised::outputs)};
  return {std::move(program)};
}

}  // namespace looprig::logic
