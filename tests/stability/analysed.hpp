#pragma once

#include <fmt/core.h>

#include <complex>
#include <nlohmann/json.hpp>

#include "rig/analysis/linear/stability.hpp"
#include "rig/workspace.hpp"
#include "support/test_fmu.hpp"

namespace looprig::support {

using Complex = std::complex<double>;
using Document = nlohmann::json;

/// Analyses of a user's files, and runs of the same files to check them by.
class Analysed : public Workspace {
 protected:
  static std::string example(const std::string& name) {
    return LOOPRIG_EXAMPLES "/" + name + "/rig.toml";
  }

  const Document& take(const rig::Outcome& outcome) {
    return found_ = Document::parse(outcome.json.text());
  }

  const Document& analyse(const std::string& path) {
    options_.source.path = path;
    stability_.run = options_;
    warnings_.clear();
    return take(rig::analyse_stability(
        stability_, [&](const base::Diagnostic& warning) { warnings_.push_back(warning.code); }));
  }
  const Document& analyse_model(const std::string& body) {
    return analyse(write("model.mo", "model M\n" + body + "\nend M;\n"));
  }

  /// A rig in which `control` reads the plant's `y` and drives its `u`.
  std::string loop(const std::string& plant, const std::string& control,
                   const std::string& more = "") {
    write("plant.mo", "model Plant\ninput Real u;\n" + plant + "\nend Plant;\n");
    write("control.mo", "model Control\ninput Real y;\n" + control + "\nend Control;\n");
    return write("rig.toml", R"([parts.plant]
source = "plant.mo"
inputs = { u = "control.u" }
[parts.control]
source = "control.mo"
inputs = { y = "plant.y" }
)" + more);
  }

  std::string write_fmu(const std::string& name, const TestFmu& fmu) {
    std::string path = folder() + "/" + name;
    base::write_archive(path, fmu.files());
    return path;
  }

  std::vector<Complex> poles(const char* key = "poles") const {
    std::vector<Complex> all;
    for (const Document& pole : found_[key])
      all.emplace_back(pole[0].get<double>(), pole[1].get<double>());
    return all;
  }

  /// The poles are these and their conjugates, and no others.
  ::testing::AssertionResult has_poles(std::vector<Complex> expected, double tolerance,
                                       const char* key = "poles") const {
    for (std::size_t i = expected.size(); i-- > 0;) {
      if (expected[i].imag() != 0) expected.push_back(std::conj(expected[i]));
    }
    std::vector<Complex> rest = poles(key);
    for (const Complex pole : expected) {
      const auto match = std::ranges::find_if(
          rest, [&](Complex other) { return std::abs(other - pole) <= tolerance; });
      if (match == rest.end())
        return ::testing::AssertionFailure() << "no " << pole << " in " << found_[key];
      rest.erase(match);
    }
    return rest.empty() ? ::testing::AssertionSuccess()
                        : ::testing::AssertionFailure() << "too many: " << found_[key];
  }

  /// The polynomial of the poles in z annihilates a real run without any drive, taken once a
  /// period.
  ::testing::AssertionResult poles_explain_a_run(const std::string& signal, double tolerance) {
    constexpr int periods = 40;
    const double period = found_["period"];
    const rig::RunOptions kept = options_;
    options_.stop = periods * period;
    options_.interval = period;
    options_.tolerance = 1e-11;
    run_file(options_.source.path);
    options_ = kept;
    std::vector<Complex> samples(periods + 1);
    for (const Trace::Row& row : trace_.rows) {
      const double count = row.time / period;
      if (std::abs(count - std::round(count)) < 1e-9)
        samples[std::lround(count)] = trace_.value(row, signal);
    }
    samples = {samples.begin() + 8, samples.end() - 1};
    double size = 0;
    for (const Complex sample : samples) size = std::max(size, std::abs(sample));
    // The least stable goes last, to show that the run needs it.
    std::vector<Complex> all = poles("z_poles");
    std::ranges::reverse(all);
    double before_last = 0;
    for (const Complex z : all) {
      before_last = std::abs(samples.front());
      for (std::size_t k = 0; k + 1 < samples.size(); ++k)
        samples[k] = samples[k + 1] - z * samples[k];
      samples.pop_back();
    }
    double rest = 0;
    for (const Complex sample : samples) rest = std::max(rest, std::abs(sample));
    if (size > 0 && samples.size() > 4 && rest <= tolerance * size && rest < 1e-2 * before_last)
      return ::testing::AssertionSuccess();
    return ::testing::AssertionFailure()
           << rest << " of " << size << " is left by " << found_["z_poles"];
  }

  bool mentions(const char* key, const std::string& words) const {
    return found_[key].dump().find(words) != std::string::npos;
  }

  rig::StabilityOptions stability_;
  Document found_;
};

}  // namespace looprig::support
