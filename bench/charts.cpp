// The cost of a chart's step as native code: against C, and against the chart's size.
// Usage: bench_charts [MOST_STATES]

#include <cmath>
#include <random>

#include "base/process.hpp"
#include "chart/lower/lower.hpp"
#include "chart/read.hpp"
#include "charts/by_hand.h"
#include "host/host.hpp"
#include "ir/builder.hpp"
#include "ir/optimise.hpp"
#include "ir/protocol.hpp"
#include "ir/rewriter.hpp"
#include "jit/engine.hpp"
#include "measure.hpp"

namespace looprig::bench {
namespace {

using ir::Op;
using ir::Type;

constexpr const char* generator = LOOPRIG_ROOT "/tools/make-chart";
constexpr long batch = 100'000;
constexpr int tries = 20;

/// Like the C, the routine takes one step for each input of an array.
ir::RoutineId add_loop(ir::Program& program, ir::Address input, const std::vector<double>& inputs) {
  ir::Slot samples = {"samples", Type::real, ir::Role::parameter, batch};
  for (const double value : inputs) samples.initial.push_back(ir::Cell::of(value));
  program.slots.push_back(std::move(samples));
  program.slots[input.slot].role = ir::Role::state;
  ir::Routine& react =
      program.routines[program.find_routine(ir::protocol::routine::react).value_or(0)];
  ir::Builder out(program, {.name = "steps", .exported = true});
  const std::uint32_t counter = out.add_local({Type::integer});
  out.emit(Op::begin_loop);
  const ir::Value step = out.load_local(counter);
  out.emit(Op::break_if, Type::none, {out.apply(Op::equal, step, out.integer(batch))});
  out.store_local(counter, out.apply(Op::add, step, out.integer(1)));
  out.store(input, out.load({static_cast<ir::SlotId>(program.slots.size() - 1)}, step));
  ir::splice(out, react, {});
  out.emit(Op::end_loop);
  react = {react.name};
  program.routines.push_back(std::move(out).finish());
  return program.routines.size() - 1;
}

class Native {
 public:
  Native(const std::string& path, const std::vector<double>& inputs)
      : chart_(path.ends_with(".scxml") ? chart::read_scxml(path) : chart::read_stateflow(path)),
        lowered_(chart::lower(chart_, {.clock = 1.0})),
        steps_(add_loop(lowered_.program, address_of("u"), inputs)) {
    ir::optimise(lowered_.program, {.relax_rounding = false});
    block_ = ir::initial_block(lowered_.program);
    engine_ = jit::make_engine(lowered_.program, {.mode = jit::Mode::native, .cache_folder = ""});
    const ir::RoutineId prepare =
        lowered_.program.find_routine(ir::protocol::routine::prepare).value_or(0);
    if (!engine_->run(prepare, block_.data(), host_)) throw host_.error();
  }

  void run() {
    if (!engine_->run(steps_, block_.data(), host_)) throw host_.error();
  }
  double value(const std::string& name) const {
    const ir::Address at = address_of(name);
    return block_[ir::slot_offsets(lowered_.program)[at.slot] + at.element].real();
  }
  std::size_t states() const { return chart_.states.size() - 2; }

 private:
  ir::Address address_of(const std::string& name) const {
    return lowered_.variables[std::ranges::find(chart_.variables, name, &chart::Variable::name) -
                              chart_.variables.begin()];
  }

  chart::Chart chart_;
  chart::Lowered lowered_;
  ir::RoutineId steps_;
  host::Host host_{lowered_.program, {}};
  std::vector<ir::Cell> block_;
  std::unique_ptr<ir::Engine> engine_;
};

double nanoseconds_of(const std::function<void()>& steps) {
  const double start = processor_seconds();
  steps();
  return (processor_seconds() - start) * 1e9 / batch;
}

std::string generated(const base::TemporaryFolder& folder, long states, int regions, int depth) {
  std::string path = folder.path() + "/chart.mdl";
  const auto made =
      base::run_process({generator, path, "--states", std::to_string(states), "--regions",
                         std::to_string(regions), "--depth", std::to_string(depth)});
  if (!made || made->status != 0) throw std::runtime_error("tools/make-chart failed");
  return path;
}

bool against_c(const std::string& name, Native& chart, const std::string& result,
               const std::function<double()>& by_hand) {
  double compiled = unmeasured;
  double written = unmeasured;
  for (int i = 0; i < tries; ++i) {
    double expected = 0;
    compiled = std::min(compiled, nanoseconds_of([&] { chart.run(); }));
    written = std::min(written, nanoseconds_of([&] { expected = by_hand(); }));
    if (chart.value(result) != expected) throw std::runtime_error(name + " and its C disagree");
  }
  fmt::print("{}: {:.2f} ns a step, and {:.2f} ns in C\n", name, compiled, written);
  return judge("chart / C switch", compiled / written, 2);
}

bool compare_with_c(const base::TemporaryFolder& folder) {
  std::mt19937_64 random(1);
  std::vector<double> inputs(batch);
  for (long i = 0; i < batch; ++i) {
    inputs[i] = 20 + 10 * std::sin(static_cast<double>(i) / 30) +
                static_cast<double>(random() % 200) / 100 - 1;
  }
  Native controller(LOOPRIG_ROOT "/bench/charts/thermostat.mdl", inputs);
  thermostat controller_in_c = {};
  const bool first = against_c("A thermostat of 6 states", controller, "energy", [&] {
    run_thermostat(&controller_in_c, inputs.data(), batch);
    return controller_in_c.energy;
  });
  Native circle(generated(folder, 16, 1, 1), inputs);
  ring circle_in_c = {};
  return against_c("A ring of 16 states", circle, "v0",
                   [&] {
                     run_ring(&circle_in_c, inputs.data(), batch);
                     return circle_in_c.v0;
                   }) &&
         first;
}

/// Every step takes a transition in every region, and all states are visited in turn.
double step_of(const base::TemporaryFolder& folder, long states, int regions, int depth) {
  const std::string path = generated(folder, states, regions, depth);
  return in_child([&] {
    const double start = processor_seconds();
    Native chart(path, std::vector<double>(batch));
    const double ready = processor_seconds() - start;
    double total = 0;
    constexpr int batches = 6;
    for (int i = 0; i < batches; ++i) total += nanoseconds_of([&] { chart.run(); });
    double expected = 0;
    const long leaves = states / regions;
    for (long step = batch * batches - 100; step < batch * batches; ++step) {
      for (long region = 0; region < regions; ++region) {
        expected =
            expected * 0.5 + static_cast<double>((region * leaves + step % leaves + 1) % 1000);
      }
    }
    if (std::abs(chart.value("v0") - expected) > 1e-9) {
      throw std::runtime_error(fmt::format("v0 is {}, not {}", chart.value("v0"), expected));
    }
    fmt::print("{:>8} states, {:>3} active: {:>7.1f} ns a step; ready in {:.2f} s, {:.0f} MB\n",
               chart.states(), regions * (depth + 1), total / batches, ready, peak_megabytes());
    std::fflush(stdout);
    return total / batches;
  });
}

bool compare_sizes(const base::TemporaryFolder& folder, long most) {
  const double small = step_of(folder, 1000, 1, 3);
  step_of(folder, most / 10, 1, 3);
  const double large = step_of(folder, most, 1, 3);
  const double wide = step_of(folder, most / 10, 16, 3);
  fmt::print("  each of 16 regions costs {:.2f} times a single one\n", wide / (16 * small));
  return judge(fmt::format("{} states / 1000 states", most), large / small, 2);
}

}  // namespace
}  // namespace looprig::bench

int main(int count, char** arguments) {
  using namespace looprig;
  try {
    const base::TemporaryFolder folder;
    const bool scales = bench::compare_sizes(folder, count > 1 ? std::stol(arguments[1]) : 300'000);
    return bench::compare_with_c(folder) && scales ? 0 : 1;
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
  }
}
