#pragma once

#include <functional>

#include "analysis/conditioning/survey.hpp"
#include "rig/analysis/conditioning/conditioning.hpp"
#include "rig/description.hpp"

namespace looprig::rig {

namespace conditioning = analysis::conditioning;

/// A part whose arithmetic can be followed.
struct ConditioningSubject {
  std::string title;
  std::unique_ptr<conditioning::Subject> subject;
  bool is_c = false;
  /// Of the inputs of a model that declare both `min` and `max`.
  std::vector<Assignment> declared_ranges = {};
};

/// `columns` are those of tables that may drive it. Throws `base::Error`, also for a kind of part
/// that has no arithmetic to read.
ConditioningSubject load_subject(const Description& description, const PartDescription& part,
                                 const std::vector<std::string>& columns,
                                 const ConditioningOptions& options, const base::Reporter& warn);

/// How the steps of a survey were chosen.
struct Occasions {
  std::string summary = {};  ///< Such as "a run".
  /// For each step its time, or else the values of `ranged`.
  std::vector<std::vector<double>> steps = {};
  std::vector<std::string> ranged = {};
};

Outcome report_conditioning(const ConditioningSubject& loaded, const conditioning::Survey& survey,
                            const Occasions& occasions, const base::Reporter& warn);

}  // namespace looprig::rig
