#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cli/flags.hpp"
#include "rig/analysis/outcome.hpp"

namespace looprig::cli {

/// A KIND of `looprig analyze`. The command adds `--json` and `--out`, and prints the outcome.
struct Analysis {
  /// Throws `base::Error`.
  using Work = std::function<rig::Outcome(const base::Reporter& warn)>;

  std::string name;
  std::string help;
  /// Declares the flags, and returns what to do once they are read.
  std::function<Work(Flags&)> declare;
};

template <class Options>
Analysis make_analysis(std::string name, std::string help, void (*declare)(Flags&, Options&),
                       rig::Outcome (*analyse)(const Options&, const base::Reporter&)) {
  return {std::move(name), std::move(help), [=](Flags& flags) -> Analysis::Work {
            const auto options = std::make_shared<Options>();
            declare(flags, *options);
            return [=](const base::Reporter& warn) { return analyse(*options, warn); };
          }};
}

/// Each file analyses/NAME_analysis.cpp defines `Analysis NAME_analysis()`.
const std::vector<Analysis>& all_analyses();

}  // namespace looprig::cli
