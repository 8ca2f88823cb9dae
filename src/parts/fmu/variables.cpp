#include "parts/fmu/variables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "fmi/xml.hpp"

namespace looprig::fmu {
namespace {

/// Keeps a damaged description from taking all memory.
constexpr double most_elements = 1e7;

}  // namespace

Variables::Variables(const fmi::ModelDescription& model, const std::vector<Start>& starts)
    : model_(model) {
  for (const bool structural : {true, false}) {
    for (const Start& start : starts) {
      if (structural == ((*this)[start.variable].causality == fmi::Causality::structural_parameter))
        apply(start);
    }
  }
  for (const auto& [variable, values] : chosen_) {
    add_to(bank_of(variable), variable);
    if (&bank_of(variable) == &parameters_) add_to(read_back_, variable);
  }
  // Of two aliases, the one that was given last wins.
  for (const Start& start : starts) fill(bank_of(start.variable), start.variable);
}

Bank& Variables::bank_of(std::size_t variable) {
  const fmi::Causality causality = (*this)[variable].causality;
  if (causality == fmi::Causality::structural_parameter) return structure_;
  if (causality == fmi::Causality::parameter) return parameters_;
  return causality == fmi::Causality::input && model_.version > 1 ? inputs_ : starts_;
}

std::vector<std::size_t> Variables::lost_parameters() {
  const auto is_lost = [&](Element element) {
    const Slot given = slot(parameters_, element);
    const Slot kept = slot(read_back_, element);
    if (!is_real(given.type)) return given.read() != kept.read();
    // An FMU may keep its reals in single precision.
    return std::abs(given.number() - kept.number()) > 1e-6 * std::abs(given.number());
  };
  std::vector<std::size_t> lost;
  for (const auto& [variable, values] : chosen_) {
    if (&bank_of(variable) == &parameters_ && std::ranges::any_of(elements(variable), is_lost))
      lost.push_back(variable);
  }
  return lost;
}

void Variables::apply(const Start& start) {
  const fmi::Variable& variable = (*this)[start.variable];
  const auto invalid = [&](const std::string& why) {
    return base::Error("invalid-value", variable.name + " " + why, start.place);
  };
  if (!variable.is_settable)
    throw invalid("is constant or calculated by the FMU, and cannot be set");
  Bank trial;
  trial.add(variable, 1);
  for (const std::string& word : start.values) {
    if (!trial.slot(variable, 0).parse(word)) {
      throw invalid(
          fmt::format("is of the type {}, and cannot be '{}'", name_of(variable.type), word));
    }
  }
  const std::size_t wanted = start.element.empty() ? size(start.variable) : 1;
  if (start.values.size() != 1 && start.values.size() != wanted) {
    throw invalid(fmt::format("takes {} value{}, not {}", wanted, wanted == 1 ? "" : "s",
                              start.values.size()));
  }
  if (start.element.empty()) {
    chosen_[start.variable] = start.values;
    return;
  }
  std::vector<std::string> values = start_of(start.variable);
  if (values.size() == 1) values.resize(size(start.variable), values.front());
  if (values.size() != size(start.variable))
    throw invalid("has changed its size, so it must be given as a whole");
  for (const Element element : elements(start.variable)) {
    if (name(element) != start.element) continue;
    values[element.index] = start.values.front();
    chosen_[start.variable] = std::move(values);
    return;
  }
  throw invalid("has no element " + start.element);
}

const std::vector<std::string>& Variables::start_of(std::size_t variable) const {
  const auto chosen = chosen_.find(variable);
  return chosen != chosen_.end() ? chosen->second : (*this)[variable].start;
}

void Variables::fill(Bank& bank, std::size_t variable) const {
  const std::vector<std::string>& values = start_of(variable);
  if (values.empty()) return;
  for (const Element element : elements(variable))
    slot(bank, element).parse(values[element.index % values.size()]);
}

std::vector<std::size_t> Variables::shape(std::size_t variable) const {
  std::vector<std::size_t> sizes;
  double product = 1;
  for (const fmi::Dimension& dimension : (*this)[variable].dimensions) {
    auto size = static_cast<double>(dimension.size);
    if (dimension.parameter) {
      const std::vector<std::string>& values = start_of(*dimension.parameter);
      size = values.empty() ? -1 : fmi::parse_real(values.front()).value_or(-1);
    }
    product *= size;
    if (!(size >= 0 && size <= most_elements && product <= most_elements)) {
      throw base::Error("invalid-value", fmt::format("the size of {} must be between 0 and {}",
                                                     (*this)[variable].name, most_elements));
    }
    sizes.push_back(static_cast<std::size_t>(size));
  }
  return sizes;
}

std::size_t Variables::size(std::size_t variable) const {
  std::size_t product = 1;
  for (const std::size_t size : shape(variable)) product *= size;
  return product;
}

std::vector<Element> Variables::elements(std::size_t variable) const {
  std::vector<Element> all(size(variable));
  for (std::size_t index = 0; index < all.size(); ++index) all[index] = {variable, index};
  return all;
}

std::string Variables::name(Element element) const {
  const std::vector<std::size_t> sizes = shape(element.variable);
  std::string subscripts;
  for (auto size = sizes.rbegin(); size != sizes.rend(); element.index /= *size++) {
    subscripts =
        fmt::format("{}{}{}", element.index % *size + 1, subscripts.empty() ? "" : ",", subscripts);
  }
  return (*this)[element.variable].name + (sizes.empty() ? "" : "[" + subscripts + "]");
}

sim::ValueType Variables::value_type(std::size_t variable) const {
  const fmi::Type type = (*this)[variable].type;
  if (is_real(type)) return sim::ValueType::real;
  if (is_integer(type)) return sim::ValueType::integer;
  return is_text(type) ? sim::ValueType::text : sim::ValueType::boolean;
}

}  // namespace looprig::fmu
