#pragma once

#include "parts/digital/simulator.hpp"
#include "parts/digital/workshop.hpp"

namespace looprig::rtl {

struct Verilated {
  std::string top;
  digital::Pins pins;
  bool can_save = false;
  std::vector<std::string> warnings;
  std::string shared_object;  ///< It exports `Model* looprig_make_model()`.
};

/// From the cache if possible. Throws `base::Error`.
Verilated verilate(const digital::Sources& sources);

}  // namespace looprig::rtl
