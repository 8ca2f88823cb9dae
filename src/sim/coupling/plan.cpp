#include "sim/coupling/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

namespace looprig::sim {
namespace {

using Link = CouplingPlan::Link;
using Member = CouplingPlan::Member;
using Graph = std::vector<std::vector<std::size_t>>;

/// The nodes that lie one or more edges away.
std::vector<bool> reached_from(const Graph& graph, std::size_t root) {
  std::vector<bool> reached(graph.size());
  for (std::vector<std::size_t> open = {root}; !open.empty();) {
    const std::size_t node = open.back();
    open.pop_back();
    for (const std::size_t next : graph[node]) {
      if (!reached[next]) open.push_back(next);
      reached[next] = true;
    }
  }
  return reached;
}

class Planner {
 public:
  Planner(const Network& network, const CouplingSettings& settings)
      : network_(network),
        settings_(settings),
        is_jacobi_(settings.scheme == CouplingSettings::Scheme::jacobi),
        place_(network.size()),
        causal_order_(network.causal_order()) {}

  CouplingPlan plan() && {
    for (const PartId id : ordered_parts()) add_member(id);
    for (std::size_t index = 0; index < plan_.members.size(); ++index) add_links(index);
    plan_.is_closed = plan_.members.size() == network_.size();
    form_waves();
    plan_loops();
    plan_events();
    plan_control();
    const bool has_lone_leader = plan_.waves[1] == 1;
    plan_.leading_waves = std::max<std::size_t>(plan_.marked_waves, has_lone_leader ? 1 : 0);
    return std::move(plan_);
  }

 private:
  const Wire& wire(WireId id) const { return network_.wires()[id]; }
  Stepped* side(PartId id) const { return network_.part(id).stepped(); }
  const Port& input_of(WireId id) const {
    return network_.part(wire(id).to.part).interface().inputs[wire(id).to.port];
  }

  /// This wire, and those that feed through to it between instants.
  std::vector<bool> feeders_of(WireId last) const {
    std::vector<bool> feeds(network_.wires().size());
    feeds[last] = true;
    for (auto id = causal_order_.rbegin(); wire(last).continuous && id != causal_order_.rend();
         ++id) {
      if (!feeds[*id] || !wire(*id).continuous) continue;
      for (const WireId other : network_.upstream(*id))
        feeds[other] = feeds[other] || input_of(other).continuous;
    }
    return feeds;
  }

  /// The outputs of stepped parts that a wire's value comes straight from.
  std::vector<Terminal> origins_of(WireId id) const {
    if (side(wire(id).from.part) != nullptr) return {wire(id).from};
    std::vector<Terminal> origins;
    const std::vector<bool> feeds = feeders_of(id);
    for (WireId other = 0; other < feeds.size(); ++other) {
      if (feeds[other] && side(wire(other).from.part) != nullptr)
        origins.push_back(wire(other).from);
    }
    return origins;
  }

  bool follows(Terminal output, Terminal input) const {
    return output.part == input.part &&
           std::ranges::count(side(output.part)->traits().outputs[output.port].follows,
                              input.port) > 0;
  }

  bool is_direct(Terminal input) const {
    return std::ranges::any_of(network_.wires_from(input.part),
                               [&](WireId id) { return follows(wire(id).from, input); });
  }

  /// Each part comes after all that are upstream of it. Within a circle, the one goes first that
  /// misses the fewest direct inputs by doing so.
  std::vector<PartId> ordered_parts() const {
    Graph drivers(network_.size());
    Graph direct_drivers(network_.size());
    for (WireId id = 0; id < network_.wires().size(); ++id) {
      const Terminal to = wire(id).to;
      if (side(to.part) == nullptr) continue;
      for (const Terminal origin : origins_of(id)) {
        drivers[to.part].push_back(origin.part);
        if (is_direct(to)) direct_drivers[to.part].push_back(origin.part);
      }
    }
    std::vector<PartId> order;
    std::vector<std::ptrdiff_t> depth(network_.size());
    for (PartId id = 0; id < network_.size(); ++id) {
      if (side(id) == nullptr) continue;
      std::vector<bool> upstream = reached_from(drivers, id);
      upstream[id] = true;
      depth[id] = std::count(upstream.begin(), upstream.end(), true);
      order.push_back(id);
    }
    std::vector<bool> placed(network_.size());
    const auto cost = [&](PartId id) {
      const auto is_missed = [&](std::size_t driver) { return !placed[driver]; };
      return std::tuple(depth[id], std::ranges::count_if(direct_drivers[id], is_missed),
                        std::ranges::any_of(drivers[id], is_missed), id);
    };
    for (auto next = order.begin(); next != order.end(); ++next) {
      std::iter_swap(next, std::ranges::min_element(next, order.end(), {}, cost));
      placed[*next] = true;
    }
    return order;
  }

  void add_member(PartId id) {
    const Stepped::Traits& traits = side(id)->traits();
    const double period = traits.period > 0 ? traits.period : settings_.step;
    place_[id] = plan_.members.size();
    plan_.members.push_back(
        {id, &network_.part(id), side(id), period, traits.varies_step && traits.period == 0});
  }

  void add_links(std::size_t index) {
    Member& member = plan_.members[index];
    member.first_link = plan_.links.size();
    for (std::uint32_t port = 0; port < member.part->interface().inputs.size(); ++port) {
      if (const auto id = network_.driver({member.id, port}))
        plan_.links.push_back(link_for(*id, index));
    }
    member.end_link = plan_.links.size();
  }

  Link link_for(WireId id, std::size_t target) const {
    const Terminal from = wire(id).from;
    Link link = {.wire = id, .port = wire(id).to.port, .target = target};
    const Stepped* source = side(from.part);
    if (source != nullptr) link.source = place_[from.part];
    link.is_smooth =
        input_of(id).continuous &&
        (source != nullptr ? source->traits().outputs[from.port].is_smooth : wire(id).continuous);
    link.is_direct = is_direct(wire(id).to);
    if (!input_of(id).continuous && plan_.members[target].side->traits().has_events) {
      link.timing = Link::Timing::by_event;
    } else if (input_of(id).type != ValueType::text &&
               (is_jacobi_ || (source == nullptr && !wire(id).continuous))) {
      link.timing = Link::Timing::at_start;
    }
    return link;
  }

  /// Under Gauss-Seidel, two members with a wire between them never share a wave.
  void form_waves() {
    std::vector<std::size_t> last_partner(plan_.members.size() + 1);
    for (const Link& link : plan_.links) {
      for (const Terminal origin : origins_of(link.wire)) {
        const auto [early, late] = std::minmax(place_[origin.part], link.target);
        if (early != late) last_partner[late] = std::max(last_partner[late], early + 1);
      }
    }
    plan_.waves = {0};
    for (std::size_t index = 0; index < plan_.members.size(); ++index) {
      if (!is_jacobi_ && last_partner[index] > plan_.waves.back()) plan_.waves.push_back(index);
      plan_.members[index].wave = plan_.waves.size() - 1;
    }
    plan_.waves.push_back(plan_.members.size());
  }

  /// Marks the waves up to this member's, or returns the names of those that prevent it.
  std::string mark_through(const Member& last) {
    std::vector<std::string> names;
    for (const Member& member : plan_.members) {
      if (member.wave <= last.wave && !member.side->traits().can_rewind)
        names.push_back(name(member));
    }
    if (!names.empty()) return list_names(names);
    plan_.marked_waves = std::max(plan_.marked_waves, last.wave + 1);
    return {};
  }

  std::string name(const Member& member) const {
    return network_.name(member.id).empty() ? "the FMU" : network_.name(member.id);
  }

  Graph direct_dependence() const {
    Graph graph(plan_.links.size());
    for (std::size_t index = 0; index < graph.size(); ++index) {
      if (!plan_.links[index].is_smooth) continue;
      for (const Terminal origin : origins_of(plan_.links[index].wire)) {
        const Member& member = plan_.members[place_[origin.part]];
        for (std::size_t other = member.first_link; other < member.end_link; ++other) {
          if (follows(origin, wire(plan_.links[other].wire).to)) graph[index].push_back(other);
        }
      }
    }
    return graph;
  }

  void plan_loops() {
    const Graph graph = direct_dependence();
    std::vector<std::string> signals;
    std::size_t last = 0;
    for (std::size_t index = 0; index < plan_.links.size(); ++index) {
      Link& link = plan_.links[index];
      std::vector<std::size_t> places;
      for (const Terminal origin : origins_of(link.wire)) places.push_back(place_[origin.part]);
      if (places.empty()) continue;
      const auto [earliest, latest] = std::ranges::minmax(places);
      if (link.is_smooth && latest >= link.target &&
          (settings_.iterates || reached_from(graph, index)[index])) {
        signals.push_back(network_.input_name(wire(link.wire).to));
        link.is_unknown = !is_jacobi_;
        last = std::max(last, latest);
      }
      if (link.is_unknown) plan_.unknowns.push_back(index);
      if (!link.source && !is_jacobi_ && (link.is_unknown || earliest < link.target))
        add_relay(link);
    }
    if (signals.empty()) return;
    if (is_jacobi_)
      return admit(fmt::format("Jacobi does not solve the loop through {}, but delays it by a step",
                               list_names(signals)));
    const std::string unable = mark_through(plan_.members[last]);
    plan_.rewinds_loops = unable.empty();
    if (unable.empty()) return;
    admit(fmt::format("{} cannot restore, so the loop through {} is solved only after each step",
                      unable, list_names(signals)));
  }

  void add_relay(Link& link) const {
    const std::vector<bool> feeds = feeders_of(link.wire);
    for (const WireId id : causal_order_) {
      if (feeds[id] && id != link.wire) link.relay.push_back(id);
    }
  }

  /// A trial step cannot know what a continuous signal of an exact part is going to do.
  bool is_foreseeable(const Member& last) const {
    return std::ranges::none_of(plan_.links, [&](const Link& link) {
      return !link.source && link.is_smooth && plan_.members[link.target].wave <= last.wave;
    });
  }

  void plan_events() {
    std::vector<std::string> late;
    for (const Member& member : plan_.members) {
      const Stepped::Traits& traits = member.side->traits();
      std::vector<WireId> discrete;
      for (const WireId id : network_.wires_from(member.id)) {
        const ValueType type = member.part->interface().outputs[wire(id).from.port].type;
        if (type == ValueType::boolean || type == ValueType::integer) discrete.push_back(id);
      }
      const bool stops = traits.may_stop_early && !network_.wires_from(member.id).empty();
      if (!stops && discrete.empty()) continue;
      const bool is_lone_leader = plan_.is_closed && member.wave == 0 && plan_.waves[1] == 1;
      if (traits.has_events && traits.may_stop_early && is_lone_leader && member.splits) continue;
      if (!settings_.locates_events || !member.splits || !is_foreseeable(member) ||
          !mark_through(member).empty()) {
        late.push_back(name(member));
        continue;
      }
      plan_.foresees_events = !plan_.is_closed;
      if (!traits.has_events)
        plan_.watched.insert(plan_.watched.end(), discrete.begin(), discrete.end());
    }
    if (late.empty()) return;
    admit(
        fmt::format("the state events of {} are not located, and others see them up to a step late",
                    list_names(late)));
  }

  void plan_control() {
    if (settings_.tolerance <= 0) return;
    std::vector<std::string> fixed;
    for (const Member& member : plan_.members) {
      if (!member.splits) fixed.push_back(name(member));
    }
    if (!fixed.empty())
      admit(fmt::format("the steps of {} are fixed, whatever the tolerance", list_names(fixed)));
    const std::string unable =
        plan_.is_closed ? mark_through(plan_.members.back()) : "the other parts";
    plan_.rejects_steps = unable.empty();
    if (unable.empty()) return;
    admit(
        fmt::format("{} cannot be taken back, so a step that misses the tolerance is kept, and the "
                    "next is shorter",
                    unable));
  }

  void admit(std::string text) { plan_.shortcomings.push_back(std::move(text)); }

  const Network& network_;
  const CouplingSettings& settings_;
  bool is_jacobi_;
  std::vector<std::size_t> place_;  ///< Of each stepped part among the members.
  std::vector<WireId> causal_order_;
  CouplingPlan plan_;
};

}  // namespace

CouplingPlan plan_coupling(const Network& network, const CouplingSettings& settings) {
  return Planner(network, settings).plan();
}

}  // namespace looprig::sim
