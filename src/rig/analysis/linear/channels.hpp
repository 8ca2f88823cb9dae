#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/fidelity.hpp"
#include "rig/analysis/linear/linearisation.hpp"

namespace looprig::rig {

/// One entry of a coupling's matrix of transfer functions.
struct Channel {
  std::string from;
  std::string to;
  bool is_direct = true;  ///< Else it is crosstalk.
  analysis::Transfer transfer = {};
  std::vector<std::string> elements = {};  ///< What it is made of, such as "delay 2 ms".

  void append(const analysis::Transfer& next, std::string element);
};

/// What counts as a rig's coupling.
struct ChannelOptions {
  linear::Coupling coupling = {};
  std::vector<sim::PartId> filters = {};  ///< Parts that belong to the coupling.
  double sampling_factor = 1;             ///< On the periods of sampled outputs.
};

/// One for each wire from a part to a part, with its holds and delays, and for each way through a
/// filter. Throws `base::Error` for a filter that has no transfer functions.
std::vector<Channel> channels_of(Linearisation& linearisation, const ChannelOptions& options);

/// The Frobenius norm of the channels' distances.
double transparency_of(std::span<const Channel> channels, std::span<const double> weights = {});

}  // namespace looprig::rig
