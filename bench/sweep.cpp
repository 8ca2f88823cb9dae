// A sweep against the bare stepping of its runs, and on two cores against one.

#include "rig/sweep/sweep.hpp"

#include <sched.h>

#include <chrono>

#include "base/cores.hpp"
#include "measure.hpp"
#include "rig/preparation.hpp"
#include "rig/sweep/variation.hpp"
#include "rig/sweep/workers.hpp"
#include "rig/translation/translations.hpp"

namespace looprig::bench {
namespace {

constexpr int runs = 1000;
constexpr int tries = 2;

double wall_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Of this process and all its workers that have ended.
double family_seconds() {
  rusage usage = {};
  getrusage(RUSAGE_CHILDREN, &usage);
  return processor_seconds() + static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

/// All of it: reading, translation, loading native code, the metric and the correlations.
double time_sweep(rig::sweep::Options options, int jobs, double (*clock)()) {
  options.jobs = jobs;
  const double before = clock();
  if (rig::sweep::run(options).count(rig::sweep::Outcome::Status::passed) != runs) _exit(1);
  return clock() - before;
}

/// Only the master's work on parts that are ready and native, with no observer.
double bare_stepping(const rig::sweep::Options& options) {
  const rig::Assignment& varied = options.vary[0];
  rig::Description description = rig::describe_run(options.run);
  description.run.record = {{"", "time"}};
  rig::Translations kept;
  double seconds = 0;
  for (const rig::sweep::Row& row :
       rig::sweep::design({rig::sweep::read_variation({varied.name, varied.value})}, {})) {
    rig::set_parameter(description, {varied.name, row.values[0]});
    rig::Prepared prepared = rig::prepare(description, "native", {}, &kept);
    sim::Master master(prepared.assembly.network, prepared.experiment, {});
    const double before = processor_seconds();
    while (master.step()) {
    }
    seconds += processor_seconds() - before;
  }
  return seconds;
}

/// The speed of a shared machine changes from second to second by more than is to be measured. So
/// both run at once on one core, and are compared by their processor time.
bool measure_cost(const rig::sweep::Options& options) {
  const int core = sched_getcpu();
  const std::vector<std::string> seconds = rig::sweep::run_in_workers(2, 2, [&](std::size_t task) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(core, &cores);
    sched_setaffinity(0, sizeof cores, &cores);
    return std::to_string(task == 0 ? bare_stepping(options)
                                    : time_sweep(options, 1, family_seconds));
  });
  const double bare = std::stod(seconds[0]);
  const double swept = std::stod(seconds[1]);
  fmt::print("  {:.2f} s of bare stepping, {:.2f} s as a sweep\n", bare, swept);
  return judge("processor time over bare stepping", swept / bare, 1.1);
}

bool measure_scaling(const rig::sweep::Options& options) {
  if (base::usable_cores() < 2) return true;
  double one = unmeasured;
  double two = unmeasured;
  for (int attempt = 0; attempt < tries; ++attempt) {
    one = std::min(one, in_child([&] { return time_sweep(options, 1, wall_seconds); }));
    two = std::min(two, in_child([&] { return time_sweep(options, 2, wall_seconds); }));
  }
  fmt::print("  {:.2f} s on one core, {:.2f} s on two: {:.2f} times as fast\n", one, two,
             one / two);
  return judge("wall time on two cores over that on one", two / one, 1 / 1.8);
}

bool measure(const char* title, const rig::sweep::Options& options) {
  fmt::print("{} runs of {}\n", runs, title);
  // This comes first, since it also fills the cache of native code.
  const bool scales = measure_scaling(options);
  return measure_cost(options) && scales;
}

bool measure_all() {
  const rig::sweep::Options braking = {.run = {.source = {LOOPRIG_EXAMPLES "/braking/rig.toml"}},
                                       .vary = {{"camera.latency", fmt::format("0:1.6:{}", runs)}},
                                       .metrics = {"car.loss"}};
  const rig::sweep::Options motor = {.run = euler_run(bench_model("DCMotor"), 2000, 500),
                                     .vary = {{"supply.V", fmt::format("6:18:{}", runs)}},
                                     .metrics = {"peak(motor.p.i)"}};
  const bool braking_keeps_up = measure("examples/braking", braking);
  return measure("a DC motor, each a million Euler steps", motor) && braking_keeps_up;
}

}  // namespace
}  // namespace looprig::bench

int main() { return looprig::bench::measure_all() ? 0 : 1; }
