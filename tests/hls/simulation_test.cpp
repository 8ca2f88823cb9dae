#include <gtest/gtest.h>

#include <cstdlib>

#include "fixedpoint/random_netlist.hpp"
#include "hls/netlists.hpp"
#include "hls/simulators.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Format;
using fixedpoint::Netlist;
using fixedpoint::Primitive;
using fixedpoint::RandomNetlists;
using fixedpoint::Wire;

void add(Batch& batch, const Netlist& netlist, const Options& options, int count = 20) {
  RandomNetlists random(7);
  Steps steps;
  for (int step = 0; step < count; ++step) steps.push_back(random.inputs_for(netlist));
  batch.add(netlist, synthesise(netlist, options), steps);
}

/// Each scheduler meets each controller, with and without sharing.
void add_random(Batch& batch, int seed) {
  Netlist netlist = RandomNetlists(seed).netlist(70);
  netlist.name = "random" + std::to_string(seed);
  constexpr std::array clocks = {0.0, 100e6, 5e6, 200e6, 40e6};
  add(batch, netlist,
      {.clock = clocks[seed % clocks.size()],
       .scheduler = static_cast<Scheduler>(seed % 4),
       .control = static_cast<Control>(seed / 4 % 2),
       .multipliers = seed % 3,
       .pack_registers = seed % 7 < 3});
}

/// Block RAM in the core and in a shared unit, and registers that swap their values.
Netlist tables_and_swaps(const std::string& name) {
  Sketch sketch(name);
  sketch.netlist.roms.push_back({"squares", 19});
  for (int at = 0; at < 256; ++at) sketch.netlist.roms[0].words.push_back(at * at - 999);
  sketch.netlist.units.push_back(
      {"look",
       {8},
       {{Primitive::input, 8}, {Primitive::rom, 19, {0}}, {Primitive::multiply, 8, {0, 1}}},
       2});
  const Wire x = sketch.input("x", Sketch::fixed(8));
  const Wire a = sketch.state("a", 8, 1);
  const Wire b = sketch.state("b", 8, 2);
  const Wire c = sketch.state("c", 19, 3);
  const Wire once = sketch.cell(Primitive::call, 8, {x}, 0);
  const Wire word = sketch.cell(Primitive::rom, 19, {x});
  const Wire twice =
      sketch.cell(Primitive::call, 8, {sketch.cell(Primitive::add, 8, {once, a})}, 0);
  sketch.next(a, b);
  sketch.next(b, a);
  sketch.next(c, word);
  sketch.output("y", sketch.cell(Primitive::add, 20, {twice, c}));
  sketch.output("word", word);
  return sketch.netlist;
}

Netlist awkward_names() {
  Sketch sketch("in");
  for (const char* name : {"top", "core", "signal", "Signal", "module", "", "a__b_", "ω", "x[1].y",
                           "*/ `define \\\n verilator lint_off", "clk"}) {
    const Wire port = sketch.input(name, Sketch::fixed(3));
    const Wire state = sketch.state(name, 3, 1);
    const Wire sum =
        sketch.cell(Primitive::add, 3, {port, sketch.parameter(name, Sketch::fixed(2), 1)});
    sketch.netlist.cells.back().name = name;
    sketch.netlist.inputs.back().unit = name;
    sketch.next(state, sum);
    sketch.output(name, state);
  }
  return sketch.netlist;
}

void add_gates(Batch& batch) {
  const std::vector<Format> formats = {Sketch::fixed(18, 16),
                                       Sketch::fixed(40, 38),
                                       {Format::Kind::floating, 32},
                                       {Format::Kind::floating, 64}};
  Sketch sketch("gates");
  for (const Format& format : formats) sketch.output("share", sketch.input("gate", format));
  Steps steps;
  for (const double share : {0.0, 1.0, 0.5, 0.02, 1.0, 0.98, 0.3}) {
    steps.emplace_back();
    for (const Format& format : formats) {
      steps.back().push_back(encode(format, format.width == 40 ? 1 - share : share));
    }
  }
  for (const Format& format : formats) {
    EXPECT_EQ(decode(format, gate_share(format, 50, 50)), 1);
    EXPECT_NEAR(decode(format, gate_share(format, 15, 50)), 0.3, 2e-5);
  }
  batch.add(sketch.netlist, synthesise(sketch.netlist, {.clock = 50e6, .gates = {0, 1, 2, 3}}),
            steps);
}

void add_all(Batch& batch) {
  // For a longer hunt than the usual run can afford.
  const char* const first = std::getenv("LOOPRIG_FIRST_SEED");
  for (int seed = 0; seed < 8; ++seed)
    add_random(batch, seed + (first != nullptr ? std::atoi(first) : 0));
  add(batch, tables_and_swaps("tables"), {});
  add(batch, tables_and_swaps("tables_shared"), {.clock = 100e6, .multipliers = 1});
  add(batch, differential_equation(), {.control = Control::microcode, .multipliers = 2});
  add(batch, awkward_names(), {}, 3);
  add(batch, {"empty"}, {}, 1);
  add_gates(batch);
}

TEST(Simulation, GhdlAgreesWithTheInterpreter) {
  Batch batch;
  add_all(batch);
  batch.expect_ghdl_agrees();
}

// GHDL 2.0's synthesis stops with an internal error on some of the random netlists.
TEST(Simulation, TheVhdlIsSynthesisable) {
  Batch batch;
  add(batch, tables_and_swaps("tables"), {.clock = 100e6, .multipliers = 1});
  add(batch, differential_equation(), {.control = Control::microcode, .multipliers = 1});
  add_gates(batch);
  batch.expect_ghdl_synthesises();
}

TEST(Simulation, VerilatorAgreesWithTheInterpreter) {
  Batch batch;
  add_all(batch);
  batch.expect_verilator_agrees();
}

TEST(Simulation, MakeTestFindsAWrongCircuitInBothLanguages) {
  const base::TemporaryFolder root;
  const std::string folder = root.path() + "/my design";
  const Netlist right = differential_equation();
  Netlist wrong = right;
  wrong.cells.back().primitive = Primitive::subtract;
  write(files(synthesise(wrong), right, {{1}, {2}}), folder);
  const base::Finished made = run({"make", "-k", "-s", "test"}, folder);
  EXPECT_NE(made.status, 0);
  // y is 2 + 5 * 1 after one step.
  EXPECT_NE(made.output.find("out_y is FFFD, not 0000000000000007"), std::string::npos)
      << made.output;
  EXPECT_NE(made.output.find("out_y is 000000000000fffd, not 0000000000000007"), std::string::npos);
}

}  // namespace
}  // namespace looprig::hls
