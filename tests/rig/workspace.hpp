#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "rig/rig.hpp"
#include "support/error_of.hpp"
#include "support/trace.hpp"

namespace looprig::support {

/// A folder of a user's files, and runs of them.
class Workspace : public ::testing::Test {
 protected:
  void SetUp() override {
    folder_ = ::testing::TempDir() + "looprig rig XXXXXX";
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    options_.engine = "interpreter";
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  const std::string& folder() const { return folder_; }

  std::string write(const std::string& name, const std::string& text) {
    std::string path = folder_ + "/" + name;
    std::ofstream(path) << text;
    return path;
  }

  const Trace& run_file(const std::string& path) {
    trace_ = {};
    warnings_.clear();
    options_.source.path = path;
    const std::array<sim::Observer*, 1> observers = {&trace_};
    const auto warn = [&](const base::Diagnostic& warning) { warnings_.push_back(warning.code); };
    summary_ = rig::run(options_, observers, {.warn = warn});
    return trace_;
  }
  const Trace& run_model(const std::string& body) {
    return run_file(write("model.mo", "model M\n" + body + "\nend M;\n"));
  }
  const Trace& run_rig(const std::string& text) { return run_file(write("rig.toml", text)); }

  base::Diagnostic model_error(const std::string& body) {
    return error_of([&] { run_model(body); });
  }
  base::Diagnostic rig_error(const std::string& text) {
    return error_of([&] { run_rig(text); });
  }

  void use(const std::string& solver, std::optional<double> step = {}) {
    options_.solver = solver;
    options_.step = step;
  }

  rig::RunOptions options_;
  rig::Summary summary_;
  Trace trace_;
  std::vector<std::string> warnings_;

 private:
  std::string folder_;
};

/// Whether the error has this code, and all the words appear in it as it is shown.
inline ::testing::AssertionResult says(const base::Diagnostic& error, const std::string& code,
                                       const std::vector<std::string>& words = {}) {
  const std::string text = base::render(error);
  const auto is_said = [&](const std::string& word) {
    return text.find(word) != std::string::npos;
  };
  if (error.code == code && std::ranges::all_of(words, is_said))
    return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << text;
}

}  // namespace looprig::support
