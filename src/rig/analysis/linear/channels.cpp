#include "rig/analysis/linear/channels.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "analysis/linear/clocks.hpp"
#include "parts/wire/delaying.hpp"
#include "rig/analysis/linear/step_limit.hpp"

namespace looprig::rig {
namespace {

using analysis::Transfer;
using Member = linear::Coupling::Member;

class Tracer {
 public:
  Tracer(Linearisation& linearisation, const ChannelOptions& options)
      : rig_(linearisation.rig()),
        network_(linearisation.point().network()),
        options_(options),
        own_parts_(linearisation.point().prepared.description.parts.size()) {}

  std::vector<Channel> run() {
    std::vector<Channel> channels;
    for (const sim::PartId filter : options_.filters) add_filter(filter, channels);
    for (sim::WireId id = 0; id < network_.wires().size(); ++id) {
      const sim::PartId target = network_.wires()[id].to.part;
      const sim::PartId source = origin_of(id).part;
      if (target < own_parts_ && source < own_parts_ && !is_filter(target) && !is_filter(source))
        channels.push_back(trace(id));
    }
    return channels;
  }

 private:
  bool is_filter(sim::PartId id) const { return std::ranges::count(options_.filters, id) > 0; }

  /// The wire before this one, if a part was put in between.
  std::optional<sim::WireId> before(sim::WireId id) const {
    const sim::PartId source = network_.wires()[id].from.part;
    if (source < own_parts_ || network_.part(source).interface().inputs.empty())
      return std::nullopt;
    return network_.driver({source, 0});
  }

  sim::Terminal origin_of(sim::WireId id) const {
    const std::optional<sim::WireId> earlier = before(id);
    return earlier ? origin_of(*earlier) : network_.wires()[id].from;
  }

  const Member* member_of(sim::PartId id) const {
    const auto found = std::ranges::find(options_.coupling.members, id, &Member::part);
    return found != options_.coupling.members.end() ? &*found : nullptr;
  }

  /// From its origin to the end of this wire.
  Channel trace(sim::WireId id) {
    const sim::Wire& wire = network_.wires()[id];
    Channel channel = {network_.output_name(wire.from), {}};
    if (const std::optional<sim::WireId> earlier = before(id)) {
      channel = trace(*earlier);
      add_spliced(wire.from.part, channel);
    } else {
      add_hold(channel, sampling_period(wire.from), "sampled");
    }
    add_exchange(id, channel);
    channel.to = network_.input_name(wire.to);
    return channel;
  }

  double sampling_period(sim::Terminal output) {
    const linear::Part& part = rig_.parts[output.part];
    if (!rhythms_.contains(output.part))
      rhythms_[output.part] = linear::find_rhythms(part, rig_.tick);
    const linear::Rhythm& rhythm = rhythms_[output.part].cells[part.outputs[output.port]];
    if (rhythm.period == 0) return 0;
    const auto count = std::ranges::count_if(rhythm.writes, [&](const linear::Tick& write) {
      return write.time < rhythm.writes[0].time + rhythm.period * (1 - 1e-6);
    });
    return options_.sampling_factor * rhythm.period / static_cast<double>(count);
  }

  static void add_hold(Channel& channel, double period, const char* word) {
    if (period > 0)
      channel.append(analysis::hold_transfer({period}),
                     fmt::format("{} and held {}", word, short_time(period)));
  }

  void add_spliced(sim::PartId id, Channel& channel) const {
    if (const auto* delay = dynamic_cast<const wire::Delaying*>(&network_.part(id))) {
      add_hold(channel, delay->sample_period(), "sampled");
      const double seconds = delay->greatest_delay();
      if (seconds > 0)
        channel.append(analysis::delay_transfer(seconds), "delay " + short_time(seconds));
    } else {
      channel.elements.push_back(network_.name(id) + ", taken as ideal");
    }
  }

  void add_exchange(sim::WireId id, Channel& channel) const {
    const linear::Coupling& coupling = options_.coupling;
    const Member* source = member_of(network_.wires()[id].from.part);
    const Member* target = member_of(network_.wires()[id].to.part);
    const double sent = source != nullptr ? coupling.period_of(*source) : 0;
    if (target == nullptr || sent > coupling.period_of(*target) * (1 + 1e-9))
      return add_hold(channel, sent, "exchanged");
    const auto link = std::ranges::find(target->links, id, &linear::Coupling::Link::wire);
    if (link == target->links.end()) return;
    analysis::Hold hold = {coupling.period_of(*target),
                           link->is_smooth ? coupling.extrapolation : 0};
    hold.knows_end = link->is_latest && (source == nullptr || source < target ||
                                         (link->is_unknown && coupling.rewinds_loops));
    hold.is_averaged = !target->takes_slopes;
    if (hold.is_averaged && hold.knows_end && link->is_direct) hold.degree = 0;
    channel.append(analysis::hold_transfer(hold),
                   fmt::format("step {} from its {}{}", short_time(hold.period),
                               hold.knows_end ? "end" : "start",
                               hold.degree > 0 ? fmt::format(", degree {}", hold.degree) : ""));
  }

  /// The real ports; or those with wires, if their numbers differ.
  std::pair<std::vector<std::uint32_t>, std::vector<std::uint32_t>> ports_of(sim::PartId id) const {
    const sim::Interface& interface = network_.part(id).interface();
    std::vector<std::uint32_t> inputs;
    std::vector<std::uint32_t> outputs;
    for (std::uint32_t port = 0; port < interface.inputs.size(); ++port) {
      if (interface.inputs[port].type == sim::ValueType::real) inputs.push_back(port);
    }
    for (std::uint32_t port = 0; port < interface.outputs.size(); ++port) {
      if (interface.outputs[port].type == sim::ValueType::real) outputs.push_back(port);
    }
    const std::string problem = fmt::format("{} has {} Real inputs and {} Real outputs",
                                            rig_.parts[id].name, inputs.size(), outputs.size());
    if (inputs.size() != outputs.size()) {
      std::erase_if(inputs, [&](std::uint32_t port) { return !network_.driver({id, port}); });
      std::erase_if(outputs, [&](std::uint32_t port) { return !end_of({id, port}); });
    }
    if (!inputs.empty() && inputs.size() == outputs.size()) return {inputs, outputs};
    throw base::Error("not-a-coupling", problem)
        .help("a coupling takes its first input to its first output, and so on");
  }

  /// The last stretch of the first wire from an output.
  std::optional<sim::WireId> end_of(sim::Terminal output) const {
    for (sim::WireId id = 0; id < network_.wires().size(); ++id) {
      if (network_.wires()[id].to.part < own_parts_ && origin_of(id) == output) return id;
    }
    return std::nullopt;
  }

  Transfer transfer_through(sim::Terminal input, sim::Terminal output, bool is_direct) const {
    const linear::Part& part = rig_.parts[input.part];
    const std::optional<Transfer> transfer =
        analysis::transfer_through(part, part.inputs[input.port], part.outputs[output.port]);
    const std::string way =
        fmt::format("from {} to {}", network_.input_name(input), network_.output_name(output));
    if (!transfer) throw base::Error("not-a-coupling", "the signal is integrated " + way);
    if (is_direct && transfer->numerator == analysis::Polynomial{0}) {
      throw base::Error("not-a-coupling", "no continuous signal passes " + way)
          .help(
              "a filter is made of differential equations and delays; the hold of a sampled part "
              "counts without --part");
    }
    return *transfer;
  }

  void add_filter(sim::PartId id, std::vector<Channel>& channels) {
    const auto ports = ports_of(id);
    for (std::size_t j = 0; j < ports.first.size(); ++j) {
      for (std::size_t i = 0; i < ports.second.size(); ++i) {
        const sim::Terminal input = {id, ports.first[j]};
        const sim::Terminal output = {id, ports.second[i]};
        const Transfer transfer = transfer_through(input, output, i == j);
        if (transfer.numerator == analysis::Polynomial{0}) continue;
        const std::optional<sim::WireId> first = network_.driver(input);
        const std::optional<sim::WireId> last = end_of(output);
        const bool is_fed =
            first && origin_of(*first).part < own_parts_ && !is_filter(origin_of(*first).part);
        Channel channel = is_fed ? trace(*first) : Channel{network_.input_name(input), {}};
        channel.append(transfer, rig_.parts[id].name);
        const Channel rest = last ? trace(*last) : Channel{{}, network_.output_name(output)};
        channel.transfer = channel.transfer * rest.transfer;
        channel.elements.insert(channel.elements.end(), rest.elements.begin(), rest.elements.end());
        channel.to = rest.to;
        channel.is_direct = i == j;
        channels.push_back(std::move(channel));
      }
    }
  }

  const linear::Rig& rig_;
  const sim::Network& network_;
  const ChannelOptions& options_;
  std::size_t own_parts_;  ///< Those of the rig file, which come first.
  std::map<sim::PartId, linear::Rhythms> rhythms_;
};

}  // namespace

void Channel::append(const Transfer& next, std::string element) {
  transfer = transfer * next;
  elements.push_back(std::move(element));
}

std::vector<Channel> channels_of(Linearisation& linearisation, const ChannelOptions& options) {
  return Tracer(linearisation, options).run();
}

double transparency_of(std::span<const Channel> channels, std::span<const double> weights) {
  double norm = 0;
  for (const Channel& channel : channels)
    norm = std::hypot(norm, analysis::distance(channel.transfer, channel.is_direct, weights));
  return norm;
}

}  // namespace looprig::rig
