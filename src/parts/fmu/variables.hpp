#pragma once

#include "parts/fmu/bank.hpp"
#include "parts/fmu/fmu.hpp"

namespace looprig::fmu {

/// One scalar of a variable.
struct Element {
  std::size_t variable = 0;
  std::size_t index = 0;  ///< With the last dimension running fastest.
};

/// An FMU's variables, at the sizes and with the start values that the user has chosen.
class Variables {
 public:
  /// Throws `base::Error` if a start value does not fit. The model must outlive this.
  Variables(const fmi::ModelDescription& model, const std::vector<Start>& starts);

  std::size_t count() const { return model_.variables.size(); }
  const fmi::Variable& operator[](std::size_t variable) const { return model_.variables[variable]; }
  const std::vector<std::string>& start_of(std::size_t variable) const;
  std::vector<std::size_t> shape(std::size_t variable) const;
  std::size_t size(std::size_t variable) const;
  std::vector<Element> elements(std::size_t variable) const;
  std::string name(Element element) const;
  sim::ValueType value_type(std::size_t variable) const;

  void add_to(Bank& bank, std::size_t variable) const {
    bank.add((*this)[variable], size(variable));
  }
  Slot slot(Bank& bank, Element element) const {
    return bank.slot((*this)[element.variable], element.index);
  }
  /// Puts a variable's start values in the bank that holds it.
  void fill(Bank& bank, std::size_t variable) const;

  /// The calls that give the user's values: in configuration mode, before initialisation mode,
  /// before it or in it, and in it.
  Calls set_structure() { return structure_.calls(fmi::Op::set); }
  Calls set_starts() { return starts_.calls(fmi::Op::set); }
  Calls set_parameters() { return parameters_.calls(fmi::Op::set); }
  Calls set_inputs() { return inputs_.calls(fmi::Op::set); }

  /// Reads the parameters back, so that `lost_parameters` can tell which have other values now.
  Calls get_parameters() { return read_back_.calls(fmi::Op::get); }
  std::vector<std::size_t> lost_parameters();

 private:
  void apply(const Start& start);
  Bank& bank_of(std::size_t variable);

  const fmi::ModelDescription& model_;
  std::map<std::size_t, std::vector<std::string>> chosen_;
  Bank structure_;
  Bank starts_;
  Bank parameters_;
  Bank read_back_;
  Bank inputs_;
};

}  // namespace looprig::fmu
