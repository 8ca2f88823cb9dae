#include "sim/initialisation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "solver/iteration_matrix.hpp"

namespace looprig::sim {
namespace {

class Initialiser {
 public:
  Initialiser(Network& network, double seconds)
      : network_(network),
        seconds_(seconds),
        order_(network.firing_order()),
        stale_(network.size(), true),
        failed_(network.size(), false),
        driven_(network.wires().size(), false) {
    for (WireId id = 0; id < network.wires().size(); ++id) {
      const Terminal to = network.wires()[id].to;
      if (network.part(to.part).interface().inputs[to.port].type == ValueType::real) {
        reals_.push_back(id);
      }
    }
  }

  void run() {
    constexpr int most_rounds = 10;
    // Without a circle, each sweep makes at least one more wire final.
    for (std::size_t count = 0; count < network_.wires().size() + 2; ++count) {
      if (sweep()) return raise_failure();
    }
    for (int round = 0; round < most_rounds; ++round) {
      if (solve_reals() && !deliver_discrete()) return;
    }
    raise_failure();
    throw inconsistency();
  }

 private:
  /// Initialises the parts whose inputs have changed, and says whether none is left. A part may
  /// fail for as long as its inputs are provisional.
  bool sweep() {
    for (const PartId id : order_) {
      if (!stale_[id]) continue;
      stale_[id] = false;
      failed_[id] = !network_.part(id).initialise();
      for (const WireId wire : network_.wires_from(id)) {
        const Value value = network_.offered(wire);
        if (driven_[wire] && value == network_.delivered(wire)) continue;
        driven_[wire] = true;
        network_.deliver(wire, value);
        stale_[network_.wires()[wire].to.part] = true;
      }
    }
    return std::find(stale_.begin(), stale_.end(), true) == stale_.end();
  }

  void raise_failure() const {
    for (const PartId id : order_) {
      if (failed_[id]) throw network_.failure(id, seconds_);
    }
  }

  /// What the real wires offer when they deliver `guess`.
  bool respond(const std::vector<double>& guess, std::vector<double>& response) {
    for (std::size_t i = 0; i < reals_.size(); ++i)
      network_.deliver(reals_[i], Value::of(guess[i]));
    bool solved = true;
    for (const PartId id : order_) {
      failed_[id] = !network_.part(id).initialise();
      solved = solved && !failed_[id];
    }
    for (std::size_t i = 0; i < reals_.size(); ++i)
      response[i] = network_.offered(reals_[i]).real();
    return solved &&
           std::ranges::all_of(response, [](double value) { return std::isfinite(value); });
  }

  static double mismatch(const std::vector<double>& guess, const std::vector<double>& response,
                         const std::vector<double>& scale) {
    double largest = 0;
    for (std::size_t i = 0; i < guess.size(); ++i) {
      largest = std::max(largest, std::abs(response[i] - guess[i]) / (1 + std::abs(scale[i])));
    }
    return largest;
  }

  /// Sweeps may have run away, so Newton's method starts from zero, else from where they ended.
  bool solve_reals() {
    std::vector<double> swept;
    swept.reserve(reals_.size());
    for (const WireId id : reals_) swept.push_back(network_.delivered(id).real());
    return newton(std::vector<double>(reals_.size(), 0.0)) || newton(swept) ||
           newton(std::vector<double>(reals_.size(), 1.0));
  }

  bool newton(std::vector<double> guess) {
    constexpr int most_iterations = 50;
    constexpr double converged = 1e-13;
    constexpr double acceptable = 1e-9;
    std::vector<double> response(guess.size());
    if (!respond(guess, response)) return false;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      if (mismatch(guess, response, guess) <= converged) break;
      const std::vector<double> step = newton_step(guess, response);
      if (step.empty() || !descend(step, guess, response)) break;
    }
    return respond(guess, response) && mismatch(guess, response, guess) <= acceptable;
  }

  /// Empty if there is none.
  std::vector<double> newton_step(const std::vector<double>& guess,
                                  const std::vector<double>& response) {
    const auto size = static_cast<std::uint32_t>(guess.size());
    std::vector<solver::Entry> pattern;
    std::vector<double> slopes;
    std::vector<double> step(size);
    for (std::uint32_t column = 0; column < size; ++column) {
      std::vector<double> shifted = guess;
      shifted[column] += 1e-7 * (1 + std::abs(guess[column]));
      if (!respond(shifted, step)) return {};
      for (std::uint32_t row = 0; row < size; ++row) {
        pattern.push_back({row, column});
        slopes.push_back((step[row] - response[row]) / (shifted[column] - guess[column]));
      }
    }
    const auto matrix = solver::make_dense_matrix(size, pattern);
    if (!matrix->factorise(1, slopes)) return {};
    for (std::uint32_t row = 0; row < size; ++row) step[row] = response[row] - guess[row];
    matrix->solve(step.data());
    return step;
  }

  bool descend(const std::vector<double>& step, std::vector<double>& guess,
               std::vector<double>& response) {
    constexpr int most_halvings = 12;
    const double before = mismatch(guess, response, guess);
    std::vector<double> trial(guess.size());
    std::vector<double> answer(guess.size());
    for (int halvings = 0; halvings < most_halvings; ++halvings) {
      for (std::size_t i = 0; i < trial.size(); ++i) {
        trial[i] = guess[i] + std::ldexp(step[i], -halvings);
      }
      if (respond(trial, answer) && mismatch(trial, answer, guess) < before) {
        guess = trial;
        response = answer;
        return true;
      }
    }
    return false;
  }

  /// Whether any changed.
  bool deliver_discrete() {
    bool changed = false;
    for (WireId id = 0; id < network_.wires().size(); ++id) {
      if (std::ranges::binary_search(reals_, id)) continue;
      changed = changed || network_.offered(id) != network_.delivered(id);
      network_.deliver(id, network_.offered(id));
    }
    return changed;
  }

  base::Error inconsistency() {
    std::fill(stale_.begin(), stale_.end(), true);
    sweep();
    std::vector<Value> before;
    for (WireId id = 0; id < network_.wires().size(); ++id)
      before.push_back(network_.delivered(id));
    sweep();
    std::vector<std::string> names;
    for (WireId id = 0; id < before.size(); ++id) {
      if (before[id] != network_.delivered(id)) {
        names.push_back(network_.output_name(network_.wires()[id].from));
      }
    }
    return base::Error("inconsistent-start",
                       fmt::format("at {}: no initial values of {} satisfy all parts",
                                   base::format_seconds(seconds_), list_names(std::move(names))))
        .help("fix a start value in one of these parts")
        .during_run();
  }

  Network& network_;
  double seconds_;
  std::vector<PartId> order_;
  std::vector<bool> stale_;
  std::vector<bool> failed_;
  std::vector<bool> driven_;
  std::vector<WireId> reals_;
};

}  // namespace

void initialise(Network& network, const RunContext& context) {
  const double seconds = context.base.seconds(context.start);
  for (PartId id = 0; id < network.size(); ++id) {
    if (!network.part(id).configure(context)) throw network.failure(id, seconds);
  }
  Initialiser(network, seconds).run();
  for (PartId id = 0; id < network.size(); ++id) {
    if (!network.part(id).begin()) throw network.failure(id, seconds);
  }
}

}  // namespace looprig::sim
