#pragma once

#include <map>

#include "parts/digital/simulator.hpp"
#include "parts/digital/workshop.hpp"

namespace looprig::systemc {

/// A SystemC model within a program that speaks `runtime/protocol.hpp`.
struct Wrapped {
  std::string top;
  digital::Pins pins;
  /// The public members that can be set, each a `number`, `whole`, `flag` or `time`.
  std::map<std::string, std::string> parameters;
  bool is_target = false;  ///< It has a TLM-2.0 target socket.
  double resolution = 0;   ///< Of the kernel's time, in seconds.
  std::string program;
};

/// Builds it, or takes it from the cache. `arguments` are C++ expressions that the constructor gets
/// after the name. The sources' parameters play no part. Throws `base::Error`.
Wrapped wrap(digital::Sources sources, const std::vector<std::string>& arguments);

/// Writes the program into a folder, and returns its path.
std::string install(std::string_view program, const base::TemporaryFolder& folder);

}  // namespace looprig::systemc
