#include <fmt/core.h>

#include <algorithm>

#include "base/process.hpp"
#include "hls/files.hpp"
#include "rig/kinds/rtl_kind.hpp"
#include "rig/synthesis/flow.hpp"

namespace looprig::rig {
namespace {

FlowOptions read_options(const Option& keys) {
  FlowOptions options;
  if (const Option* key = keys.find("step")) options.step = key->as_positive_seconds();
  if (const Option* key = keys.find("accuracy")) {
    options.sizing.accuracy = static_cast<int>(std::clamp<std::int64_t>(key->as_integer(), 0, 99));
  }
  if (const Option* key = keys.find("margin")) options.sizing.margin = key->as_number();
  if (const Option* key = keys.find("method"))
    options.method = fixedpoint::method_named(key->as_text());
  if (const Option* key = keys.find("arithmetic")) {
    options.sizing.arithmetic = fixedpoint::parse_arithmetic(key->as_text());
  }
  if (const Option* key = keys.find("clock")) options.hardware.clock = key->as_quantity("Hz");
  for (const Option& file : keys.list_at("stimulus")) options.stimuli.push_back(file.as_path());
  for (const Option& name : keys.list_at("wrap")) options.wrapped.push_back(name.as_text());
  return options;
}

Loaded load(const Loading& loading) {
  const FlowOptions options = read_options(loading.part.options);
  Description description = loading.description;
  use_models(description);
  const std::string& name = loading.part.name;
  const PartDescription& part = *std::ranges::find(description.parts, name, &PartDescription::name);
  const auto wants = [&](const std::string& signal) { return loading.records(signal, true); };
  Subject subject = make_subject(description, part, wants, options.step, loading.warn);
  require_outputs(subject);
  const Discretised discretised =
      discretise_subject(std::move(subject), description, name, options, loading.warn);
  const fixedpoint::Sized sized =
      fixedpoint::size(discretised.kernel, discretised.scenarios, options.sizing, loading.warn);
  fixedpoint::demand_accuracy(sized);
  const hls::Design design = make_design(discretised.kernel, sized, options, loading.warn);
  const base::TemporaryFolder folder;
  rtl::Synthesised described = rtl::describe(discretised.kernel, sized.netlist, design);
  if (discretised.subject.is_clocked) described.step = discretised.span.cycle;
  Loaded loaded =
      load_synthesised(loading, described, folder.write(design.top + ".v", hls::verilog(design)));
  loaded.experiment = discretised.subject.translation.experiment;
  loaded.inputs_without_default = discretised.subject.translation.inputs_without_default;
  return loaded;
}

}  // namespace

Kind fpga_kind() {
  return {
      .name = "fpga",
      .keys = {"step", "accuracy", "margin", "method", "arithmetic", "clock", "stimulus", "wrap"},
      .load = load};
}

}  // namespace looprig::rig
