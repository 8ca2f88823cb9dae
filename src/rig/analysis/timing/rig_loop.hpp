#pragma once

#include "checks/check.hpp"
#include "rig/analysis/timing/worst_delay.hpp"
#include "rig/preparation.hpp"
#include "rig/translation/translations.hpp"

namespace looprig::rig::timing {

/// A rig that is translated once, and run under one script after another.
class RigLoop final : public Loop {
 public:
  /// The description records `signal`, and gives `wire` a delay. Runs it once as it stands, and
  /// throws `base::Error` if that fails or leaves the metric without a value.
  RigLoop(Description description, std::string engine, std::string wire, std::string signal,
          checks::Metric metric, int jobs, const base::Reporter& warn);

  Response run(const std::vector<Script>& scripts) override;
  std::vector<double> harms(const std::vector<Script>& scripts) override;

  const sim::Experiment& experiment() const { return experiment_; }
  const wire::Delay& delay() const { return delay_; }
  const std::string& signal_unit() const { return signal_unit_; }
  const std::string& metric_unit() const { return metric_unit_; }
  /// The metric is the harm, but of `least` it is the negative.
  double value_of(double harm) const;
  /// Why the last harm of `run` was infinite.
  const std::string& accident() const { return accident_; }

 private:
  Response simulate(Prepared& prepared);

  Description description_;
  std::string engine_;
  std::string wire_;
  std::string signal_;
  checks::Metric metric_;
  int jobs_;
  Translations kept_;
  std::vector<sim::PartId> parts_;  ///< That delay the wire's elements.
  wire::Delay delay_;
  sim::Experiment experiment_;
  std::string signal_unit_;
  std::string metric_unit_;
  std::string accident_;
};

}  // namespace looprig::rig::timing
