#include "base/names.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {
namespace {

Loaded load_as_fmu(const Loading& loading) {
  FmuSource source =
      load_fmu(loading.part, loading.description, loading.tapped, loading.selection, loading.warn);
  fmu::FmuPart* part = source.part.get();
  return {.part = std::move(source.part),
          .model = part->model().name,
          .facts = std::move(source.summary),
          .experiment = source.facts.experiment,
          .variable_names = base::names_of(part->model().variables),
          .wired = [part](sim::Network& network,
                          sim::PartId id) { part->keep_wired_ports(network, id); },
          .fmu = std::move(source.facts)};
}

}  // namespace

Kind fmu_kind() {
  return {.name = "fmu",
          .extensions = {".fmu"},
          .keys = {"interface", "step", "isolate", "timeout", "event_mode"},
          .load = load_as_fmu};
}

}  // namespace looprig::rig
