// The virtual chip against real time, and against Unicorn with no hooks at all.

#include <unicorn/unicorn.h>

#include "base/text_file.hpp"
#include "foreign/image.hpp"
#include "measure.hpp"

namespace looprig::bench {
namespace {

constexpr int tries = 5;
constexpr const char* busy_image = LOOPRIG_IMAGES "/busy.elf";

/// Times a run from its first row to its last, and keeps the last value of its first column.
struct Stopwatch final : sim::Observer {
  double first_row = unmeasured;
  double seconds = 0;
  double value = 0;

  void begin(const sim::Layout& /*layout*/) override {}
  void row(double /*time*/, std::span<const double> row, sim::RowKind /*kind*/) override {
    if (first_row == unmeasured) first_row = processor_seconds();
    value = row.front();
  }
  void end(sim::Ending /*ending*/) override { seconds = processor_seconds() - first_row; }
};

Stopwatch timed(const rig::RunOptions& options) {
  Stopwatch stopwatch;
  rig::run(options, std::array<sim::Observer*, 1>{&stopwatch});
  return stopwatch;
}

/// Calls one function of the image.
Stopwatch on_bare_unicorn(const foreign::Image& image, const char* function, std::uint32_t turns) {
  constexpr std::uint32_t flash = 0x08000000;
  constexpr std::uint32_t ram = 0x20000000;
  const std::uint32_t stack = ram + 0x20000;
  const std::uint32_t end = flash + 0x80001;
  uc_engine* unicorn = nullptr;
  uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &unicorn);
  uc_ctl_set_cpu_model(unicorn, UC_CPU_ARM_CORTEX_M4);
  uc_mem_map(unicorn, flash, 0x100000, UC_PROT_READ | UC_PROT_EXEC);
  uc_mem_map(unicorn, ram, stack - ram, UC_PROT_READ | UC_PROT_WRITE);
  for (const foreign::Image::Segment& segment : image.segments())
    uc_mem_write(unicorn, segment.load_address, segment.bytes.data(), segment.bytes.size());
  uc_reg_write(unicorn, UC_ARM_REG_SP, &stack);
  uc_reg_write(unicorn, UC_ARM_REG_LR, &end);
  uc_reg_write(unicorn, UC_ARM_REG_R0, &turns);
  const double start = processor_seconds();
  uc_emu_start(unicorn, image.symbol(function)->address | 1, end - 1, 0, 0);
  Stopwatch stopwatch;
  stopwatch.seconds = processor_seconds() - start;
  std::uint32_t result = 0;
  uc_reg_read(unicorn, UC_ARM_REG_R0, &result);
  stopwatch.value = result;
  uc_close(unicorn);
  return stopwatch;
}

bool busy_loops() {
  struct Loop {
    const char* function;
    std::uint32_t turns;
  };
  constexpr std::array<Loop, 3> loops = {
      {{"count_down", 60'000'000}, {"mix_registers", 30'000'000}, {"count_in_memory", 1'000'000}}};
  const foreign::Image image(base::read_bytes(busy_image), busy_image);
  bool holds = true;
  for (std::size_t index = 0; index < loops.size(); ++index) {
    const Loop& loop = loops[index];
    const rig::RunOptions options = {
        .source = {.path = busy_image,
                   .parameters = {{"loop", std::to_string(index)},
                                  {"turns", std::to_string(loop.turns)}}},
        .stop = 2,
        .interval = 1e-3,
        .record = {"result"}};
    double ours = unmeasured;
    double bare = unmeasured;
    for (int i = 0; i < tries; ++i) {
      const Stopwatch chip = timed(options);
      const Stopwatch peer = on_bare_unicorn(image, loop.function, loop.turns);
      if (chip.value != peer.value) throw std::runtime_error("the two disagree on a result");
      ours = std::min(ours, chip.seconds);
      bare = std::min(bare, peer.seconds);
    }
    fmt::print("{}: {:.2f} ns a turn, and {:.2f} on bare Unicorn, so {:.0f}% of its rate\n",
               loop.function, 1e9 * ours / loop.turns, 1e9 * bare / loop.turns, 100 * bare / ours);
    holds &= judge("time against bare Unicorn", ours / bare, 1 / 0.7);
  }
  return holds;
}

bool drive() {
  constexpr double stop = 0.5;
  const rig::RunOptions options = {
      .source = {.path = LOOPRIG_EXAMPLES "/drive/rig.toml", .levels = {{"control", "firmware"}}},
      .stop = stop,
      .engine = "native"};
  double best = unmeasured;
  for (int i = 0; i < tries; ++i) best = std::min(best, timed(options).seconds);
  fmt::print("The drive with its firmware, and a row each 5 us: {:.2f} times real time\n",
             stop / best);
  return judge("processor time against simulated time", best / stop, 1);
}

}  // namespace
}  // namespace looprig::bench

int main() {
  const bool loops_hold = looprig::bench::busy_loops();
  return looprig::bench::drive() && loops_hold ? 0 : 1;
}
