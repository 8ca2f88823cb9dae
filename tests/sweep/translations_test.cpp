#include <fmt/core.h>

#include <cmath>

#include "rig/preparation.hpp"
#include "rig/translation/translations.hpp"
#include "rig/workspace.hpp"

namespace looprig::rig {
namespace {

using support::says;
using support::Trace;

class KeptTranslations : public support::Workspace {
 protected:
  /// Runs with each set of values, and expects the bits of a run that translates afresh. Returns
  /// the number of translations.
  std::size_t translations_for(const std::string& body,
                               const std::vector<std::vector<Assignment>>& runs) {
    options_.source.path = write("model.mo", "model M\n" + body + "\nend M;\n");
    Translations kept([&](const base::Diagnostic& note) { notes_.push_back(note); });
    for (const std::vector<Assignment>& values : runs) {
      SCOPED_TRACE(values[0].value);
      options_.source.parameters = values;
      Prepared prepared = prepare(describe_run(options_), "interpreter", {}, &kept);
      Trace again;
      simulate(prepared, std::array<sim::Observer*, 1>{&again});
      run_file(options_.source.path);
      EXPECT_TRUE(again.rows == trace_.rows);
      EXPECT_EQ(again.layout.parameters, trace_.layout.parameters);
    }
    return kept.count();
  }

  std::size_t translations_for(const std::string& body, const std::string& name,
                               const std::vector<std::string>& values) {
    std::vector<std::vector<Assignment>> runs;
    runs.reserve(values.size());
    for (const std::string& value : values) runs.push_back({{name, value}});
    return translations_for(body, runs);
  }

  std::vector<base::Diagnostic> notes_;
};

TEST_F(KeptTranslations, OneServesForNumbersQuantitiesAndWhatDependsOnThem) {
  const std::string body = R"(
    parameter Real T(unit = "s") = 1; parameter Real rate = 1 / T; parameter Integer n = 1;
    Real x(start = 2 * T, fixed = true); Real y = n * x;
    equation der(x) = -rate * x;)";
  EXPECT_EQ(translations_for(body, {{{"T", "2"}, {"n", "3"}},
                                    {{"n", "-4"}, {"T", "0.37"}},
                                    {{"T", "250 ms"}, {"n", "5"}}}),
            1);
  EXPECT_NEAR(trace_.last("y"), 5 * 0.5 * std::exp(-4), 1e-5);
  EXPECT_TRUE(notes_.empty());
}

TEST_F(KeptTranslations, EachValueOfASizeGetsOneWithANote) {
  EXPECT_EQ(translations_for("parameter Integer n = 1; Real x[n] = {i * time for i in 1:n};", "n",
                             {"2", "3", "2", "3"}),
            2);
  ASSERT_EQ(notes_.size(), 1);
  EXPECT_TRUE(says(notes_[0], "translated-again", {"value of n"}));
}

TEST_F(KeptTranslations, ACoefficientOfZeroChangesTheStructure) {
  const std::string body = "parameter Real L = 1; Real i; equation L * der(i) + 2 * i = 1;";
  EXPECT_EQ(translations_for(body, "L", {"1", "0", "3", "0"}), 2);
  EXPECT_EQ(trace_.last("i"), 0.5);
}

TEST_F(KeptTranslations, PivotsAreThoseOfAFreshTranslation) {
  const std::string body = R"(
    parameter Real a = 1; Real x, y, z;
    equation a * x + y + 0.3 * z = 1 + time; x + 1.7 * y + z = 2; x - y + 3.1 * z = time;)";
  const std::size_t count =
      translations_for(body, "a", {"1", "1.1", "1e-18", "0.9", "1e9", "0.01"});
  EXPECT_GT(count, 1);
  EXPECT_LT(count, 5);
  EXPECT_NEAR(0.01 * trace_.last("x") + trace_.last("y") + 0.3 * trace_.last("z"), 2, 1e-14);
}

TEST_F(KeptTranslations, DefaultsOfInputsAndDelaysFollow) {
  translations_for("parameter Real p = 1; input Real u = 2 * p; Real y = u;", "p", {"1", "4"});
  EXPECT_EQ(trace_.last("y"), 8);
  EXPECT_EQ(translations_for("parameter Real d = 1; Real y = delay(time, d, 1);", "d",
                             {"0.2", "0.3", "0"}),
            2);
}

TEST_F(KeptTranslations, StatesAreThoseOfAFreshTranslation) {
  const std::string body = R"(
    parameter Real a = 1, b = 1; Real x, y, f;
    initial equation x - y = 1;
    equation a * x + b * y = time; der(x) = -x + a * f; der(y) = -2 * y + b * f;)";
  const std::size_t count = translations_for(body, {{{"a", "1"}, {"b", "2"}},
                                                    {{"a", "1.5"}, {"b", "2.5"}},
                                                    {{"a", "1"}, {"b", "0"}},
                                                    {{"a", "0"}, {"b", "1"}}});
  EXPECT_EQ(count, 3);
}

class Tunables : public support::Workspace {
 protected:
  std::string rig_with(const std::string& body, const std::string& name) {
    write("plant.mo", "model M\n" + body + "\nend M;\n");
    write("step.mo", "model S output Real k = if time < 0.5 then 1 else 3; end S;");
    return fmt::format(
        "[parts.step]\nsource = 'step.mo'\n[parts.plant]\nsource = 'plant.mo'\n"
        "tunable = ['{}']\ninputs = {{ k = 'step.k' }}\n",
        name);
  }
};

TEST_F(Tunables, AParameterAndItsDependentsFollowAWire) {
  run_rig(rig_with(R"(parameter Real k = 7; parameter Real rate = 2 * k;
    Real x(start = k, fixed = true); equation der(x) = -rate * x;)",
                   "k"));
  EXPECT_NEAR(trace_.last("plant.x"), 7 * std::exp(-1 - 3), 1e-5);
  EXPECT_EQ(trace_.last("plant.rate"), 6);
}

TEST_F(Tunables, WhatCannotChangeIsRefused) {
  EXPECT_TRUE(says(rig_error(rig_with("parameter Integer k = 2; Real x[k] = ones(k);", "k")),
                   "not-tunable", {"shaped"}));
  EXPECT_TRUE(says(rig_error(rig_with("parameter Real k = 1; Boolean b = sample(0, k / 2);", "k")),
                   "not-tunable", {"sample time"}));
  EXPECT_TRUE(
      says(rig_error(rig_with("parameter Real gain = 1;", "gian")), "not-tunable", {"gain"}));
}

}  // namespace
}  // namespace looprig::rig
