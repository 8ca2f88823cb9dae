#pragma once

#include "host/residuals.hpp"

namespace looprig::host {

/// Solves for one unknown by looking ever further on both sides for a change of sign, and then
/// bisecting. A jump or a pole is not taken for a root.
class Bracketing {
 public:
  explicit Bracketing(Residuals& residuals) : residuals_(residuals) {}

  /// On success `point` is the solution, and was the last one evaluated.
  bool solve(Vector& point);

 private:
  struct Sample {
    double at;
    double value;  ///< NaN where there is none.
  };

  Sample sample(double at);
  bool search_between(Sample a, Sample b);
  bool bisect(Sample a, Sample b);

  Residuals& residuals_;
  Vector point_ = {0};
  Vector value_ = {0};
};

}  // namespace looprig::host
