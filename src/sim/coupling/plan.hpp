#pragma once

#include <optional>
#include <vector>

#include "sim/network.hpp"
#include "sim/stepped.hpp"

namespace looprig::sim {

/// What never changes about the coupling of a network's stepped parts. The other parts, which the
/// exact master carries, are called exact.
struct CouplingPlan {
  /// A wire into a stepped part.
  struct Link {
    enum class Timing : std::uint8_t {
      latest,    ///< A step gets the value that the source has by then.
      at_start,  ///< It gets the value from its own start.
      by_event,  ///< Instants deliver it.
    };

    WireId wire = 0;
    std::uint32_t port = 0;
    std::size_t target = 0;                  ///< Among the members, as is `source`.
    std::optional<std::size_t> source = {};  ///< Nothing for an exact part.
    Timing timing = Timing::latest;
    bool is_smooth = false;
    bool is_direct = false;   ///< A wired output of the target follows it.
    bool is_unknown = false;  ///< It closes a loop that is solved by iteration.
    /// The wires, in causal order, by which members' outputs reach it straight through exact parts.
    std::vector<WireId> relay = {};
  };
  struct Member {
    PartId id = 0;
    Part* part = nullptr;
    Stepped* side = nullptr;
    double period = 0;    ///< In seconds.
    bool splits = false;  ///< Its steps may end anywhere. All such members step together.
    std::size_t wave = 0;
    std::size_t first_link = 0;
    std::size_t end_link = 0;
  };

  std::vector<Member> members;  ///< In the order of their steps.
  /// The first member of each wave, and then their count. A wave's members may step at once.
  std::vector<std::size_t> waves;
  std::vector<Link> links;
  std::vector<std::size_t> unknowns;  ///< Among the links.
  std::vector<WireId> watched;        ///< Whose changes are located.

  /// So many waves are marked before a step, so that it can be tried again.
  std::size_t marked_waves = 0;
  /// So many decide where a step ends, by stopping early.
  std::size_t leading_waves = 0;
  bool is_closed = false;      ///< There are no exact parts.
  bool rewinds_loops = false;  ///< Else they are solved after each step.
  bool rejects_steps = false;
  bool foresees_events = false;  ///< By a trial step, before the exact parts move.

  /// Each says, in the user's names, where the coupling is not exact.
  std::vector<std::string> shortcomings;

  std::size_t wave_count() const { return waves.size() - 1; }
};

/// The parts have begun, and at least one is stepped.
CouplingPlan plan_coupling(const Network& network, const CouplingSettings& settings);

}  // namespace looprig::sim
