#include <fmt/core.h>

#include <cmath>
#include <random>

#include "analysis/tolerance/form.hpp"
#include "rig/analysis/tolerance/tolerance.hpp"
#include "rig/workspace.hpp"

namespace looprig {
namespace {

using analysis::tolerance::Algebra;
using analysis::tolerance::Band;
using analysis::tolerance::Enclosure;
using analysis::tolerance::Form;
using support::says;

class Tolerance : public support::Workspace {
 protected:
  const Band& enclose_file(const std::string& path, std::vector<rig::Assignment> tolerances) {
    asked_.run.source.path = path;
    asked_.tolerances = std::move(tolerances);
    all_ = rig::enclose(asked_, {});
    return all_.enclosure.bands.at(0);
  }
  const Band& enclose(const std::string& body, std::vector<rig::Assignment> tolerances) {
    return enclose_file(write("m.mo", "model M\n" + body + "\nend M;\n"), std::move(tolerances));
  }
  std::vector<base::Diagnostic> warnings() {
    std::vector<base::Diagnostic> said;
    rig::analyse_tolerance(asked_,
                           [&](const base::Diagnostic& warning) { said.push_back(warning); });
    return said;
  }

  /// Holds the first band to `truth(time, symbol)`, and returns its greatest width over the
  /// truth's.
  double excess(const std::function<double(double, double)>& truth) const {
    const Band& band = all_.enclosure.bands.at(0);
    double width = 0;
    double spread = 0;
    for (std::size_t row = 0; row < band.lower.size(); ++row) {
      std::vector<double> values;
      for (int i = -20; i <= 20; ++i) values.push_back(truth(all_.enclosure.times[row], i / 20.0));
      const auto [least, most] = std::ranges::minmax(values);
      EXPECT_LE(band.lower[row], least + 1e-12) << "row " << row;
      EXPECT_GE(band.upper[row], most - 1e-12) << "row " << row;
      width = std::max(width, band.upper[row] - band.lower[row]);
      spread = std::max(spread, most - least);
    }
    return width / spread;
  }
  bool is_complete() const { return all_.enclosure.ending == Enclosure::Ending::complete; }

  rig::ToleranceOptions asked_ = {.run = {.interval = 0.02}};
  rig::Tolerances all_;
};

TEST(Forms, HoldEachFunctionForAllSymbols) {
  using ir::Op;
  std::mt19937 random(1);
  const auto draw = [&] { return static_cast<double>(random() % 2001) / 1000 - 1; };
  for (int round = 0; round < 150; ++round) {
    const Algebra algebra(1, 1 + round % 5);
    const double scale = std::pow(10, draw() - 0.7);
    Form a = algebra.constant(2 * draw());
    Form b = algebra.constant(2 * draw());
    a.terms[1] = scale * draw();
    b.terms[1] = scale * draw();
    a.noise = {scale * draw() / 10};
    for (const Op op :
         {Op::abs, Op::divide, Op::power, Op::sqrt, Op::exp, Op::log, Op::log10, Op::sin, Op::cos,
          Op::tan, Op::asin, Op::acos, Op::atan, Op::atan2, Op::sinh, Op::cosh, Op::tanh}) {
      const Form result = algebra.apply(op, a, b);
      const auto range = algebra.tight_range(result, round % 8);
      for (const double symbol : {-1.0, draw(), draw(), 1.0}) {
        const double noise = draw();
        const double truth =
            ir::evaluate(op, ir::Type::real,
                         ir::Cell::of(a.centre() + a.terms[1] * symbol + a.noise[0] * noise),
                         ir::Cell::of(b.centre() + b.terms[1] * symbol))
                .real();
        if (!std::isfinite(truth) || !std::isfinite(result.rest)) continue;
        double value = result.noise.empty() ? 0 : result.noise[0] * noise;
        for (int n = 0; n <= algebra.order(); ++n) value += result.terms[n] * std::pow(symbol, n);
        const double slack = 1e-11 * (1 + std::abs(truth));
        ASSERT_LE(std::abs(value - truth), result.rest + slack)
            << name_of(op) << " in round " << round;
        ASSERT_TRUE(range.lower - slack <= truth && truth <= range.upper + slack) << name_of(op);
      }
    }
  }
}

TEST_F(Tolerance, HoldsTenThousandFiltersTightly) {
  asked_.run.interval = 20e-6;
  const Band& band =
      enclose_file(LOOPRIG_EXAMPLES "/tolerance/filter.mo", {{"*.R", "5%"}, {"*.C", "5%"}});
  ASSERT_TRUE(is_complete());
  ASSERT_EQ(band.lower.size(), 101);
  std::vector<double> least(101, 2);
  std::vector<double> most(101, -1);
  std::mt19937 random(7);
  const auto part = [&](double value) {
    return value * (0.95 + 0.1 * static_cast<double>(random()) / 0x1p32);
  };
  for (int run = 0; run < 10'000; ++run) {
    const double r1 = part(10e3);
    const double r2 = part(10e3);
    const double c1 = part(20e-9);
    const double decay = (r1 + r2) / (2 * r1 * r2 * c1);
    const double ringing = std::sqrt(1 / (r1 * r2 * c1 * part(10e-9)) - decay * decay);
    for (std::size_t row = 1; row < least.size(); ++row) {
      const double t = all_.enclosure.times[row];
      const double y = 1 - std::exp(-decay * t) *
                               (std::cos(ringing * t) + decay / ringing * std::sin(ringing * t));
      least[row] = std::min(least[row], y);
      most[row] = std::max(most[row], y);
    }
  }
  double widest = 0;
  for (std::size_t row = 1; row < least.size(); ++row) {
    EXPECT_TRUE(band.lower[row] <= least[row] && most[row] <= band.upper[row]) << "row " << row;
    widest = std::max(widest, (band.upper[row] - band.lower[row]) / (most[row] - least[row]));
  }
  EXPECT_LT(widest, 1.5);
  fmt::print("at worst the enclosure is {:.3f} times as wide as the spread\n", widest);
}

TEST_F(Tolerance, GivesEachParameterItsShare) {
  const Band& band = enclose(R"(parameter Real a = 2, b(unit = "m") = 1, twice = 2*a, c = 0;
    output Real y = 3*a - twice + 10*b - c;)",
                             {{"a", "5%"}, {"b", "+-20 mm"}, {"c", "1:2"}});
  EXPECT_NEAR(band.last.deviations[0], 0.1, 1e-12);
  EXPECT_NEAR(band.last.deviations[1], 0.2, 1e-12);
  EXPECT_NEAR(band.last.deviations[2], -0.5, 1e-12);
  EXPECT_NEAR(band.lower.back(), 10.5 - 0.8, 1e-12);
}

TEST_F(Tolerance, FollowsNonlinearEquationsAndLoops) {
  enclose(
      "parameter Real k = 3; output Real x(start = 0.1, fixed = true); equation der(x) = k*x*(1 - "
      "x);",
      {{"k", "10%"}});
  EXPECT_LT(
      excess([](double t, double e) { return 1 / (1 + 9 * std::exp(-3 * (1 + e / 10) * t)); }),
      1.01);
  enclose(
      "parameter Real k = 2; output Real y(start = 1); equation y*exp(y) = k*(1 + time)*exp(k*(1 + "
      "time));",
      {{"k", "2%"}});
  EXPECT_LT(excess([](double t, double e) { return 2 * (1 + e / 50) * (1 + t); }), 1.05);
  enclose(R"(parameter Real k = 2; output Real a; Real b, u = 1 + time;
    equation u*k*a + 3*u*b = 1; 2*u*a - u*u*b = 0;)",
          {{"k", "10%"}});
  EXPECT_LT(excess([](double t, double e) { return 1 / ((1 + t) * (2 + e / 5) + 6); }), 1.01);
}

TEST_F(Tolerance, EnclosesBothSidesOfAChoice) {
  enclose(R"(parameter Real k = 2; output Real y = if x > 1 then 1 else x;
    Real x(start = 0, fixed = true); equation der(x) = k;)",
          {{"k", "10%"}});
  EXPECT_TRUE(is_complete());
  EXPECT_LT(excess([](double t, double e) { return std::min(1.0, (2 + e / 5) * t); }), 1.6);
  EXPECT_NEAR(all_.enclosure.first_join.value_or(0), 1 / 2.2, 0.01);
  enclose(
      "parameter Real start = 0.5; output Real x(start = 0, fixed = true); equation der(x) = if "
      "time > start then 1 else 0;",
      {{"start", "10%"}});
  EXPECT_TRUE(is_complete());
  EXPECT_LT(excess([](double t, double e) { return std::max(0.0, t - 0.5 - e / 20); }), 1.1);
}

TEST_F(Tolerance, TakesTablesAndEventsThatNoToleranceMoves) {
  asked_.run.source.inputs = {write("u.csv", "time,u\n0,0\n0.25,0\n0.25,1\n1,1\n")};
  enclose(
      R"(parameter Real k = 2; input Real u; output Real x(start = 0, fixed = true); Real clock(start = 0, fixed = true);
    equation der(x) = k*u; der(clock) = 1; when clock > 0.75 then reinit(x, -x); end when;)",
      {{"k", "10%"}});
  EXPECT_TRUE(is_complete());
  EXPECT_NEAR(all_.enclosure.bands[0].lower.back(), -0.55, 1e-6);
  EXPECT_NEAR(all_.enclosure.bands[0].upper.back(), -0.45, 1e-6);
}

TEST_F(Tolerance, HoldsTheRunsOfASampledRig) {
  asked_.run.interval = 5e-3;
  asked_.run.record = {"motor.speed"};
  const Band& band = enclose_file(LOOPRIG_EXAMPLES "/tolerance/servo.toml", {});
  ASSERT_TRUE(is_complete());
  options_ = {.interval = 5e-3, .tolerance = 1e-9, .record = {"motor.speed"}};
  double least = 1e9;
  double most = 0;
  for (int corner = 0; corner < 8; ++corner) {
    options_.source.parameters = {{"motor.R", (corner & 1) != 0 ? "2.2" : "1.8"},
                                  {"motor.k", (corner & 2) != 0 ? "0.0515" : "0.0485"},
                                  {"motor.J", (corner & 4) != 0 ? "5.5e-5" : "4.5e-5"}};
    run_file(LOOPRIG_EXAMPLES "/tolerance/servo.toml");
    ASSERT_EQ(trace_.rows.size(), band.lower.size());
    for (std::size_t row = 0; row < band.lower.size(); ++row) {
      const double speed = trace_.value(trace_.rows[row], "motor.speed");
      EXPECT_TRUE(band.lower[row] - 1e-6 <= speed && speed <= band.upper[row] + 1e-6)
          << "row " << row;
      if (row == band.widest.row)
        std::tie(least, most) = std::pair(std::min(least, speed), std::max(most, speed));
    }
  }
  EXPECT_LT(band.upper[band.widest.row] - band.lower[band.widest.row], 2 * (most - least));
}

TEST_F(Tolerance, SaysWhenItBlowsUp) {
  asked_.run.stop = 60;
  enclose(
      "parameter Real k = 1; output Real x(start = 1, fixed = true); Real v(start = 0, fixed = "
      "true);"
      "equation der(x) = v; der(v) = -k*x;",
      {{"k", "30%"}});
  EXPECT_EQ(all_.enclosure.ending, Enclosure::Ending::blown_up);
  EXPECT_GT(all_.enclosure.reached, 10);
  excess([](double t, double e) { return std::cos(std::sqrt(1 + 0.3 * e) * t); });
  EXPECT_TRUE(says(warnings().at(0), "enclosure-blows-up"));
  asked_.run.stop = 1;
  enclose("parameter Real k = 2; output Real y = 1/(k - 2*time*0.95);", {{"k", "10%"}});
  EXPECT_EQ(all_.enclosure.ending, Enclosure::Ending::blown_up);
}

TEST_F(Tolerance, EndsAtAnEventThatTheTolerancesMove) {
  enclose(
      R"(parameter Real g = 10; output Real h(start = 1, fixed = true); Real v(start = 0, fixed = true);
    equation der(h) = v; der(v) = -g; when h < 0 then reinit(v, -v); end when;)",
      {{"g", "10%"}});
  EXPECT_NEAR(all_.enclosure.reached, std::sqrt(2 / 11.0), 1e-4);
  EXPECT_TRUE(says(warnings().at(0), "enclosure-ends", {"h < 0"}));
  enclose("parameter Real k = 1; output Real y = k*time; equation assert(y < 1.05, \"high\");",
          {{"k", "10%"}});
  EXPECT_TRUE(says(warnings().at(0), "assertion", {"may fail"}));
}

TEST_F(Tolerance, RefusesWhatItCannotEnclose) {
  const auto error = [&](const std::string& body, const rig::Assignment& tolerance) {
    return support::error_of([&] { enclose(body, {tolerance}); });
  };
  const std::string plain = "parameter Real gain = 1; output Real y = gain*time;";
  EXPECT_TRUE(says(error(plain, {"gian", "5%"}), "unknown-variable", {"gain"}));
  EXPECT_TRUE(says(error(plain, {"gain", "0.05"}), "usage", {"5%"}));
  EXPECT_TRUE(says(error(plain, {"gain", "2:1"}), "usage"));
  EXPECT_TRUE(
      says(error("parameter Real n = 2; output Real y[integer(n)] = fill(time, integer(n));",
                 {"n", "5%"}),
           "unsupported"));
  EXPECT_TRUE(
      says(error("function f input Real x; output Real y; external \"C\" y = cbrt(x); end f;"
                 "parameter Real k = 1; output Real y = f(k*time);",
                 {"k", "5%"}),
           "unsupported", {"cbrt"}));
  asked_.run.stop = 0.1;
  EXPECT_TRUE(says(support::error_of([&] {
                     enclose_file(LOOPRIG_EXAMPLES "/conditioning/pid.toml", {{"*", "5%"}});
                   }),
                   "unsupported", {"control"}));
}

}  // namespace
}  // namespace looprig
