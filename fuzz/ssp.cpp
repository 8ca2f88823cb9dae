#include "rig/ssp/ssp.hpp"
#include "harness/harness.hpp"
#include "parts/fmu/fmu.hpp"

namespace looprig::fuzz {

/// A system, then after a line `INNER` the file `inner.ssd`, and after `VALUES` `values.ssv`. Its
/// components may name `part.fmu`, which is never loaded.
void fuzz_ssp(std::string_view input) {
  static const auto session = std::make_shared<fmu::Session>();
  [[maybe_unused]] static const std::string part = scratch_file("part.fmu", "");
  if (may_leave_folder(input, "source=") || may_leave_folder(input, "source ")) return;
  const auto [systems, values] = split_at(input, "\nVALUES\n");
  const auto [outer, inner] = split_at(systems, "\nINNER\n");
  scratch_file("inner.ssd", inner);
  scratch_file("values.ssv", values);
  const rig::Description description = rig::read_system(scratch_file("in.ssd", outer), "", session);
  require(!description.parts.empty(), "a system has a component");
  for (const rig::PartDescription& component : description.parts) {
    for (const rig::Setting& wire : component.inputs) {
      if (wire.route) wire.route->resolve({wire.value}, {wire.name}, wire.value_place);
    }
    for (const rig::Binding& binding : component.bindings)
      binding.route.resolve({binding.name}, {binding.name}, binding.place);
  }
}

}  // namespace looprig::fuzz
