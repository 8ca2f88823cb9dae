#include "sim/own_clocks.hpp"

namespace looprig::sim {

OwnClocks::OwnClocks(Network& network, base::TimeBase base) : network_(&network), base_(base) {
  std::vector<std::string> irreversible;
  for (const bool can_restore : {true, false}) {
    for (PartId id = 0; id < network.size(); ++id) {
      const Interface& interface = network.part(id).interface();
      if (!interface.advances_itself || interface.can_restore != can_restore) continue;
      members_.push_back({id});
      if (!can_restore) irreversible.push_back(network.name(id));
    }
  }
  if (irreversible.size() > 1) {
    throw base::Error("unsupported", list_names(irreversible) +
                                         " keep their own time and cannot restore, so they cannot "
                                         "be coupled exactly");
  }
}

Time OwnClocks::advance(Time target) {
  for (Member& member : members_) {
    if (&member != &members_.back()) {
      auto archive = base::StateArchive::saving(member.checkpoint);
      network_->part(member.id).archive(archive);
    }
    target = advance(member, target);
  }
  for (Member& member : members_) {
    if (member.reached == target) continue;
    auto archive = base::StateArchive::restoring(member.checkpoint);
    network_->part(member.id).archive(archive);
    advance(member, target);
  }
  return target;
}

Time OwnClocks::advance(Member& member, Time target) {
  const std::optional<Time> reached = network_->part(member.id).advance(target);
  if (!reached) throw network_->failure(member.id, base_.seconds(target));
  member.reached = *reached;
  return *reached;
}

}  // namespace looprig::sim
