#pragma once

#include <cstdint>
#include <span>

namespace looprig::solver {

struct Entry {
  std::uint32_t row = 0;
  std::uint32_t column = 0;
};

/// x' = f(t, x), smooth between the restarts of a solver.
class Ode {
 public:
  virtual ~Ode() = default;

  /// The scale of each state; its length is that of x.
  virtual std::span<const double> nominal() const = 0;

  /// Where df/dx may differ from zero. No entry appears twice.
  virtual std::span<const Entry> pattern() const = 0;

  /// False if f has no finite value here, and the solver should try a point nearer to the last.
  virtual bool rates(double time, const double* states, double* rates) = 0;

  /// Stores df/dx in the order of `pattern`. False leaves it to finite differences.
  virtual bool jacobian(double time, const double* states, double* entries) = 0;

  std::size_t size() const { return nominal().size(); }
};

}  // namespace looprig::solver
