#include "hls/schedule/schedule.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>
#include <set>

#include "fixedpoint/random_netlist.hpp"
#include "hls/circuit/microcode.hpp"
#include "hls/netlists.hpp"
#include "hls/rtl/names.hpp"
#include "hls/schedule/binding.hpp"
#include "support/error_of.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Primitive;
using support::error_of;

constexpr std::array all_schedulers = {Scheduler::asap, Scheduler::alap, Scheduler::list,
                                       Scheduler::force_directed};

/// Every operation takes a whole cycle, as in the textbooks.
Graph textbook_graph() {
  const fixedpoint::Netlist netlist = differential_equation();
  Graph graph = graph_of(netlist.cells, {}, device_of(Target::ecp5), {.multiplier = {.pool = 0}});
  for (Task& task : graph.tasks) task.delay = 10;
  return graph;
}

TEST(Schedule, GivesThePublishedResultsForTheDifferentialEquation) {
  const Graph graph = textbook_graph();
  const auto result = [&](Scheduler scheduler, std::vector<int> units) {
    const Schedule found = schedule(scheduler, graph, {10, std::move(units)});
    return std::pair(found.cycles, peak_use(graph, found, 0));
  };
  EXPECT_EQ(result(Scheduler::asap, {}), std::pair(4, 4));
  EXPECT_EQ(result(Scheduler::alap, {}), std::pair(4, 2));
  EXPECT_EQ(result(Scheduler::force_directed, {}), std::pair(4, 2));
  EXPECT_EQ(result(Scheduler::list, {2}), std::pair(4, 2));
  // Blind to slack, it serves the two products that could have waited first.
  EXPECT_EQ(result(Scheduler::asap, {2}), std::pair(5, 2));
  EXPECT_EQ(result(Scheduler::list, {1}), std::pair(7, 1));
  EXPECT_EQ(peak_use(graph, schedule_force_directed(graph, {10, {}, 8}), 0), 1);
}

TEST(Schedule, ChainsAsMuchAsTheBudgetAllows) {
  Graph graph;
  for (int at = 0; at < 12; ++at) {
    graph.tasks.push_back({{.delay = 10}, 0, at > 0 ? std::vector{at - 1} : std::vector<int>{}});
  }
  for (const Scheduler scheduler : all_schedulers) {
    for (const auto& [budget, cycles] : {std::pair{5, 12}, {19, 12}, {20, 6}, {59, 3}, {120, 1}}) {
      EXPECT_EQ(schedule(scheduler, graph, {budget}).cycles, cycles);
    }
  }
}

Graph random_graph(std::mt19937& random) {
  const auto below = [&](int bound) { return static_cast<int>(random() % bound); };
  Graph graph;
  for (int at = 0; at < 60; ++at) {
    Task task{{.delay = below(5) == 0 ? 0 : below(130), .pool = std::max(none, below(6) - 4)}};
    if (below(8) == 0)
      task = {{1 + below(90), 1 + below(3), task.pool == none ? 20 : 0, task.pool}};
    for (int edges = at > 0 ? below(3) : 0; edges > 0; --edges) task.before.push_back(below(at));
    graph.tasks.push_back(task);
  }
  return graph;
}

void expect_legal(const Graph& graph, const Schedule& found, const Constraints& constraints) {
  std::map<std::pair<int, int>, int> uses;
  for (std::size_t at = 0; at < graph.tasks.size(); ++at) {
    const Task& task = graph.tasks[at];
    const Moment begin = found.begin[at];
    const Picoseconds needs = task.latency > 0 ? task.setup : task.delay;
    EXPECT_TRUE(begin.time == 0 || needs == 0 || begin.time + needs <= constraints.budget);
    EXPECT_EQ(found.end[at].cycle, begin.cycle + task.latency);
    EXPECT_LT(found.end[at].cycle, found.cycles);
    for (const int before : task.before) {
      EXPECT_LE(found.end[before], begin);
      EXPECT_TRUE(task.pool == none || found.end[before].cycle < begin.cycle);
    }
    if (task.pool == none || constraints.units.empty()) continue;
    EXPECT_LE((++uses[{task.pool, begin.cycle}]), constraints.units[task.pool]);
  }
}

TEST(Schedule, KeepsEveryConstraintOnRandomGraphs) {
  std::mt19937 random(1);
  for (int round = 0; round < 100; ++round) {
    const Graph graph = random_graph(random);
    const int least = schedule_asap(graph, {100}).cycles;
    for (const Scheduler scheduler : all_schedulers) {
      const Schedule unlimited = schedule(scheduler, graph, {100});
      expect_legal(graph, unlimited, {100});
      EXPECT_EQ(unlimited.cycles, least) << name_of(scheduler) << round;
      const Constraints scarce{100, {1, 1 + round % 2}};
      expect_legal(graph, schedule(scheduler, graph, scarce), scarce);
    }
  }
}

TEST(Binding, LeftEdgeTakesAsManyRegistersAsValuesOverlap) {
  std::mt19937 random(2);
  for (int round = 0; round < 50; ++round) {
    std::vector<Lifetime> lifetimes;
    std::array<std::array<int, 30>, 2> alive{};
    for (Wire wire = 0; wire < 40; ++wire) {
      const int born = static_cast<int>(random() % 20);
      const Lifetime life{wire, born, born + 1 + static_cast<int>(random() % 9),
                          static_cast<int>(wire % 2)};
      for (int cycle = born + 1; cycle <= life.last; ++cycle) ++alive[life.group][cycle];
      lifetimes.push_back(life);
    }
    const auto registers = left_edge(lifetimes);
    EXPECT_EQ(registers.size(), std::ranges::max(alive[0]) + std::ranges::max(alive[1]));
    for (const std::vector<Lifetime>& values : registers) {
      for (std::size_t at = 1; at < values.size(); ++at) {
        EXPECT_LE(values[at - 1].last, values[at].born);
        EXPECT_EQ(values[at - 1].group, values[at].group);
      }
    }
  }
}

TEST(Binding, PutsProductsWithACommonFactorOnOneUnit) {
  Sketch sketch("pairs");
  std::vector<Wire> x;
  x.reserve(6);
  for (int at = 0; at < 6; ++at) x.push_back(sketch.input("x", Sketch::fixed(18)));
  for (const auto& [a, b] : {std::pair{0, 1}, {2, 3}, {4, 2}, {5, 0}}) {
    sketch.cell(Primitive::multiply, 36, {x[a], x[b]});
  }
  Timed timed{
      graph_of(sketch.netlist.cells, {}, device_of(Target::ecp5), {.multiplier = {.pool = 0}}), {}};
  timed.schedule = schedule_asap(timed.graph, {10, {2}});
  const std::vector<SharedUnit> units = bind_units(sketch.netlist, timed, {2});
  ASSERT_EQ(units.size(), 2);
  EXPECT_EQ(units[0].uses.at(1).operands, (std::vector{x[0], x[5]}));
  EXPECT_EQ(units[1].uses.at(1).operands, (std::vector{x[2], x[4]}));
}

TEST(Microcode, EveryColumnCanBeDecodedFromAShorterWord) {
  std::mt19937 random(3);
  std::vector<Column> columns(40, Column(30));
  for (Column& column : columns) {
    for (int& symbol : column)
      symbol = random() % 2 == 0 ? anything : static_cast<int>(random() % 4);
  }
  int width = 0;
  std::multiset<std::size_t> covered;
  for (const Field& field : compress(columns, 4)) {
    width += field.width;
    EXPECT_LE(field.width, 4);
    for (const std::size_t index : field.columns) {
      covered.insert(index);
      std::map<int, int> decoder;
      for (std::size_t cycle = 0; cycle < field.codes.size(); ++cycle) {
        const int symbol = columns[index][cycle];
        if (symbol == anything) continue;
        EXPECT_TRUE(field.codes[cycle] >= 0 && field.codes[cycle] < 1 << field.width);
        EXPECT_EQ(decoder.try_emplace(field.codes[cycle], symbol).first->second, symbol);
      }
    }
  }
  for (std::size_t index = 0; index < columns.size(); ++index) EXPECT_EQ(covered.count(index), 1);
  EXPECT_LT(width, 2 * 40 / 2);
}

TEST(Names, AreSafeAndDifferInMoreThanCase) {
  EXPECT_EQ(rtl::identifier("_motor.i[1]__", "x"), "motor_i_1");
  EXPECT_EQ(rtl::identifier("3 phases", "x"), "x_3_phases");
  EXPECT_EQ(rtl::identifier("'ω'", "x"), "x");
  rtl::Names names;
  EXPECT_EQ(names.claim("R_2"), "R_2");
  EXPECT_EQ(names.claim("r"), "r");
  EXPECT_EQ(names.claim("R"), "R_3");
}

TEST(Synthesis, SharesMultipliersOnlyWhenTheyRunOut) {
  const auto products = [](int count) {
    Sketch sketch("many");
    for (int at = 0; at < count; ++at) {
      const Wire x = sketch.input("x", Sketch::fixed(18));
      sketch.output("y", sketch.cell(Primitive::multiply, 36, {x, x}));
    }
    return synthesise(sketch.netlist);
  };
  EXPECT_EQ(products(156).cycles_per_step, 1);
  EXPECT_EQ(products(156).estimate.multipliers, 156);
  const Design large = products(400);
  EXPECT_EQ(large.cycles_per_step, 3);
  EXPECT_LE(large.estimate.multipliers, 156);
  EXPECT_TRUE(large.warnings.empty());
}

TEST(Synthesis, ADesignWithoutAStepTakesOneCycle) {
  fixedpoint::Netlist netlist = fixedpoint::RandomNetlists(4).netlist(200);
  EXPECT_GT(synthesise(netlist).cycles_per_step, 1);
  netlist.step = 0;
  const Design design = synthesise(netlist);
  EXPECT_EQ(design.cycles_per_step, 1);
  EXPECT_TRUE(design.may_meet_clock);
}

TEST(Synthesis, WarnsOfWhatCannotRunInRealTime) {
  fixedpoint::Netlist netlist = differential_equation();
  const auto warning = [&](double step, double clock) {
    netlist.step = step;
    const Design design = synthesise(netlist, {.clock = clock});
    return design.warnings.empty() ? "" : design.warnings.front();
  };
  EXPECT_EQ(warning(1e-6, 50e6), "");
  EXPECT_NE(warning(1e-8, 100e6).find("not real time"), std::string::npos);
  EXPECT_NE(warning(1e-6, 33.3e6).find("drift"), std::string::npos);
  EXPECT_NE(warning(1e-6, 400e6).find("too slow"), std::string::npos);
}

TEST(Synthesis, RefusesOptionsThatCannotBeMet) {
  const auto code = [](const Options& options) {
    return error_of([&] { synthesise(differential_equation(), options); }).code;
  };
  EXPECT_EQ(code({.clock = 50}), "hardware-option");
  EXPECT_EQ(code({.multipliers = -1}), "hardware-option");
  EXPECT_EQ(code({.multipliers = 1, .cycles = 3}), "schedule-too-short");
  EXPECT_EQ(error_of([] { scheduler_named("lsit"); }).code, "hardware-option");
  EXPECT_EQ(scheduler_named("force-directed"), Scheduler::force_directed);
}

TEST(Explore, EachPointIsSlowerAndSmallerAndCanBeBuilt) {
  const fixedpoint::Netlist netlist = differential_equation();
  const std::vector<Tradeoff> front = explore(netlist);
  ASSERT_GE(front.size(), 3);
  EXPECT_EQ(front.back().estimate.multipliers, 1);
  double before = 0;
  for (const Tradeoff& point : front) {
    EXPECT_GT(point.cycles_per_step / point.options.clock, before);
    before = point.cycles_per_step / point.options.clock;
    const Design design = synthesise(netlist, point.options);
    EXPECT_EQ(design.cycles_per_step, point.cycles_per_step);
    EXPECT_EQ(design.estimate.luts, point.estimate.luts);
  }
  EXPECT_NE(to_text(front).find("--multipliers 1"), std::string::npos);
}

}  // namespace
}  // namespace looprig::hls
