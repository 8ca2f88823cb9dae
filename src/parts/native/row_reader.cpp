#include "parts/native/row_reader.hpp"

#include <unordered_map>

namespace looprig::native {
namespace {

sim::Variability variability(const ir::Signal& signal) {
  switch (signal.variability) {
    case ir::Signal::Variability::parameter: return sim::Variability::parameter;
    case ir::Signal::Variability::discrete: return sim::Variability::discrete;
    case ir::Signal::Variability::continuous: break;
  }
  return sim::Variability::continuous;
}

}  // namespace

sim::ValueType value_type(ir::Type type) {
  if (type == ir::Type::real) return sim::ValueType::real;
  return type == ir::Type::boolean ? sim::ValueType::boolean : sim::ValueType::integer;
}

RowReader::RowReader(const Machine& machine, std::span<const std::uint32_t> recorded)
    : recorded_(recorded) {
  std::unordered_map<std::uint64_t, std::uint32_t> known;
  for (const std::uint32_t index : recorded) {
    const ir::Signal& signal = machine.program().signals[index];
    const bool is_parameter = signal.variability == ir::Signal::Variability::parameter;
    std::vector<Source>& sources = is_parameter ? parameters_ : variables_;
    const std::uint32_t position = machine.position(signal.address);
    const std::uint64_t key = std::uint64_t{position} * 2 + (is_parameter ? 1 : 0);
    const auto [place, is_new] = known.try_emplace(key, sources.size());
    const bool is_real = machine.program().slots[signal.address.slot].type == ir::Type::real;
    if (is_new) sources.push_back({position, is_real});
    places_.push_back(place->second);
  }
}

sim::Layout RowReader::layout(const Machine& machine) const {
  sim::Layout layout;
  for (std::size_t i = 0; i < recorded_.size(); ++i) {
    const ir::Signal& signal = machine.program().signals[recorded_[i]];
    layout.columns.push_back({signal.name, signal.unit, signal.description, value_type(signal.type),
                              variability(signal), places_[i], signal.negated});
  }
  for (const Source& source : parameters_) layout.parameters.push_back(source.read(machine));
  layout.row_size = variables_.size();
  return layout;
}

void RowReader::read(const Machine& machine, std::span<double> row) const {
  for (std::size_t i = 0; i < variables_.size(); ++i) row[i] = variables_[i].read(machine);
}

}  // namespace looprig::native
