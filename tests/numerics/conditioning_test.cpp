#include <fmt/core.h>

#include <cmath>
#include <functional>
#include <nlohmann/json.hpp>
#include <random>

#include "rig/analysis/conditioning/conditioning.hpp"
#include "rig/workspace.hpp"

namespace looprig {
namespace {

using nlohmann::json;
using support::says;

class Conditioning : public support::Workspace {
 protected:
  json analyse(const std::string& path, std::vector<rig::Assignment> ranges = {}) {
    asked_.run.source.path = path;
    asked_.ranges = std::move(ranges);
    said_.clear();
    const auto warn = [&](const base::Diagnostic& warning) { said_.push_back(warning); };
    return json::parse(rig::analyse_conditioning(asked_, warn).json.text());
  }
  /// At one point.
  json at(const std::string& name, const std::string& text, std::vector<rig::Assignment> values) {
    asked_.samples = 1;
    return analyse(write(name, text), std::move(values));
  }
  base::Diagnostic c_error(const std::string& text,
                           std::vector<rig::Assignment> values = {{"x", "2"}}) {
    return support::error_of([&] { at("f.c", text, values); });
  }
  static json output(const json& result, const std::string& name) {
    for (const json& entry : result["outputs"]) {
      if (entry["name"] == name) return entry;
    }
    throw std::out_of_range("no output " + name + " in " + result.dump());
  }
  static double worst(const json& result, const std::string& name,
                      const char* figure = "condition") {
    return output(result, name)[figure]["worst"];
  }
  static double by(const json& result, const std::string& name, const std::string& source) {
    return output(result, name)["sources"][source]["worst"];
  }

  rig::ConditioningOptions asked_;
  std::vector<base::Diagnostic> said_;
};

/// Assignments of one operation each, on three inputs and on earlier results.
class RandomProgram {
 public:
  static constexpr int inputs = 3;
  static constexpr int size = 40;

  RandomProgram(unsigned seed, int kinds) : random_(seed) {
    for (int i = 0; i < inputs; ++i)
      point.push_back(static_cast<float>(0.5 + (random_() % 1000) / 400.0));
    while (steps_.size() < size) {
      const auto known = static_cast<unsigned>(inputs + steps_.size());
      steps_.push_back({static_cast<int>(random_() % kinds), random_() % known, random_() % known});
      const long double value = std::abs(run<long double>(point).back());
      if (!(value > 1e-3 && value < 1e3) || steps_.back().a == steps_.back().b) steps_.pop_back();
    }
  }

  std::vector<long double> point;

  template <class Real>
  std::vector<Real> run(const std::vector<long double>& given) const {
    std::vector<Real> v(given.begin(), given.end());
    for (const auto& [kind, i, j] : steps_) {
      const Real a = v[i];
      const Real b = v[j];
      const std::array<Real, 10> results = {a + b,
                                            a - b,
                                            a * b,
                                            a / b,
                                            std::sqrt(a),
                                            std::sin(a),
                                            std::exp(a),
                                            std::log(a),
                                            std::atan2(a, b),
                                            a > b ? a * a : b * a};
      v.push_back(results.at(kind));
    }
    return v;
  }

  /// `line` has the places of the result's number and of the expression.
  std::string text(const char* line, const char* choice) const {
    const std::array forms = {"v{0} + v{1}",       "v{0} - v{1}", "v{0} * v{1}", "v{0} / v{1}",
                              "sqrt(v{0})",        "sin(v{0})",   "exp(v{0})",   "log(v{0})",
                              "atan2(v{0}, v{1})", choice};
    std::string all;
    for (int i = 0; i < size; ++i) {
      all += fmt::format(
          fmt::runtime(line), inputs + i,
          fmt::format(fmt::runtime(forms.at(steps_[i].kind)), steps_[i].a, steps_[i].b));
    }
    return all;
  }
  std::string in_c(const std::string& type) const {
    std::string all = "#include <math.h>\n";
    for (int i = 0; i < inputs + size; ++i) all += fmt::format("{} v{};\n", type, i);
    return all + "void step(void) {\n" +
           text("v{} = {};\n", "v{0} > v{1} ? v{0} * v{0} : v{1} * v{0}") + "}\n";
  }
  std::string in_modelica() const {
    return "model M\ninput Real v0, v1, v2;\n" +
           text("output Real v{} = {};\n", "if v{0} > v{1} then v{0} * v{0} else v{1} * v{0}") +
           "end M;\n";
  }
  std::vector<rig::Assignment> ranges() const {
    std::vector<rig::Assignment> all;
    all.reserve(inputs);
    for (int i = 0; i < inputs; ++i)
      all.push_back({fmt::format("v{}", i), fmt::format("{}", static_cast<double>(point[i]))});
    return all;
  }

  /// The greatest relative change of a result when each input is off by a tiny share, per share.
  double perturbed(int result) const {
    constexpr long double share = 1e-11L;
    long double most = 0;
    for (int signs = 0; signs < 1 << inputs; ++signs) {
      std::vector<long double> moved = point;
      for (int i = 0; i < inputs; ++i) moved[i] *= (signs >> i & 1) != 0 ? 1 + share : 1 - share;
      most = std::max(
          most, std::abs(run<long double>(moved)[result] / run<long double>(point)[result] - 1));
    }
    return static_cast<double>(most / share);
  }

 private:
  struct Step {
    int kind;
    std::size_t a;
    std::size_t b;
  };
  std::mt19937 random_;
  std::vector<Step> steps_;
};

TEST_F(Conditioning, AgreesWithPerturbationsOfRandomPrograms) {
  double farthest = 0;
  for (unsigned seed = 1; seed <= 12; ++seed) {
    const RandomProgram program(seed, 10);
    const json result = seed % 2 == 0 ? at("p.c", program.in_c("double"), program.ranges())
                                      : at("p.mo", program.in_modelica(), program.ranges());
    ASSERT_EQ(result["outputs"].size(), RandomProgram::size);
    for (int i = RandomProgram::inputs; i < RandomProgram::inputs + RandomProgram::size; ++i) {
      const std::string name = fmt::format("v{}", i);
      const double measured = program.perturbed(i);
      farthest =
          std::max(farthest, std::abs(worst(result, name) - measured) / std::max(measured, 1.0));
      EXPECT_GE(worst(result, name, "stepwise"), worst(result, name) * (1 - 1e-12));
    }
  }
  EXPECT_LT(farthest, 1e-4);
  fmt::print("the greatest relative difference is {:.2g}\n", farthest);
}

TEST_F(Conditioning, BoundsTheRoundingOfRandomPrograms) {
  double closest = 0;
  for (unsigned seed = 1; seed <= 4; ++seed) {
    const RandomProgram program(seed, 4);
    const json result = at("p.c", program.in_c("float"), program.ranges());
    const std::vector<float> single = program.run<float>(program.point);
    const std::vector<long double> exact = program.run<long double>(program.point);
    for (std::size_t i = RandomProgram::inputs; i < exact.size(); ++i) {
      const json found = output(result, fmt::format("v{}", i));
      EXPECT_EQ(found["peak"], std::abs(single[i]));
      closest = std::max(closest, static_cast<double>(std::abs(single[i] - exact[i])) /
                                      double{found["rounding"]["absolute"]});
    }
  }
  EXPECT_LT(closest, 1.001);
  EXPECT_GT(closest, 0.5);
}

TEST_F(Conditioning, RanksThePidFormulations) {
  asked_.part = "control";
  asked_.run.stop = 5;
  const json result = analyse(LOOPRIG_EXAMPLES "/conditioning/pid.toml");
  EXPECT_EQ(result["steps"], 1001);
  const auto median = [&](const char* name, const char* figure) {
    return double{output(result, name)[figure]["median"]};
  };
  for (const char* name : {"u2", "u3", "u4"})
    EXPECT_NEAR(median(name, "condition") / median("u1", "condition"), 1, 1e-3);
  EXPECT_LT(median("u1", "rounding"), median("u2", "rounding"));
  EXPECT_LT(median("u2", "rounding"), median("u4", "rounding"));
  EXPECT_LT(median("u4", "rounding"), median("u3", "rounding"));
}

TEST_F(Conditioning, PointsAtCancellationInC) {
  asked_.functions = {"naive"};
  const json naive = analyse(LOOPRIG_EXAMPLES "/conditioning/roots.c", {{"b", "10:100"}});
  ASSERT_EQ(said_.size(), 1);
  EXPECT_TRUE(says(said_[0], "cancellation", {"roots.c:4:33"}));
  EXPECT_NEAR(naive["operations"][0]["amplification"]["worst"], 4e4, 200);
  asked_.functions = {"careful"};
  const json careful = analyse(LOOPRIG_EXAMPLES "/conditioning/roots.c", {{"b", "10:100"}});
  EXPECT_TRUE(said_.empty());
  EXPECT_NEAR(worst(careful, "return"), 10 / std::sqrt(99), 1e-5);
  EXPECT_GT(worst(naive, "return", "rounding"), 1000 * worst(careful, "return", "rounding"));
}

TEST_F(Conditioning, SeesModelicaAsItIsWritten) {
  const json result = at("m.mo", R"(model M
  function f
    input Real x;
    output Real y;
  algorithm
    y := x;
    while y < 1e8 loop y := y + 1e8; end while;
    y := y
      - 1e8;
  end f;
  parameter Real k = 3;
  input Real x;
  output Real y = f(x);
  output Real z = (1 - cos(x))
    / k;
end M;)",
                         {{"x", "0.01"}});
  ASSERT_EQ(said_.size(), 2);
  EXPECT_EQ(said_[0].place.line, 8);
  EXPECT_EQ(said_[1].place.line, 14);
  EXPECT_NEAR(worst(result, "y"), 1, 1e-5);
  EXPECT_NEAR(worst(result, "y", "rounding"), 1e10 * 0x1p-53, 1e-9);
  EXPECT_NEAR(worst(result, "z"), 2, 1e-4);
  EXPECT_NE(result["operations"].dump().find(R"("operation":"/")"), std::string::npos);
}

TEST_F(Conditioning, FollowsLoopsOfEquations) {
  const json result = at("m.mo", R"(model M
  input Real u;
  output Real y(start = 1), a, b;
equation
  y^3 + y = u;
  u*a + 3*u*b = 1;
  2*u*a - u*u*b = 0;
end M;)",
                         {{"u", "10"}});
  EXPECT_NEAR(worst(result, "y"), 10.0 / (2 * 13), 1e-9);
  EXPECT_NEAR(worst(result, "a"), 10.0 / 16, 1e-9);
  EXPECT_TRUE(said_.empty());
}

TEST_F(Conditioning, TakesStatesFromRangesAndFromARun) {
  const std::string model = R"(model M
  input Real u = 1;
  discrete Real sum(start = 0, fixed = true);
  Real x(start = 0, fixed = true);
equation
  der(x) = u - x;
  when sample(0, 0.1) then sum = pre(sum) + u; end when;
end M;)";
  const json ranged = at("m.mo", model, {{"u", "2"}, {"sum", "-3"}, {"x", "1.5"}});
  EXPECT_DOUBLE_EQ(by(ranged, "sum", "sum"), 3);
  EXPECT_DOUBLE_EQ(by(ranged, "sum", "u"), 2);
  EXPECT_DOUBLE_EQ(worst(ranged, "der(x)"), 7);
  const json run = analyse(write("m.mo", model));
  EXPECT_EQ(output(run, "sum")["steps"], 11);
  EXPECT_NEAR(worst(run, "der(x)"), 2 * std::exp(1) - 1, 1e-3);
}

TEST_F(Conditioning, TakesRangesFromTheDeclarations) {
  const std::string path = write("m.mo", R"(model M
  parameter Real limit = 2;
  input Real a(min = 5, max = 4*limit), b(min = 1, max = limit);
  output Real y = a - b;
end M;)");
  EXPECT_DOUBLE_EQ(worst(analyse(path), "y"), 7.0 / 3);
  EXPECT_DOUBLE_EQ(worst(analyse(path, {{"b", "3:4"}}), "y"), 9);
}

TEST_F(Conditioning, ReadsChartsAndRecordedRuns) {
  asked_.run.source.inputs = {write("run.csv", "time,a,b\n0,1001,1000\n1,1002,1000\n")};
  asked_.run.source.options = {{"outputs", "y"}};
  const json result = analyse(
      write("c.scxml", R"xml(<scxml xmlns="http://www.w3.org/2005/07/scxml" datamodel="ecmascript">
<datamodel><data id="a" expr="0"/><data id="b" expr="0"/><data id="y" expr="0"/></datamodel>
<state id="s"><onentry><send event="tick" delay="250ms"/></onentry>
<transition event="tick" target="s"><assign location="y" expr="3 * (a - b)"/></transition>
</state></scxml>)xml"));
  ASSERT_FALSE(said_.empty());
  EXPECT_TRUE(says(said_.back(), "cancellation", {"c.scxml:4"}));
  EXPECT_GT(worst(result, "y"), 1000);
  EXPECT_LE(worst(result, "y"), 2001);
}

TEST_F(Conditioning, RunsControllersAsTheyAreWritten) {
  asked_.init = "reset";
  asked_.functions = {"update"};
  asked_.run.source.parameters = {{"gain", "4"}};
  asked_.run.source.inputs = {write("run.csv", "time,in.x,in.y,mode\n0,3,2,1\n1,5,2,1\n")};
  const json result = analyse(write("f.c", R"(#include <math.h>
#include <string.h>
typedef struct { float x, y; } Pair;
typedef struct { double a, b, c; } Triple;
typedef struct { float gain, history[2]; float (*law)(Pair); } Filter;
static float difference(Pair p) { return p.x - p.y; }
inline Triple spread(Triple t) { t.b = t.a * t.a; return t; }
void reset(Filter* self, float gain) { memset(self, 0, sizeof *self); self->gain = gain; self->law = difference; }
Triple update(Filter* filter, Pair in, int mode, float* out) {
  static double total;
  for (int i = 1; i > 0; --i) filter->history[i] = filter->history[i - 1];
  filter->history[0] = filter->law(in);
  switch (mode) { case 0: return (Triple){0}; case 1: total += in.x; break; }
  out[1] = fminf(filter->gain * (filter->history[0] + filter->history[1]), 100) + 0 * hypotf(in.x, in.y);
  return spread((Triple){in.x});
})"));
  EXPECT_EQ(output(result, "out[2]")["peak"], 16);
  EXPECT_DOUBLE_EQ(worst(result, "out[2]"), 5);
  EXPECT_DOUBLE_EQ(by(result, "out[2]", "filter.history[1]"), 0.25);
  EXPECT_DOUBLE_EQ(by(result, "update::total", "update::total"), 3.0 / 8);
  EXPECT_DOUBLE_EQ(worst(result, "return.b"), 2);
}

TEST_F(Conditioning, FollowsFixedPoint) {
  const json result =
      at("f.c", "short f(short a, unsigned short b) { return ((a - b / 2) * 16384) >> 15; }",
         {{"a", "20100"}, {"b", "40000"}});
  EXPECT_EQ(output(result, "return")["peak"], 50);
  EXPECT_DOUBLE_EQ(worst(result, "return"), 401);
  EXPECT_DOUBLE_EQ(output(result, "return")["rounding"]["absolute"], 1.5);
}

TEST_F(Conditioning, RefusesByNameAndLine) {
  EXPECT_TRUE(says(c_error("int rand(void);\nfloat f(float x) {\nreturn x * rand(); }"),
                   "unsupported", {"rand", "f.c:3"}));
  EXPECT_TRUE(says(c_error("float f(float x) {\nlong double y = x; return y; }"), "unsupported",
                   {"long double", "f.c:2"}));
  EXPECT_TRUE(says(c_error("float f(float x) { __asm__(\"nop\"); return x; }"), "unsupported",
                   {"assembly"}));
  EXPECT_TRUE(says(c_error("float f(float x) { return x * *(volatile int*)0x40012000; }"),
                   "unsupported", {"0x40012000"}));
  EXPECT_TRUE(says(
      c_error("float f(float x) { union { float f; int i; } u = {x}; u.i >>= 1; return u.f; }"),
      "unsupported", {"bits"}));
  EXPECT_TRUE(says(c_error("float t[2];\nfloat f(float x) { return t[(int)x]; }"),
                   "software-failed", {"outside", "f.c:2"}));
  EXPECT_TRUE(says(c_error("float f(float x) { return x +; }"), "build-failed"));
  EXPECT_TRUE(
      says(c_error("float f(float x, float y) { return x + y; }"), "undriven-input", {"y"}));
  EXPECT_TRUE(says(c_error("float f(float xs) { return xs; }"), "unknown-variable"));
  EXPECT_TRUE(says(c_error("float f(float x) { return x; } void g(void) {}"), "usage", {"f, g"}));
  EXPECT_TRUE(says(c_error("float f(float x) { return x; }", {{"x", "1..2"}}), "usage"));
  asked_.functions = {"h"};
  EXPECT_DOUBLE_EQ(
      worst(at("f.c", "static float h(float x) { return x * x; }", {{"x", "3"}}), "return"), 2);
  EXPECT_TRUE(says(c_error("float f(float x) { return x; }"), "unknown-function"));
}

}  // namespace
}  // namespace looprig
