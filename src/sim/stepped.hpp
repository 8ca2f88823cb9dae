#pragma once

#include <cstdint>
#include <vector>

#include "base/time.hpp"

namespace looprig::sim {

/// The side of a part that moves in communication steps, blind to its inputs in between. Its
/// outputs change only in a step or a commit, so its ports are neither continuous outputs nor fed
/// through. A method that returns false has failed; `Part::failure` says why.
class Stepped {
 public:
  struct Output {
    bool is_smooth = false;  ///< It samples a continuous signal.
    std::vector<std::uint32_t> follows =
        {};  ///< The inputs that it is known to depend on directly.
  };
  struct Traits {
    std::vector<Output> outputs = {};
    double period = 0;  ///< In seconds, if it has a rate of its own.
    bool varies_step = false;
    bool can_rewind = false;
    bool takes_slopes = false;
    /// It takes discrete inputs, and changes discrete outputs, in instants.
    bool has_events = false;
    bool may_stop_early = false;
  };
  struct Arrival {
    base::Time time;
    bool failed = false;
    bool needs_instant = false;  ///< For an event, or to end the run.
  };

  virtual ~Stepped() = default;

  /// After `Part::begin`.
  virtual const Traits& traits() const = 0;

  /// Where a real port's value is kept, if writing or reading it there is all that `set_input` or
  /// `output` would do before a step. After `Part::configure`.
  virtual double* input_address(std::uint32_t /*port*/) { return nullptr; }
  virtual const double* output_address(std::uint32_t /*port*/) const { return nullptr; }

  /// The first two derivatives of a real input at the start of the coming step.
  virtual void set_slopes(std::uint32_t port, double first, double second) = 0;

  /// Brings the part and its outputs to `target`. If `may_stop`, it may instead arrive at an
  /// earlier event, though never where it began; otherwise it handles such events by itself.
  virtual Arrival step(base::Time target, bool may_stop) = 0;
  /// Recomputes the outputs for the present inputs, without a step.
  virtual bool refresh() = 0;

  /// One checkpoint, which is cheaper than `Part::archive`.
  virtual bool mark() = 0;
  virtual bool rewind() = 0;

  /// Whether `step` may now be called on another thread, beside those of other parts.
  virtual bool suits_threads() const = 0;
};

/// How stepped parts exchange their signals.
struct CouplingSettings {
  enum class Scheme : std::uint8_t {
    gauss_seidel,  ///< In dependency order, each with the latest outputs of the others.
    jacobi,        ///< Each with the outputs from the start of its step.
  };

  Scheme scheme = Scheme::gauss_seidel;
  double step = 0;        ///< In seconds; the longest, under a tolerance. Zero for the interval.
  int extrapolation = 0;  ///< The degree of the inputs' polynomials, at most 2.
  double tolerance = 0;   ///< Above zero, steps are controlled to meet it.
  bool iterates = false;  ///< On all feedback, and not only on algebraic loops.
  bool locates_events = true;
  bool solver_locates_events = true;  ///< Within the steps of a fixed-step solver.
  bool is_step_guessed = false;       ///< Neither the user nor a part has asked for it.
};

}  // namespace looprig::sim
