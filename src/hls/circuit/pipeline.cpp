#include <fmt/core.h>

#include <map>

#include "hls/circuit/modules.hpp"
#include "hls/circuit/primitives.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Cell;
using fixedpoint::Primitive;
using rtl::Bits;

class Pipeline {
 public:
  Pipeline(rtl::Builder& builder, const fixedpoint::Unit& unit,
           std::span<const fixedpoint::Rom> roms, const Timed& timed)
      : builder_(builder), primitives_(builder, roms), cells_(unit.cells), timed_(timed) {
    for (std::size_t at = 0; at < unit.operand_widths.size(); ++at) {
      operands_.push_back(builder_.input(fmt::format("operand_{}", at), unit.operand_widths[at]));
    }
    for (std::size_t index = 0; index < timed.graph.tasks.size(); ++index) {
      compute(timed.graph.tasks[index], timed.schedule.begin[index].cycle);
    }
  }

  /// The wire's value for the operands that came `stage` edges ago.
  Bits value(Wire wire, int stage) {
    if (const auto known = values_.find({wire, stage}); known != values_.end()) {
      return known->second;
    }
    const Cell& cell = cells_[wire];
    if (cell.primitive == Primitive::input && stage == 0) return operands_[cell.index];
    const bool is_wiring = timed_.graph.task_of[wire] == none && cell.primitive != Primitive::input;
    return values_[{wire, stage}] = is_wiring
                                        ? primitives_.logic(cell, {}, operands_of(cell, stage))
                                        : delayed(wire, stage, value(wire, stage - 1));
  }

 private:
  std::vector<Bits> operands_of(const Cell& cell, int stage) {
    std::vector<Bits> operands;
    operands.reserve(cell.operands.size());
    for (const Wire operand : cell.operands) operands.push_back(value(operand, stage));
    return operands;
  }

  Bits delayed(Wire wire, int stage, const Bits& before) {
    const std::string name = fmt::format("{}_stage_{}", net_name(cells_[wire], wire), stage);
    Bits stored = builder_.flip_flops(name, rtl::width_of(before));
    builder_.load(stored, rtl::high, before);
    return stored;
  }

  void compute(const Task& task, int stage) {
    const Cell& cell = cells_[task.wire];
    const std::string name = net_name(cell, task.wire);
    const std::vector<Bits> operands = operands_of(cell, stage);
    values_[{task.wire, stage + task.latency}] =
        task.latency == 0
            ? primitives_.logic(cell, name, operands)
            : delayed(task.wire, stage + 1, primitives_.read(cell.index, true, name, operands[0]));
  }

  rtl::Builder& builder_;
  Primitives primitives_;
  const std::vector<Cell>& cells_;
  const Timed& timed_;
  std::vector<Bits> operands_;
  std::map<std::pair<Wire, int>, Bits> values_;
};

}  // namespace

rtl::Module pipeline_module(const std::string& name, const fixedpoint::Unit& unit,
                            std::span<const fixedpoint::Rom> roms, const Timed& timed,
                            rtl::Names names) {
  for (std::size_t at = 0; at < unit.operand_widths.size(); ++at) {
    names.claim(fmt::format("operand_{}", at));
  }
  const int latency = timed.schedule.cycles - 1;
  rtl::Builder builder(name,
                       fmt::format("The operator {}. Its result follows its operands by {} edges.",
                                   rtl::quoted(unit.name), latency),
                       std::move(names));
  builder.output("result", Pipeline(builder, unit, roms, timed).value(unit.result, latency));
  return std::move(builder).finish();
}

}  // namespace looprig::hls
