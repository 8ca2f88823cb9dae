#include "solver/bdf.hpp"
#include "solver/dormand_prince.hpp"
#include "solver/stepper.hpp"

namespace looprig::solver {
namespace {

/// BDF climbs from first order after every restart, which a one-step method need not. This one
/// totals, over a window of restarts, what the explicit method would have cost within its
/// stability region, and changes to it if that is less. It returns as soon as the explicit method
/// struggles, and then waits longer. Only counts decide, so a run repeats exactly.
class Automatic final : public Stepper {
 public:
  Automatic(Ode& ode, const Settings& settings)
      : implicit_(ode, settings), explicit_(ode, settings), states_(ode.size()) {}

  void restart(double origin, std::span<const double> states) override {
    if (!choice_.is_explicit) weigh_segment();
    choice_.origin = origin;
    choice_.shift = 0;
    choice_.reached = 0;
    active().restart(origin, states);
  }

  bool step(double limit) override {
    if (choice_.is_explicit) {
      if (explicit_.struggle() < most_struggle && explicit_.step(limit)) {
        choice_.reached = explicit_.reached();
        return true;
      }
      return_to_implicit();
    }
    const double stop = limit - choice_.shift;
    if (!implicit_.step(stop)) return false;
    const double reached = implicit_.reached();
    choice_.reached = reached == stop ? limit : std::min(limit, choice_.shift + reached);
    return true;
  }

  double reached() const override { return choice_.reached; }

  void interpolate(double offset, std::span<double> states) override {
    active().interpolate(offset - choice_.shift, states);
  }

  std::size_t worst_state() const override {
    return choice_.is_explicit ? explicit_.worst_state() : implicit_.worst_state();
  }
  Work work() const override { return implicit_.work() + explicit_.work(); }

  void archive(base::StateArchive& archive) override {
    archive(choice_);
    implicit_.archive(archive);
    explicit_.archive(archive);
  }

 private:
  static constexpr int most_struggle = 30;
  static constexpr int longest_window = 1024;

  struct Choice {
    bool is_explicit = false;
    double origin = 0;
    double shift = 0;  ///< The offset at which the active method started.
    double reached = 0;
    int window = 8;
    int segments = 0;
    double saving = 0;  ///< In evaluations, had the window's segments been explicit.
    Work counted;
  };

  Stepper& active() { return choice_.is_explicit ? static_cast<Stepper&>(explicit_) : implicit_; }

  void weigh_segment() {
    constexpr double stable_length = 2.5;
    constexpr double implicit_steps_in_one = 6;
    constexpr double evaluations_a_step = 6;
    constexpr double overhead_of_implicit_step = 1;
    const Work work = implicit_.work();
    const auto steps = static_cast<double>(work.steps - choice_.counted.steps);
    const auto evaluations = static_cast<double>(work.evaluations - choice_.counted.evaluations);
    choice_.counted = work;
    if (steps == 0) return;
    const double stable_steps = implicit_.reached() * implicit_.spectral_radius() / stable_length;
    const double explicit_steps = std::max({1.0, stable_steps, steps / implicit_steps_in_one});
    choice_.saving +=
        evaluations + overhead_of_implicit_step * steps - evaluations_a_step * explicit_steps;
    if (++choice_.segments < choice_.window) return;
    choice_.is_explicit = choice_.saving > 0;
    choice_.segments = 0;
    choice_.saving = 0;
  }

  void return_to_implicit() {
    explicit_.interpolate(choice_.reached, states_);
    choice_.is_explicit = false;
    choice_.shift = choice_.reached;
    choice_.window = std::min(2 * choice_.window, longest_window);
    implicit_.restart(choice_.origin + choice_.shift, states_);
  }

  Bdf implicit_;
  DormandPrince explicit_;
  std::vector<double> states_;
  Choice choice_;
};

}  // namespace

std::unique_ptr<Stepper> make_stepper(Method method, Ode& ode, const Settings& settings) {
  switch (method) {
    case Method::bdf: return std::make_unique<Bdf>(ode, settings);
    case Method::dormand_prince: return std::make_unique<DormandPrince>(ode, settings);
    case Method::automatic: break;
  }
  return std::make_unique<Automatic>(ode, settings);
}

}  // namespace looprig::solver
