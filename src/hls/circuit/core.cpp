#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "hls/circuit/controller.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/circuit/modules.hpp"
#include "hls/circuit/primitives.hpp"
#include "hls/schedule/binding.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Cell;
using fixedpoint::Primitive;
using fixedpoint::Signal;
using rtl::Bit;
using rtl::Bits;

std::vector<SharedUnit> shared_units(const Allocation& allocation, const Plan& plan,
                                     Scheduler scheduler) {
  std::vector<int> units = allocation.units;
  if (scheduler == Scheduler::force_directed) {
    for (int pool = 0; pool < static_cast<int>(units.size()); ++pool) {
      units[pool] = peak_use(plan.graph, plan.schedule, pool);
    }
  }
  return bind_units(allocation.netlist, plan, units);
}

Bit handshake_inputs(rtl::Builder& builder) {
  builder.reset_by(builder.input("rst", 1, "synchronous")[0]);
  return builder.input("start", 1, "begins a step, unless busy; the inputs are read now")[0];
}

class Core {
 public:
  Core(const Allocation& allocation, const Plan& plan, const rtl::Names& names, Design& design)
      : netlist_(allocation.netlist),
        plan_(plan),
        design_(design),
        units_(shared_units(allocation, plan, design.options.scheduler)),
        storage_(bind_registers(netlist_, plan, units_, design.options.pack_registers)),
        builder_(design.core,
                 fmt::format("One step of {} in {} clock cycles.", rtl::quoted(netlist_.name),
                             plan.schedule.cycles),
                 names),
        primitives_(builder_, netlist_.roms),
        controller_(builder_, design.options.control, plan.schedule.cycles,
                    handshake_inputs(builder_)),
        fresh_(netlist_.cells.size()),
        held_(netlist_.cells.size()),
        unit_names_(plan.graph.tasks.size()) {}

  rtl::Module build(const std::vector<std::string>& pipelines) && {
    declare_sources();
    declare_holders();
    builder_.section("Shared units");
    for (std::size_t index = 0; index < units_.size(); ++index) share(index, pipelines);
    compute();
    builder_.section("Values that outlive their cycle");
    load_holders();
    commit();
    flag_overflows();
    controller_.finish(device_of(design_.options.target).lut_inputs);
    design_.control_bits = controller_.control_bits();
    design_.microcode_bits = controller_.microcode_bits();
    return std::move(builder_).finish();
  }

 private:
  int cycles() const { return plan_.schedule.cycles; }

  Bits value(Wire wire, int cycle) {
    const Cell& cell = netlist_.cells[wire];
    if (cell.primitive == Primitive::parameter) return parameters_[cell.index];
    if (cell.primitive == Primitive::state) return states_[cell.index];
    if (plan_.graph.task_of[wire] != none || cell.primitive == Primitive::input) {
      return cycle == ready_cycle(plan_, wire) ? fresh_[wire] : held_[wire];
    }
    Bits& known = wiring_[{wire, cycle}];
    if (known.empty()) known = primitives_.logic(cell, {}, operands_of(cell, cycle));
    return known;
  }

  std::vector<Bits> operands_of(const Cell& cell, int cycle) {
    std::vector<Bits> operands;
    operands.reserve(cell.operands.size());
    for (const Wire operand : cell.operands) operands.push_back(value(operand, cycle));
    return operands;
  }

  std::vector<Bits> ports(const std::vector<std::string>& names,
                          const std::vector<Signal>& signals) {
    std::vector<Bits> bits;
    for (std::size_t at = 0; at < signals.size(); ++at) {
      bits.push_back(builder_.input(names[at], signals[at].format.width, describe(signals[at])));
    }
    return bits;
  }

  void declare_sources() {
    const std::vector<Bits> inputs = ports(design_.inputs, netlist_.inputs);
    parameters_ = ports(design_.parameters, netlist_.parameters);
    for (const Signal& state : netlist_.registers) {
      states_.push_back(builder_.flip_flops("state_" + rtl::identifier(state.name, "x"),
                                            state.format.width, state.start, describe(state)));
    }
    for (Wire wire = 0; wire < netlist_.cells.size(); ++wire) {
      const Cell& cell = netlist_.cells[wire];
      if (cell.primitive == Primitive::input) fresh_[wire] = inputs[cell.index];
    }
  }

  void declare_holders() {
    for (const std::vector<Lifetime>& values : storage_.registers) {
      int width = 1;
      for (const Lifetime& life : values) width = std::max(width, netlist_.cells[life.wire].width);
      const Wire first = values.front().wire;
      holders_.push_back(builder_.flip_flops(values.size() == 1
                                                 ? net_name(netlist_.cells[first], first) + "_held"
                                                 : fmt::format("shared_{}", holders_.size()),
                                             width));
      for (const Lifetime& life : values) {
        held_[life.wire] = rtl::resized(holders_.back(), netlist_.cells[life.wire].width);
      }
      design_.held_values += static_cast<int>(values.size());
    }
    design_.held_registers = static_cast<int>(holders_.size());
    for (const Task& task : plan_.graph.tasks) {
      const Cell& cell = netlist_.cells[task.wire];
      if (cell.primitive != Primitive::rom || task.latency == 0) continue;
      fresh_[task.wire] = held_[task.wire] =
          builder_.flip_flops(net_name(cell, task.wire), cell.width);
    }
  }

  void share(std::size_t index, const std::vector<std::string>& pipelines) {
    const SharedUnit& unit = units_[index];
    const bool multiplies = unit.pool == static_cast<int>(pipelines.size());
    const std::string name = fmt::format(
        "{}_unit_{}",
        multiplies ? "multiply" : rtl::identifier(netlist_.units[unit.pool].name, "x"), index);
    std::vector<Bits> operands;
    for (std::size_t port = 0; port < unit.uses.front().operands.size(); ++port) {
      std::vector<Bits> values(cycles());
      for (const SharedUnit::Use& use : unit.uses) {
        const int cycle = plan_.schedule.begin[use.task].cycle;
        values[cycle] = value(use.operands[port], cycle);
      }
      operands.push_back(controller_.multiplex(fmt::format("{}_port_{}", name, port), values));
    }
    const Bits result = multiplies ? product(builder_, name, operands[0], operands[1])
                                   : instantiate(unit.pool, pipelines[unit.pool], name, operands);
    for (const SharedUnit::Use& use : unit.uses) {
      const Wire wire = plan_.graph.tasks[use.task].wire;
      fresh_[wire] = rtl::resized(result, netlist_.cells[wire].width);
      unit_names_[use.task] = name;
    }
  }

  Bits instantiate(int pool, const std::string& module, const std::string& name,
                   const std::vector<Bits>& operands) {
    const fixedpoint::Unit& unit = netlist_.units[pool];
    const int instance = builder_.instance(module, name);
    for (std::size_t port = 0; port < operands.size(); ++port) {
      builder_.connect_input(instance, fmt::format("operand_{}", port),
                             rtl::resized(operands[port], unit.operand_widths[port]));
    }
    return builder_.connect_output(instance, "result", unit.cells[unit.result].width);
  }

  void compute() {
    std::vector<std::vector<std::size_t>> tasks(cycles());
    for (std::size_t index = 0; index < plan_.graph.tasks.size(); ++index) {
      tasks[plan_.schedule.begin[index].cycle].push_back(index);
    }
    for (int cycle = 0; cycle < cycles(); ++cycle) {
      builder_.section(fmt::format("Cycle {}", cycle));
      for (const std::size_t index : tasks[cycle]) {
        const Task& task = plan_.graph.tasks[index];
        if (task.pool == none) compute(task, cycle);
        record(index);
      }
    }
  }

  void compute(const Task& task, int cycle) {
    const Cell& cell = netlist_.cells[task.wire];
    const std::string name = net_name(cell, task.wire);
    const std::vector<Bits> operands = operands_of(cell, cycle);
    if (task.latency == 0) {
      fresh_[task.wire] = primitives_.logic(cell, name, operands);
    } else {
      builder_.load(held_[task.wire], controller_.during({cycle}),
                    primitives_.read(cell.index, true, name + "_read", operands[0]));
    }
  }

  void record(std::size_t index) {
    const Wire wire = plan_.graph.tasks[index].wire;
    const Cell& cell = netlist_.cells[wire];
    const auto in_cycles = [&](Moment moment) {
      return moment.cycle + std::min(1.0, moment.time * 1e-12 * plan_.clock);
    };
    const Moment begin = plan_.schedule.begin[index];
    design_.schedule.push_back({net_name(cell, wire),
                                cell.primitive == Primitive::call
                                    ? netlist_.units[cell.index].name
                                    : std::string(name_of(cell.primitive)),
                                unit_names_[index], cell.width, begin.cycle, in_cycles(begin),
                                in_cycles(plan_.schedule.end[index])});
  }

  void load_holders() {
    for (std::size_t index = 0; index < holders_.size(); ++index) {
      std::vector<Bits> values(cycles());
      std::vector<int> loads;
      for (const Lifetime& life : storage_.registers[index]) {
        values[life.born] = fresh_[life.wire];
        loads.push_back(life.born);
      }
      widen_to_one_source(values);
      const Bits& holder = holders_[index];
      const Bits next = controller_.multiplex(builder_.name_of(holder[0]) + "_next", values);
      builder_.load(holder, controller_.during(loads), rtl::resized(next, rtl::width_of(holder)));
    }
  }

  /// The narrower results of one unit are the low bits of its widest, and need no multiplexer.
  static void widen_to_one_source(std::vector<Bits>& values) {
    const Bits widest =
        *std::max_element(values.begin(), values.end(),
                          [](const Bits& a, const Bits& b) { return a.size() < b.size(); });
    for (Bits& value : values) {
      if (!value.empty() && std::equal(value.begin(), value.end(), widest.begin())) value = widest;
    }
  }

  void commit() {
    for (std::size_t at = 0; at < states_.size(); ++at) {
      const int cycle = storage_.commits[at];
      builder_.load(states_[at], controller_.executing(cycle),
                    value(netlist_.registers[at].source, cycle));
    }
    const Bit ending = controller_.executing(cycles() - 1);
    const Bit done = builder_.flag("ended");
    builder_.load({done}, rtl::high, {ending});
    builder_.output("busy", {builder_.invert(controller_.during({0}))});
    builder_.output("ending", {ending}, "this is a step's last cycle");
    builder_.output("done", {done}, "for one cycle: the outputs are new");
    for (std::size_t at = 0; at < netlist_.outputs.size(); ++at) {
      const Signal& output = netlist_.outputs[at];
      const Bits shown =
          builder_.flip_flops(design_.outputs[at] + "_held", output.format.width, output.start);
      builder_.load(shown, ending, value(output.source, cycles() - 1));
      builder_.output(design_.outputs[at], shown, describe(output));
    }
  }

  /// Each cause has its own flip-flop, which keeps the tree that joins them off the step's paths.
  void flag_overflows() {
    Bits seen;
    for (const Wire wire : netlist_.overflows) {
      const int cycle = ready_cycle(plan_, wire);
      seen.push_back(builder_.flag(fmt::format("overflow_{}", wire)));
      builder_.load({seen.back()}, controller_.executing(cycle),
                    {builder_.any({seen.back(), value(wire, cycle)[0]})});
    }
    builder_.output("overflow", {builder_.any(seen)}, "a value left its format since the reset");
  }

  const fixedpoint::Netlist& netlist_;
  const Plan& plan_;
  Design& design_;
  std::vector<SharedUnit> units_;
  Storage storage_;
  rtl::Builder builder_;
  Primitives primitives_;
  Controller controller_;
  std::vector<Bits> parameters_;
  std::vector<Bits> states_;
  std::vector<Bits> holders_;
  std::vector<Bits> fresh_;  ///< For each task and input: its value in the cycle that makes it,
  std::vector<Bits> held_;   ///< and later.
  std::map<std::pair<Wire, int>, Bits> wiring_;
  std::vector<std::string> unit_names_;
};

}  // namespace

void add_core(const Allocation& allocation, const Plan& plan, const rtl::Names& names,
              Design& design, rtl::Library& library) {
  const fixedpoint::Netlist& netlist = allocation.netlist;
  rtl::Names taken = names;
  std::vector<std::string> pipelines;
  for (std::size_t at = 0; at < netlist.units.size(); ++at) {
    pipelines.push_back(taken.claim(
        fmt::format("{}_{}_unit", stem_of(design), rtl::identifier(netlist.units[at].name, "x"))));
    library.modules.push_back(pipeline_module(pipelines.back(), netlist.units[at], netlist.roms,
                                              plan.pipelines[at], taken));
  }
  library.modules.push_back(Core(allocation, plan, taken, design).build(pipelines));
}

}  // namespace looprig::hls
