#include "sim/instant.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::sim {
namespace {

constexpr int most_microsteps = 2000;

}  // namespace

Instant::Instant(Network& network, base::TimeBase base)
    : network_(&network), base_(base), order_(network.firing_order()), status_(network.size()) {}

void Instant::wake_all() {
  for (Status& status : status_) status.stale = true;
}

void Instant::settle(Time now, bool terminal) {
  now_ = now;
  terminal_ = terminal;
  for (const PartId id : order_) {
    status_[id] = {.stale = status_[id].stale, .disturbance = {}};
    if (status_[id].stale) enter(id);
  }
  for (int microstep = 0;; ++microstep) {
    find_fixed_point();
    if (commit()) break;
    if (microstep == most_microsteps) throw chattering_error();
  }
  for (const PartId id : order_) {
    if (status_[id].entered) status_[id].disturbance = network_->part(id).leave();
  }
}

void Instant::enter(PartId id) {
  status_[id].entered = true;
  if (!network_->part(id).enter(now_, terminal_)) throw network_->failure(id, base_.seconds(now_));
}

void Instant::fire(PartId id) {
  Status& status = status_[id];
  status.stale = false;
  status.fired = true;
  status.failed = !network_->part(id).fire();
  if (status.failed) return;
  for (const WireId wire : network_->wires_from(id)) {
    const Value value = network_->offered(wire);
    if (value == network_->delivered(wire)) continue;
    const PartId target = network_->wires()[wire].to.part;
    if (!status_[target].entered) enter(target);
    network_->deliver(wire, value);
    status_[target].stale = true;
  }
}

bool Instant::any_stale() const { return std::ranges::any_of(status_, &Status::stale); }

/// A part may fail while its inputs are provisional; only a failure at the fixed point counts.
void Instant::find_fixed_point() {
  // Without a loop, each sweep makes at least one more wire final.
  std::size_t sweeps_left = network_->wires().size() + 2;
  do {
    if (sweeps_left-- == 0) throw loop_error();
    for (const PartId id : order_) {
      if (status_[id].stale) fire(id);
    }
  } while (any_stale());
  for (const PartId id : order_) {
    if (status_[id].failed) throw network_->failure(id, base_.seconds(now_));
  }
}

/// Whether every part has settled.
bool Instant::commit() {
  bool settled = true;
  for (const PartId id : order_) {
    Status& status = status_[id];
    if (!status.fired) continue;
    status.fired = false;
    Part& part = network_->part(id);
    const Commit outcome = part.commit();
    if (outcome == Commit::failed) throw network_->failure(id, base_.seconds(now_));
    status.stale = outcome == Commit::unsettled;
    settled = settled && !status.stale;
  }
  return settled;
}

base::Error Instant::loop_error() {
  std::vector<std::string> names;
  for (const PartId id : order_) {
    if (!status_[id].stale) continue;
    std::vector<Value> before;
    for (const WireId wire : network_->wires_from(id)) before.push_back(network_->delivered(wire));
    fire(id);
    for (std::size_t i = 0; i < before.size(); ++i) {
      const WireId wire = network_->wires_from(id)[i];
      if (before[i] == network_->delivered(wire)) continue;
      names.push_back(network_->output_name(network_->wires()[wire].from));
    }
  }
  return base::Error("causality-loop",
                     fmt::format("at {}: {} depend on each other, and find no fixed point",
                                 base::format_seconds(base_.seconds(now_)), list_names(names)))
      .during_run();
}

/// Runs some more microsteps, to see what takes part.
base::Error Instant::chattering_error() {
  constexpr int watched_microsteps = 24;
  std::vector<std::string> names;
  for (int microstep = 0; microstep < watched_microsteps; ++microstep) {
    for (const PartId id : order_) {
      if (!status_[id].stale) continue;
      Part& part = network_->part(id);
      if (const auto cause = part.diagnose())
        return network_->blame(id, *cause, base_.seconds(now_));
      names.push_back(network_->qualified(id, part.unsettled_signal()));
    }
    find_fixed_point();
    commit();
  }
  return base::Error(
             "chattering",
             fmt::format("at {}: events follow each other without end, and keep changing {}",
                         base::format_seconds(base_.seconds(now_)), list_names(names)))
      .help("no values of these signals agree with their own previous values")
      .during_run();
}

}  // namespace looprig::sim
