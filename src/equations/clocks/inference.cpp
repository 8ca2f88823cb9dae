#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/diagnostic.hpp"
#include "equations/clocks/helpers.hpp"
#include "equations/clocks/system.hpp"

namespace looprig::equations::clocks {
namespace {

/// What a link does to a timing.
struct Change {
  std::optional<Ratio> factor = Ratio(1);  ///< On the period; nothing if it is to be inferred.
  Ratio delay = 0;                         ///< In periods.
};

class Inference {
 public:
  Inference(Dae& dae, System& system, Base& base)
      : dae_(dae), pool_(dae.pool), partitions_(system.partitions), base_(base) {
    for (std::size_t i = 0; i < base.links.size(); ++i) {
      changes_.push_back(change_of(base.links[i]));
      incident_[base.links[i].from].push_back(i);
      incident_[base.links[i].to].push_back(i);
    }
  }

  void run() {
    for (const Source& source : base_.sources) start_from(source);
    const bool has_source = !pending_.empty();
    if (!has_source) assign(base_.partitions.front(), {}, {});
    propagate();
    for (const std::uint32_t position : base_.partitions) check_known(partitions_[position]);
    if (!has_source) use_default_clock();
    for (const std::uint32_t position : base_.partitions) check_range(partitions_[position]);
    for (std::size_t i = 0; i < base_.links.size(); ++i) {
      if (!changes_[i].factor) check_inferred_factor(base_.links[i]);
    }
    spread_methods();
  }

 private:
  Change change_of(const Link& link) {
    const Node node = pool_[link.conversion];
    const auto argument = [&](std::size_t position, std::int64_t least, std::string_view role) {
      return integer_at_translation(dae_, node.first[position], least, role, link.place);
    };
    switch (node.kind) {
      case Kind::sub_sample:
      case Kind::super_sample: {
        const std::int64_t factor = argument(1, 0, "factor");
        if (factor == 0) return {std::nullopt};
        return {node.kind == Kind::sub_sample ? Ratio(factor) : Ratio(1, factor)};
      }
      case Kind::shift_sample:
      case Kind::back_sample: {
        const std::int64_t counter = argument(1, 0, "counter");
        return {
            1,
            {node.kind == Kind::shift_sample ? counter : -counter, argument(2, 1, "resolution")}};
      }
      case Kind::no_clock: return {std::nullopt};
      default: return {};
    }
  }

  void start_from(const Source& source) {
    const Node node = pool_[source.constructor];
    Timing timing;
    const bool is_exact =
        node.kind == Kind::rational_clock && dae_.level_of(node.first[0]) == Level::parameter;
    if (is_exact) {
      timing.period = {
          integer_at_translation(dae_, node.first[0], 0, "interval counter", source.place),
          integer_at_translation(dae_, node.first[1], 1, "resolution", source.place)};
      if (timing.period == 0) return;
    }
    if (!pending_.empty() && (base_.leader || !is_exact)) {
      throw base::Error(
          "clock-conflict",
          fmt::format("{} is driven by more than one clock", partitions_[source.partition].name),
          source.place)
          .label("a second clock")
          .help(
              "only clocks with constant rational intervals can be combined; declare one Clock and "
              "use it twice");
    }
    if (!is_exact) base_.leader = source;
    assign(source.partition, timing, source.place);
  }

  std::string describe(const Timing& timing) const {
    const std::string_view unit = base_.leader ? "base intervals" : "s";
    const std::string every = fmt::format("every {:g} {}", timing.period.value(), unit);
    return timing.shift == 0 ? every : fmt::format("{} from {:g} on", every, timing.shift.value());
  }

  void assign(std::uint32_t position, const Timing& timing, const base::Span& place) {
    Partition& partition = partitions_[position];
    if (!partition.timing) {
      partition.timing = timing;
      pending_.push_back(position);
    } else if (*partition.timing != timing) {
      throw base::Error("clock-conflict",
                        fmt::format("{} would have to tick both {} and {}", partition.name,
                                    describe(*partition.timing), describe(timing)),
                        place)
          .help(
              "subSample, superSample, shiftSample and backSample take a signal from one clock to "
              "another");
    }
  }

  Timing timing_of(std::uint32_t position) const {
    return partitions_[position].timing.value_or(Timing{});
  }

  void propagate() {
    while (!pending_.empty()) {
      const std::uint32_t position = pending_.back();
      pending_.pop_back();
      const auto [period, shift] = timing_of(position);
      for (const std::size_t i : incident_[position]) {
        const Link& link = base_.links[i];
        const auto [factor, delay] = changes_[i];
        if (!factor) continue;
        if (link.from == position) {
          assign(link.to, {period * *factor, shift + period * delay}, link.place);
        } else {
          assign(link.from, {period / *factor, shift - period * delay}, link.place);
        }
      }
    }
  }

  static void check_known(const Partition& partition) {
    if (partition.timing) return;
    throw base::Error("clock-unknown",
                      fmt::format("the clock of {} cannot be inferred", partition.name),
                      partition.place)
        .help("give the factor of the conversion, or tie this side of it to a clock");
  }

  /// The fastest partition ticks once a second, and the earliest at the start.
  void use_default_clock() {
    Timing least;
    for (const std::uint32_t position : base_.partitions) {
      least = {std::min(least.period, timing_of(position).period),
               std::min(least.shift, timing_of(position).shift)};
    }
    for (const std::uint32_t position : base_.partitions) {
      const auto [period, shift] = timing_of(position);
      partitions_[position].timing = {period / least.period, (shift - least.shift) / least.period};
    }
    const auto used = std::ranges::find_if(base_.partitions, [&](std::uint32_t position) {
      return !partitions_[position].is_empty();
    });
    if (used == base_.partitions.end()) return;
    const Partition& partition = partitions_[*used];
    dae_.actions.push_back({.kind = Action::Kind::warning,
                            .condition = pool_.boolean(true),
                            .value = pool_.string(fmt::format(
                                "no clock drives {}, so Clock(1) is used", partition.name)),
                            .initial = true,
                            .origin = {partition.place}});
  }

  void check_range(const Partition& partition) const {
    const Timing timing = partition.timing.value_or(Timing{});
    if (timing.shift < 0) {
      throw base::Error(
          "clock-conflict",
          fmt::format("{} would have to tick before its base clock does", partition.name),
          partition.place);
    }
    const bool by_events =
        base_.leader && pool_[base_.leader->constructor].kind == Kind::event_clock;
    if (by_events && !(timing.period.is_whole() && timing.shift.is_whole())) {
      throw base::Error(
          "clock-conflict",
          fmt::format("{} would have to tick between the ticks of an event clock", partition.name),
          partition.place);
    }
  }

  void check_inferred_factor(const Link& link) const {
    const Kind kind = pool_[link.conversion].kind;
    if (kind == Kind::no_clock) return;
    const Timing from = timing_of(link.from);
    const Timing to = timing_of(link.to);
    const Ratio factor =
        kind == Kind::sub_sample ? to.period / from.period : from.period / to.period;
    if (factor.is_whole() && from.shift == to.shift) return;
    throw base::Error(
        "clock-conflict",
        fmt::format("no whole factor turns a clock that ticks {} into one that ticks {}",
                    describe(from), describe(to)),
        link.place);
  }

  /// A partition without a method of its own gets those of the nearest ones that have.
  void spread_methods() {
    std::map<std::uint32_t, std::vector<std::string>> given;
    for (const Link& link : base_.links) {
      const Node node = pool_[link.conversion];
      if (node.kind != Kind::solver_clock) continue;
      const std::string method = pool_.text(value_at_translation(dae_, node.first[1], link.place));
      if (!method.empty()) given[link.to].push_back(method);
    }
    for (const auto& [start, methods] : given) {
      for (const std::string& method : methods) {
        std::vector<std::uint32_t> reached = {start};
        while (!reached.empty()) {
          const std::uint32_t position = reached.back();
          reached.pop_back();
          std::vector<std::string>& known = partitions_[position].methods;
          if (std::ranges::count(known, method) > 0) continue;
          known.push_back(method);
          for (const std::size_t i : incident_[position]) {
            for (const std::uint32_t end : {base_.links[i].from, base_.links[i].to}) {
              if (!given.contains(end)) reached.push_back(end);
            }
          }
        }
      }
    }
  }

  Dae& dae_;
  Pool& pool_;
  std::vector<Partition>& partitions_;
  Base& base_;
  std::vector<Change> changes_;
  std::map<std::uint32_t, std::vector<std::size_t>> incident_;  ///< The links at each partition.
  std::vector<std::uint32_t> pending_;
};

}  // namespace

void infer_timings(Dae& dae, System& system, Base& base) { Inference(dae, system, base).run(); }

}  // namespace looprig::equations::clocks
