#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "results/output_file.hpp"
#include "rig/placement/plan.hpp"
#include "rig/toml_file.hpp"

namespace looprig::cli {
namespace {

using Rows = std::vector<std::vector<std::string>>;

struct PartitionCommand {
  rig::PlanOptions plan;
  std::string out;
};

std::string counted_about(double count, std::string_view noun) {
  return counted(static_cast<std::uint64_t>(std::llround(count)), noun);
}

void print_ranks(const rig::Plan& plan) {
  const cluster::Prediction& prediction = plan.prediction;
  Rows rows;
  for (std::size_t rank = 0; rank < plan.contents.size(); ++rank) {
    const double share = prediction.sequential_seconds > 0
                             ? prediction.work[rank] / prediction.sequential_seconds
                             : 0;
    rows.push_back({fmt::format("rank {}", rank), fmt::format("{:5.1f}%", 100 * share),
                    listed(plan.contents[rank])});
  }
  fmt::print("{}", tabulated(rows));
}

void print_figures(const cluster::Prediction& prediction, bool is_profiled) {
  fmt::print(
      "{}",
      tabulated(
          {{"balance", fmt::format("{:.3f}, the busiest rank over the mean", prediction.balance())},
           {"cut", fmt::format("{}, {} with each receiving rank counted; {}",
                               counted_about(prediction.cut_nets, "signal"),
                               std::llround(prediction.cut_signals),
                               counted_about(prediction.changes_sent, "change"))},
           {"order",
            prediction.is_cyclic ? "cyclic: some ranks take turns within an instant" : "acyclic"},
           {"predicted speed-up",
            fmt::format("{:.2f}, from {} to {}, by {}", prediction.speed_up(),
                        duration(prediction.sequential_seconds), duration(prediction.seconds),
                        is_profiled ? "a profile" : "the static cost model")}}));
}

void print_verdict(const rig::Plan& plan) {
  const cluster::Prediction& best = plan.merged.value_or(plan.prediction);
  if (best.work.size() == 1) {
    fmt::print("One rank is best: {}.\n",
               plan.is_divisible ? "a cut costs more than it gains" : "there is nothing to cut");
  } else if (plan.merged) {
    fmt::print("Merged to {} ranks, with --merge, the predicted speed-up is {:.2f}.\n",
               best.work.size(), best.speed_up());
  }
}

/// A rig or a model at this path would be lost.
void require_no_other_file(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || std::filesystem::is_empty(path, ignored))
    return;
  try {
    rig::read_toml(path, "a placement").allow_only({"placement"});
  } catch (const base::Error&) {
    throw base::Error("usage",
                      path + " holds something other than a placement, and is left as it is");
  }
}

int execute_partition(const PartitionCommand& command) {
  require_no_other_file(command.out);
  if (!command.out.empty()) results::OutputFile::require_writable(command.out);
  const rig::Plan plan = rig::plan(command.plan, print_diagnostic);
  fmt::print("{}: {} on {}\n", plan.name, plan.subject, counted(plan.contents.size(), "rank"));
  print_ranks(plan);
  print_figures(plan.prediction, command.plan.profiles);
  Rows remarks;
  for (const std::string& remark : plan.remarks) remarks.push_back({remark});
  fmt::print("{}", tabulated(remarks));
  print_verdict(plan);
  if (command.out.empty()) return success;
  results::OutputFile file(command.out);
  file.write(plan.text);
  file.close();
  fmt::print("Wrote {}, for `looprig run --placement`.\n", command.out);
  return success;
}

void declare_partition(Flags& flags, PartitionCommand& command) {
  rig::PlanOptions& plan = command.plan;
  flags.run(plan.run);
  flags.integer("--ranks", plan.ranks,
                "How many; by default the best number up to this machine's cores");
  flags.flag("--merge", plan.merges, "Use fewer than --ranks where a cut costs more than it gains");
  flags.flag("--profile", plan.profiles, "Take weights and signal rates from a sequential run");
  flags.flag("--acyclic,!--unconstrained", plan.is_acyclic,
             "Forbid or allow cycles among the ranks");
  flags.custom("--imbalance", "X", "By what share a rank may exceed the mean (0.03)",
               [&plan](const std::string& text) {
                 plan.imbalance =
                     text == "0" ? 0 : std::min(1e3, Flags::to_number("--imbalance", text));
               });
  flags.integer("--seed", plan.seed, "Of the search (1)");
  flags.text("--placement", plan.file, "FILE", "Judge this placement, rather than find one");
  flags.text("--out", command.out, "FILE", "Write the placement, as TOML");
  flags.require([&plan] {
    if (plan.ranks && *plan.ranks < 1) throw base::Error("usage", "--ranks must be at least 1");
  });
}

}  // namespace

Command partition_command() {
  return make_command("partition", "Cut a rig for several ranks, and predict the speed-up",
                      declare_partition, execute_partition);
}

}  // namespace looprig::cli
