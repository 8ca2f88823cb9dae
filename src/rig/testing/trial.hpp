#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "rig/testing/check_reader.hpp"
#include "rig/testing/test.hpp"
#include "rig/translation/translations.hpp"

namespace looprig::rig {

/// One run of a test.
struct Trial {
  std::string scenario = {};  ///< Empty in a rig without any.
  std::optional<std::uint64_t> seed = {};
  std::vector<Assignment> levels = {};
  std::string name = {};
  std::vector<std::string> outputs = {};
};

/// The rig as a trial has it. With `--result`, it need not have parts.
Description describe_trial(const TestOptions& options, const Trial& trial);

/// Those that the options ask for.
CheckList checks_of(const TestOptions& options, const Description& description);

/// "control=firmware, plant=fpga" for the parts that are not at the level `model`.
std::string levels_text(const Description& description);

/// A table of verdicts, and the marks of their violations.
sim::Findings findings_of(const checks::Suite& suite);

/// Makes trials. It keeps the results that tubes take as their reference, for as long as the
/// scenario and the seed stay the same.
class Bench {
 public:
  Bench(const TestOptions& options, const TestHooks& hooks) : options_(options), hooks_(hooks) {}

  /// Adds to the suite what it finds, also if it throws. Returns false if it was cancelled.
  bool make(const Trial& trial, checks::Suite& suite);

 private:
  using Reference = std::shared_ptr<const results::Table>;

  Reference reference(const Trial& trial, const std::string& levels, const CheckList& list);
  Summary run(const Description& description, std::span<sim::Observer* const> observers);
  void judge_file(const Description& description, std::span<sim::Observer* const> observers,
                  const std::vector<const checks::Formula*>& formulas) const;

  const TestOptions& options_;
  const TestHooks& hooks_;
  Translations kept_;
  Trial last_;
  std::map<std::string, Reference> references_;  ///< By `levels_text`.
};

}  // namespace looprig::rig
