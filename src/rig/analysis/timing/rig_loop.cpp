#include "rig/analysis/timing/rig_loop.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "checks/checker.hpp"
#include "rig/sweep/workers.hpp"
#include "rig/wires/delay_keys.hpp"
#include "rig/wires/feature.hpp"
#include "rig/wires/wire_options.hpp"

namespace looprig::rig::timing {
namespace {

class Tracer final : public sim::Observer {
 public:
  Tracer(const std::string& signal, Response& response) : signal_(signal), response_(response) {}

  void begin(const sim::Layout& layout) override {
    const auto column = std::ranges::find(layout.columns, signal_, &sim::Column::name);
    if (column == layout.columns.end())
      throw base::Error("unknown-signal", signal_ + " is not the name of one signal");
    layout_ = &layout;
    column_ = *column;
  }
  void row(double time, std::span<const double> values, sim::RowKind /*kind*/) override {
    response_.times.push_back(time);
    response_.values.push_back(layout_->value(column_, values));
  }
  void end(sim::Ending /*ending*/) override {}

  const std::string& unit() const { return column_.unit; }

 private:
  const std::string& signal_;
  Response& response_;
  const sim::Layout* layout_ = nullptr;
  sim::Column column_;
};

/// For what the first run has warned of already.
void ignore(const base::Diagnostic& /*warning*/) {}

}  // namespace

RigLoop::RigLoop(Description description, std::string engine, std::string wire, std::string signal,
                 checks::Metric metric, int jobs, const base::Reporter& warn)
    : description_(std::move(description)),
      engine_(std::move(engine)),
      wire_(std::move(wire)),
      signal_(std::move(signal)),
      metric_(std::move(metric)),
      jobs_(jobs) {
  Prepared prepared = prepare(description_, engine_, warn, &kept_);
  experiment_ = prepared.experiment;
  const sim::Network& network = prepared.assembly.network;
  const Option& key = keys_of_wire(description_, wire_).require("delay");
  for (const sim::Terminal input : wired_inputs(network, wire_, key.name_place)) {
    sim::PartId part = 0;
    while (network.name(part) != delay_part_name(network.input_name(input))) ++part;
    parts_.push_back(part);
    if (!network.part(part).interface().outputs[0].continuous) continue;
    throw base::Error("unsupported",
                      fmt::format("the search delays the changes of a signal, but {} is continuous",
                                  network.input_name(input)),
                      key.value_place)
        .help("send it as messages, with --sample PERIOD or the delay's key `sample`");
  }
  delay_ = read_delay(key, network.part(parts_.front()).interface().inputs[0], wire_);
  if (std::isinf(simulate(prepared).harm)) {
    throw base::Error("no-measure", "even under the least delay, " + accident_).during_run();
  }
  kept_.compile();
}

double RigLoop::value_of(double harm) const {
  return metric_.kind == checks::Metric::Kind::least ? -harm : harm;
}

Response RigLoop::simulate(Prepared& prepared) {
  Response response;
  Tracer tracer(signal_, response);
  checks::Meter meter(metric_);
  const std::array<sim::Observer*, 2> observers = {&tracer, &meter};
  rig::simulate(prepared, observers, {.warn = ignore});
  signal_unit_ = tracer.unit();
  metric_unit_ = meter.unit();
  response.harm = std::isnan(meter.value()) ? HUGE_VAL : value_of(meter.value());
  accident_ = "the measure has no value: " + meter.doubt();
  return response;
}

Response RigLoop::run(const std::vector<Script>& scripts) {
  Prepared prepared = prepare(description_, engine_, ignore, &kept_);
  sim::Network& network = prepared.assembly.network;
  std::vector<Response::Change> changes;
  for (std::size_t element = 0; element < parts_.size(); ++element) {
    const sim::Port port = network.part(parts_[element]).interface().inputs[0];
    wire::Delay delay = delay_;
    delay.law = scripts[element < scripts.size() ? element : 0];
    delay.on_send = [&changes, element](double time, double before, double after) {
      changes.push_back({time, after - before, element});
    };
    network.replace(parts_[element], wire::make_delay(port, std::move(delay)));
  }
  try {
    Response response = simulate(prepared);
    response.changes = std::move(changes);
    return response;
  } catch (const base::Error& error) {
    if (error.kind() != base::Error::Kind::failed_run) throw;
    accident_ = "the run fails " + error.diagnostic().message;
    return {.harm = HUGE_VAL, .changes = std::move(changes)};
  }
}

std::vector<double> RigLoop::harms(const std::vector<Script>& scripts) {
  const std::vector<std::string> answers =
      sweep::run_in_workers(scripts.size(), jobs_, [&](std::size_t index) {
        const double harm = run({scripts[index]}).harm;
        return std::string(reinterpret_cast<const char*>(&harm), sizeof harm);
      });
  std::vector<double> result(answers.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    std::memcpy(&result[i], answers[i].data(), sizeof(double));
  return result;
}

}  // namespace looprig::rig::timing
