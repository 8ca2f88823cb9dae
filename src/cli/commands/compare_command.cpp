#include <fmt/core.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "results/compare.hpp"

namespace looprig::cli {
namespace {

struct CompareCommand {
  std::string result;
  std::string reference;
  results::Tube tube;
};

std::string describe(const results::SignalVerdict& verdict) {
  if (!verdict.fault.empty()) return verdict.fault;
  return fmt::format(
      "leaves the tube at {:g} s, in {}; worst at {:g} s: {:.8g} for {:.8g} ({:.3g} times the "
      "tube)",
      verdict.first_outside, counted(verdict.rows_outside, "row"), verdict.time, verdict.value,
      verdict.expected, verdict.deviation);
}

int execute_compare(const CompareCommand& command) {
  const results::Table result = results::read_table(command.result);
  const results::Table reference = results::read_table(command.reference);
  const results::Comparison comparison = results::compare(result, reference, command.tube);
  const std::string signals = counted(comparison.signals.size(), "signal");
  if (comparison.passed()) {
    const auto worst =
        std::ranges::max_element(comparison.signals, {}, &results::SignalVerdict::deviation);
    fmt::print("passed: {} within {:g} of the range in {}", signals, command.tube.tolerance,
               counted(comparison.rows_judged, "row"));
    if (worst->deviation > 0)
      fmt::print("; {} comes nearest, at {:.2g} of the tube", worst->name, worst->deviation);
    fmt::print("\n");
    return success;
  }
  std::vector<std::vector<std::string>> rows;
  for (const results::SignalVerdict& verdict : comparison.signals) {
    if (!verdict.passed()) rows.push_back({verdict.name, describe(verdict)});
  }
  for (const std::string& fault : comparison.faults) fmt::print("failed: {}\n", fault);
  if (!rows.empty()) fmt::print("failed: {} of {}\n{}", rows.size(), signals, tabulated(rows));
  return failure;
}

void declare_compare(Flags& flags, CompareCommand& compare) {
  flags.text("RESULT", compare.result, "", "A result file", Flags::Count::required);
  flags.text("REFERENCE", compare.reference, "", "A result file", Flags::Count::required);
  flags.number("--tolerance", compare.tube.tolerance,
               "The tube, as a share of range and duration (2e-3)");
  flags.number("--zero", compare.tube.zero,
               "A signal that stays below this counts as zero (1e-12)");
  flags.texts("--signal", compare.tube.signals, "NAME", "Compare only this signal");
}

}  // namespace

Command compare_command() {
  return make_command("compare", "Check a result against a tube around a reference",
                      declare_compare, execute_compare);
}

}  // namespace looprig::cli
