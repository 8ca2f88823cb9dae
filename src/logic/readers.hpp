#pragma once

#include "base/diagnostic.hpp"
#include "logic/netlist.hpp"

namespace looprig::chart::simulink {
class File;
}

namespace looprig::logic {

/// In seconds.
struct Delays {
  double unit = 1e-9;    ///< Of a delay that is a bare number.
  double otherwise = 0;  ///< Of a gate that states none.
};

/// The ISCAS format, with `'DELAY` after any gate. Throws `base::Error`.
Netlist parse_bench(const base::SourceFile& file, const Delays& delays, const base::Reporter& warn);

/// A block diagram of Boolean signals. Throws `base::Error`, also for any block that is no logic.
Netlist read_blocks(const chart::simulink::File& file);

/// A solver setting such as `StopTime`, if it is a finite number.
std::optional<double> solver_number(const chart::simulink::File& file, std::string_view name);

}  // namespace looprig::logic
