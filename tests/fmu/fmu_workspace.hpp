#pragma once

#include <cmath>

#include "base/process.hpp"
#include "rig/workspace.hpp"
#include "support/test_fmu.hpp"

namespace looprig::support {

constexpr const char* event_mode = R"(hasEventMode="true" mightReturnEarlyFromDoStep="true")";
constexpr const char* only_varies = R"(canHandleVariableCommunicationStepSize="true")";

class FmuWorkspace : public Workspace {
 protected:
  std::string pack(const std::string& name, const std::vector<base::ArchiveEntry>& files) {
    std::string path = write(name, "");
    base::write_archive(path, files);
    return path;
  }
  std::string pack(const TestFmu& fmu) { return pack(fmu.model + ".fmu", fmu.files()); }

  const Trace& run_fmu(const TestFmu& fmu, std::vector<rig::Assignment> parameters = {}) {
    options_.source.parameters = std::move(parameters);
    return run_file(pack(fmu));
  }

  /// A part of a rig, whose source is `MODEL.fmu`.
  static std::string part(const std::string& name, const std::string& parameters,
                          const std::string& inputs = "", const std::string& more = "",
                          const std::string& model = "linear") {
    return fmt::format(
        "[parts.{}]\nsource = \"{}.fmu\"\nparameters = {{ {} }}\ninputs = {{ {} }}\n{}\n", name,
        model, parameters, inputs, more);
  }

  /// Two integrators in a loop, so that `p.x` should be cos(t).
  static std::string oscillator() {
    return part("p", "x = 1", R"(u = "v.x")") + part("v", "b = -1", R"(u = "p.x")");
  }

  double worst_error(const std::string& name, double (*truth)(double)) const {
    double worst = 0;
    for (const Trace::Row& row : trace_.rows)
      worst = std::max(worst, std::abs(trace_.value(row, name) - truth(row.time)));
    return worst;
  }

  void expect_jumps(const std::string& name, const std::vector<double>& times,
                    double tolerance) const {
    const std::vector<double> found = trace_.jumps(name);
    ASSERT_EQ(found.size(), times.size()) << name << ::testing::PrintToString(found);
    for (std::size_t i = 0; i < times.size(); ++i)
      EXPECT_NEAR(found[i], times[i], tolerance) << name;
  }

  /// Runs a line of shell in the folder, with the program on the path.
  base::Finished shell(const std::string& line) {
    const std::string programs = std::filesystem::path(LOOPRIG_PROGRAM).parent_path();
    return base::run_process(
               {"sh", "-c", R"(cd "$0"; PATH="$1:$PATH"; )" + line, folder(), programs})
        .value_or(base::Finished{-1, ""});
  }
};

inline ::testing::AssertionResult ends(const base::Finished& finished, int status,
                                       const std::string& text = "") {
  if (finished.status == status && finished.output.find(text) != std::string::npos)
    return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "status " << finished.status << '\n' << finished.output;
}

}  // namespace looprig::support
