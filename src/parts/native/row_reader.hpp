#pragma once

#include <span>
#include <vector>

#include "parts/native/machine.hpp"
#include "sim/observer.hpp"

namespace looprig::native {

/// `type` is a number or a Boolean.
sim::ValueType value_type(ir::Type type);

/// Maps recorded signals to the places of a row. Aliases share one.
class RowReader {
 public:
  /// `recorded` holds positions in `Program::signals`, and must outlive it.
  RowReader(const Machine& machine, std::span<const std::uint32_t> recorded);

  /// With the parameters' present values.
  sim::Layout layout(const Machine& machine) const;
  void read(const Machine& machine, std::span<double> row) const;

 private:
  struct Source {
    std::uint32_t position = 0;
    bool is_real = true;

    double read(const Machine& machine) const {
      return is_real ? machine[position].real() : static_cast<double>(machine[position].bits);
    }
  };

  std::span<const std::uint32_t> recorded_;
  std::vector<std::uint32_t> places_;  ///< For each recorded signal, in one of the next two.
  std::vector<Source> variables_;
  std::vector<Source> parameters_;
};

}  // namespace looprig::native
