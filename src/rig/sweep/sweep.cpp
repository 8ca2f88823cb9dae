#include "rig/sweep/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "results/output_file.hpp"
#include "rig/overwriting.hpp"
#include "rig/sweep/bisection.hpp"
#include "rig/sweep/journal.hpp"
#include "rig/sweep/output.hpp"
#include "rig/sweep/ranks.hpp"
#include "rig/sweep/summary.hpp"

namespace looprig::rig::sweep {
namespace {

using Status = Outcome::Status;

constexpr std::size_t most_warnings = 20;

std::string key_of(const Point& point) {
  std::string key;
  for (const Assignment& value : point) key.append(value.name + '=' + value.value).push_back('\0');
  return key;
}

std::string journal_path(const Options& options) {
  if (!options.journal.empty()) return options.journal;
  for (const std::string& path : options.outputs) {
    if (path != results::OutputFile::standard_output) return path + ".journal";
  }
  return {};
}

void require_outputs(const Options& options) {
  for (const std::string& path : options.outputs) require_output(path);
  refuse_overwriting(options.outputs, options.run);
  if (options.jobs < 0) throw base::Error("usage", "--jobs cannot be negative");
  if (options.must_resume && journal_path(options).empty())
    throw base::Error("usage",
                      "--resume needs the --out or the --journal of the interrupted sweep");
}

class Sweep {
 public:
  Sweep(const Options& options, const Hooks& hooks, Dealer* dealer)
      : options_(options),
        hooks_(hooks),
        dealer_(dealer),
        study_(read_study(options)),
        runner_(options.run, study_) {
    for (auto* list : {&study_.variations, &study_.margins}) {
      for (Variation& variation : *list) runner_.resolve(variation);
    }
    for (const Variation& variation : study_.variations)
      result_.parameters.push_back({variation.name, variation.unit});
    for (const Option& metric : study_.metrics) result_.metrics.push_back({metric.name});
    result_.checks = runner_.checks();
    require_criterion(result_, study_.worst, study_.worst_place);
    if (!study_.margins.empty() && result_.checks.empty() && study_.scenario.empty()) {
      throw base::Error("invalid-sweep", "a margin is where a check fails, but there is no check")
          .help("add one to the rig, or a requirement such as --require 'peak(x) <= 2'");
    }
  }

  Result run() && {
    if (!study_.variations.empty()) run_design();
    for (const Variation& range : study_.margins) {
      if (result_.is_complete) search(range);
    }
    for (const std::string& path : options_.outputs) write_output(result_, path);
    if (journal_ && result_.is_complete) journal_->remove();
    if (journal_ && !result_.is_complete && !journal_->is_empty())
      result_.journal = journal_->path();
    return std::move(result_);
  }

 private:
  Point point_of(const Row& row) const {
    Point point;
    for (std::size_t i = 0; i < row.values.size(); ++i)
      point.push_back({study_.variations[i].name, row.values[i]});
    return point;
  }

  void run_design() {
    result_.rows = design(study_.variations, study_.sampling);
    std::vector<Point> points;
    points.reserve(result_.rows.size());
    for (const Row& row : result_.rows) points.push_back(point_of(row));
    for (std::size_t i = 0; Outcome & outcome : evaluate(points, true))
      result_.rows[i++].outcome = std::move(outcome);
    result_.correlations = correlate(result_);
    result_.worst = worst_case(result_, study_.worst);
    if (result_.worst) result_.worst->command = runner_.command(points[result_.worst->row]);
    for (std::size_t i = 0; i < points.size() && !result_.first_error; ++i) {
      const Outcome& outcome = result_.rows[i].outcome;
      if (outcome.status == Status::error)
        result_.first_error = {i, outcome.note, runner_.command(points[i])};
    }
  }

  /// The other parameters that are varied stay as they are in the worst case.
  void search(const Variation& range) {
    Point others = result_.worst ? point_of(result_.rows[result_.worst->row]) : Point{};
    std::erase_if(others, [&](const Assignment& value) { return value.name == range.name; });
    const auto with = [&](const std::string& value) {
      Point point = others;
      point.push_back({range.name, value});
      return point;
    };
    bool is_first = true;
    const auto trial = [&](const std::vector<std::string>& values) {
      std::vector<Point> points(values.size());
      std::ranges::transform(values, points.begin(), with);
      return evaluate(points, std::exchange(is_first, false));
    };
    for (Margin& margin : find_margins(range, study_.resolution, trial)) {
      if (!margin.failing.empty()) margin.command = runner_.command(with(margin.failing));
      result_.margins.push_back(std::move(margin));
    }
  }

  /// `is_new` says that no earlier points have set the same parameters.
  std::vector<Outcome> evaluate(const std::vector<Point>& points, bool is_new) {
    if (is_new) warm_up(points);
    std::vector<Outcome> outcomes(points.size());
    std::vector<std::size_t> open;
    refusals_ = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::string* kept = journal_ ? journal_->find(key_of(points[i])) : nullptr;
      if (kept != nullptr) outcomes[i] = accept(Answer::decoded(*kept));
      if (kept == nullptr) open.push_back(i);
    }
    std::size_t done = points.size() - open.size();
    result_.resumed += done;
    report(done, points.size());
    const auto receive = [&](const Delivery& delivery) {
      const std::size_t index = open[delivery.index];
      outcomes[index] = accept(points[index], delivery);
      report(++done, points.size());
    };
    std::vector<Point> rest;
    for (std::size_t i = 0; done > 0 && i < open.size(); ++i) rest.push_back(points[open[i]]);
    dispatch(done > 0 ? rest : points, receive);
    result_.is_complete = done == points.size();
    if (is_new && refusals_ == points.size()) refuse(points[0]);
    return outcomes;
  }

  void dispatch(const std::vector<Point>& points, const std::function<void(Delivery)>& receive) {
    const WorkerOptions workers = {.jobs = options_.jobs, .cancel = hooks_.cancel};
    if (dealer_ != nullptr) return dealer_->run(runner_, points, workers, receive);
    run_points(runner_, points, workers, receive);
  }

  /// What is wrong with every run is wrong with the sweep, and deserves its full message.
  void refuse(const Point& point) {
    if (journal_) journal_->remove();
    runner_.run_or_throw(point);
  }

  void warm_up(const std::vector<Point>& points) {
    runner_.warm_up(pilots_of(points), points.size(),
                    [&](const base::Diagnostic& warning) { warn(warning); });
    if (dealer_ != nullptr) dealer_->warm_up(runner_, points);
    result_.name = runner_.name();
    const std::string path = journal_path(options_);
    if (journal_ || path.empty()) return;
    journal_.emplace(path, runner_.fingerprint());
    if (journal_->found() == Journal::Found::own) return;
    const bool is_stale = journal_->found() == Journal::Found::another;
    const std::string message = is_stale ? path + " comes from other sources, options or metrics"
                                         : "there is no journal " + path;
    if (options_.must_resume) throw base::Error("invalid-journal", message);
    if (is_stale)
      warn({base::Severity::warning, "stale-journal", message + ", so the sweep starts afresh"});
  }

  Outcome accept(const Point& point, const Delivery& delivery) {
    if (!delivery.accident.empty()) return {.status = Status::error, .note = delivery.accident};
    if (journal_) journal_->add(key_of(point), delivery.bytes);
    return accept(Answer::decoded(delivery.bytes));
  }

  Outcome accept(Answer answer) {
    for (const base::Diagnostic& warning : answer.warnings) warn(warning);
    for (std::size_t i = 0; i < answer.units.size(); ++i) {
      const std::size_t metrics = result_.metrics.size();
      Heading& heading = i < metrics ? result_.metrics[i] : result_.checks[i - metrics];
      if (heading.unit.empty()) heading.unit = answer.units[i];
    }
    refusals_ += answer.is_refused ? 1 : 0;
    return std::move(answer.outcome);
  }

  void warn(const base::Diagnostic& warning) {
    if (hooks_.warn && warned_.size() < most_warnings && warned_.insert(warning.message).second)
      hooks_.warn(warning);
  }

  void report(std::size_t done, std::size_t count) const {
    if (hooks_.progress)
      hooks_.progress({0, static_cast<double>(count), static_cast<double>(done)});
  }

  const Options& options_;
  const Hooks& hooks_;
  Dealer* dealer_;  ///< Null on one machine.
  Study study_;
  Runner runner_;
  Result result_;
  std::optional<Journal> journal_;
  std::set<std::string> warned_;
  std::size_t refusals_ = 0;
};

}  // namespace

Result run(const Options& options, const Hooks& hooks) {
  require_outputs(options);
  return Sweep(options, hooks, nullptr).run();
}

Result run_on(cluster::Transport& transport, const Options& options, const Hooks& hooks) {
  Dealer dealer(transport);
  require_outputs(options);
  return Sweep(options, hooks, &dealer).run();
}

}  // namespace looprig::rig::sweep
