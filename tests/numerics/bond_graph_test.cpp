#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "rig/translation/unit_check.hpp"
#include "rig/workspace.hpp"

namespace looprig {
namespace {

using std::numbers::pi;
using support::says;

constexpr const char* sensor = LOOPRIG_EXAMPLES "/bond_graphs/vibration_sensor.mo";

class BondGraphs : public support::Workspace {
 protected:
  void SetUp() override {
    Workspace::SetUp();
    options_.tolerance = 1e-9;
  }
  const support::Trace& run_graph(const std::string& body) {
    return run_model("import Looprig.BondGraphs.*;\n" + body);
  }
  std::size_t states() const {
    return rig::check({options_.source}).parts.at(0).structure.states.size();
  }
};

TEST_F(BondGraphs, TheSensorRingsAtItsResonance) {
  options_.source.parameters = {{"amplitude", "0"}, {"deflection", "2e-4"}};
  options_.stop = 0.08;
  run_file(sensor);
  // The times at which the mass turns, and where it is then.
  std::vector<std::pair<double, double>> turns;
  for (std::size_t i = 2; i < trace_.rows.size(); ++i) {
    const double before = trace_.value(trace_.rows[i - 1], "mass.f");
    const double after = trace_.value(trace_.rows[i], "mass.f");
    if (before * after >= 0) continue;
    turns.emplace_back(
        std::lerp(trace_.rows[i - 1].time, trace_.rows[i].time, before / (before - after)),
        trace_.value(trace_.rows[i], "spring.q"));
  }
  ASSERT_GE(turns.size(), 3);
  const double half_period = turns[1].first - turns[0].first;
  const double decay =
      std::log((turns[0].second - turns[1].second) / (turns[2].second - turns[1].second)) /
      half_period;
  const double natural = std::hypot(decay, pi / half_period);
  EXPECT_NEAR(natural / (2 * pi), 31.83, 0.01);
  EXPECT_NEAR(decay / natural, 0.25, 0.0005);
  fmt::print("{:.3f} Hz, damping ratio {:.4f}\n", natural / (2 * pi), decay / natural);
}

TEST_F(BondGraphs, TheSensorsEnergyBalances) {
  // At this bias the plates exchange as much energy as the spring does.
  for (const char* bias : {"5", "400"}) {
    options_.source.parameters = {{"bias.e0", bias}};
    run_file(sensor);
    double worst = 0;
    for (const auto& row : trace_.rows)
      worst = std::max(worst, std::abs(trace_.value(row, "balance")));
    EXPECT_GT(trace_.last("dissipated"), 2e-5);
    EXPECT_LT(worst, 1e-6 * trace_.last("supplied"));
    fmt::print("at {} V the balance is off by {:.2g} of the supply\n", bias,
               worst / trace_.last("supplied"));
  }
}

TEST_F(BondGraphs, AMotorDrivesAShaftFromACircuit) {
  run_file(LOOPRIG_EXAMPLES "/bond_graphs/motor.mo");
  // The rotor and the load are one inertia: L J s^2 + R J s + k^2.
  const double root = std::sqrt(1e6 - 0.05 * 0.05 / (1e-3 * 5e-5));
  const double slow = root - 1e3;
  const double fast = -root - 1e3;
  EXPECT_NEAR(trace_.last("load.w"), 240 * (1 - fast / (fast - slow) * std::exp(slow * 0.3)), 1e-4);
  EXPECT_NEAR(trace_.last("supply.i"), -trace_.last("armature.f"), 1e-12);
  EXPECT_GT(trace_.last("armature.f"), 0);
}

TEST_F(BondGraphs, StoresInDerivativeCausalityAreOne) {
  run_graph(
      R"(Sf source(f0 = 2); Junction0 node(nOut = 3); C a(C = 1); TF lever(r = 2); C b(C = 4); R leak(R = 1);
  equation
    connect(source.port, node.inward[1]); connect(node.outward[1], a.port); connect(node.outward[2], lever.a);
    connect(lever.b, b.port); connect(node.outward[3], leak.port);)");
  EXPECT_NEAR(trace_.last("node.e"), 2 * (1 - std::exp(-0.5)), 1e-7);
  EXPECT_EQ(states(), 1);
  run_graph("MSf source(u = sin(time)); I mass(I = 3); equation connect(source.port, mass.port);");
  EXPECT_NEAR(trace_.last("source.e"), 3 * std::cos(1), 1e-12);
}

TEST_F(BondGraphs, ResistorsMakeAnAlgebraicLoop) {
  run_graph(
      R"(Se source(e0 = 9); Junction1 series(nOut = 3); R a(R = 1); Junction0 node(nOut = 3); R b(R = 3);
    MR c(u = 6*time + 3); De voltage; Df current;
  equation
    connect(source.port, series.inward[1]); connect(series.outward[1], a.port);
    connect(series.outward[2], node.inward[1]); connect(series.outward[3], current.port);
    connect(node.outward[1], b.port); connect(node.outward[2], c.port); connect(node.outward[3], voltage.port);)");
  EXPECT_NEAR(trace_.last("current.y"), 9 / 3.25, 1e-12);
  EXPECT_NEAR(trace_.last("voltage.y"), 9 * 2.25 / 3.25, 1e-12);
}

TEST_F(BondGraphs, ModulatedTwoPortsPassPowerOn) {
  run_graph(R"(MSe source(u = 6); MTF gear(u = 1 + time); MGY field(u = 3*time + 1); R load(R = 8);
  equation
    connect(source.port, gear.a); connect(gear.b, field.a); connect(field.b, load.port);)");
  EXPECT_NEAR(trace_.last("load.f"), 0.75, 1e-12);
  EXPECT_NEAR(trace_.last("source.power"), trace_.last("load.power"), 1e-12);
}

TEST_F(BondGraphs, AFlangeKeepsItsDirectionAtEitherEndOfABond) {
  run_graph(R"(Looprig.Translational.ForceSource push(u = 6); ToTranslational rod(isSource = true);
    Junction1 speed(nOut = 2); I mass(I = 1); ToTranslational out; Looprig.Translational.Mass load(m = 2);
  equation
    connect(push.flange, rod.flange); connect(rod.port, speed.inward[1]); connect(speed.outward[1], mass.port);
    connect(speed.outward[2], out.port); connect(out.flange, load.a);)");
  EXPECT_NEAR(trace_.last("speed.f"), 2, 1e-7);
  EXPECT_NEAR(trace_.last("load.s"), 1, 1e-7);
  EXPECT_NEAR(trace_.last("rod.flange.s"), 1, 1e-7);
}

TEST_F(BondGraphs, APortTakesOneBond) {
  EXPECT_TRUE(says(support::error_of([&] {
                     run_graph(
                         "Se e; Junction1 j(nOut = 2); R r; equation connect(e.port, j.inward[1]); "
                         "connect(j.outward[1], r.port);");
                   }),
                   "assertion", {"exactly one bond"}));
}

class Units : public support::Workspace {
 protected:
  std::vector<base::Diagnostic> check_file(const std::string& path) {
    std::vector<base::Diagnostic> said;
    inferred_ = rig::check_units({.path = path},
                                 [&](const base::Diagnostic& warning) { said.push_back(warning); });
    return said;
  }
  /// The text starts in line 3, after some variables.
  std::vector<base::Diagnostic> check(const std::string& text) {
    return check_file(write("m.mo", R"(model M
Real x(unit = "m"), v(unit = "m/s"), m(unit = "kg"), E(unit = "J"), w(unit = "rad/s"), a, b;
)" + text + "\nend M;"));
  }
  ::testing::AssertionResult warns(const std::string& text, const std::vector<std::string>& words) {
    const std::vector<base::Diagnostic> said = check(text);
    if (said.size() != 1) return ::testing::AssertionFailure() << said.size() << " warnings";
    return says(said[0], "inconsistent-units", words);
  }

  std::vector<modelica::InferredUnit> inferred_;
};

TEST_F(Units, WarnsWithThePlace) {
  EXPECT_TRUE(warns("equation E = 0.5*m*v;", {"m.mo:3:10", "in J", "in N.s"}));
  EXPECT_TRUE(warns("equation a = 2*(x + v);", {"m.mo:3:17", "adds m and m/s"}));
  EXPECT_TRUE(warns("equation der(x) = -x;", {"m/s"}));
  EXPECT_TRUE(warns("equation a = sin(w);", {"in rad/s"}));
  EXPECT_TRUE(warns("equation when x > v then a = 1; end when;", {"compares"}));
  EXPECT_TRUE(warns("equation a = if time > 1 then x else v;", {"chooses"}));
  EXPECT_TRUE(warns("Real y(unit = \"mm\") = x;", {"mm"}));
  EXPECT_TRUE(warns("Real c(unit = \"degC\"), k(unit = \"K\"); equation c = k;", {"degC"}));
  EXPECT_TRUE(warns("constant Real g(unit = \"m/s2\") = 9.81; equation E = m*g;", {"in N"}));
  EXPECT_TRUE(warns("algorithm for i in 1:3 loop x := i*v; end for;", {"m/s"}));
  EXPECT_TRUE(warns("Real p[2](each unit = \"m\"); equation E = m*(p*{v, v});", {"J"}));
  EXPECT_TRUE(
      warns("function f input Real s(unit = \"m\"); output Real y; algorithm y := s; end f; "
            "equation a = f(v);",
            {"takes m"}));
}

TEST_F(Units, InfersWhatIsNotDeclared) {
  EXPECT_TRUE(
      warns("equation a = der(v);\nb = a*m;\nE = b;", {"m.mo:5", "b declares no unit", "m.mo:4"}));
  EXPECT_TRUE(check("equation a*b = E; a = m*der(v);").empty());
  ASSERT_EQ(inferred_.size(), 2);
  EXPECT_EQ(inferred_[0].unit, "N");
  EXPECT_EQ(inferred_[1].unit, "m");
  EXPECT_TRUE(warns(
      R"(Looprig.BondGraphs.Se battery(e0(unit = "V") = 1); Looprig.BondGraphs.I mass(I(unit = "kg") = 1);
    equation connect(battery.port, mass.port);)",
      {"connects", "V"}));
}

TEST_F(Units, RaisesNoFalseAlarm) {
  for (const char* text :
       {"equation E = 0.5*m*v^2 + m*der(v)*x; v = w*x; x = sqrt(E/m)*time + 1;",
        "equation der(a) = -a; b = a + sin(time); x = 3*sin(50*time); der(v) = -9.81;",
        "constant Real g = 9.81; Real n(unit = \"rpm\") = 30/3.14*w; equation E = m*g*x;",
        "Real y(unit = \"mm\") = 1000*x; equation {x, v} = [1, 0; 0, 1]*{x, v};",
        "Looprig.Power.SwitchBridge bridge;",
        "parameter Boolean p = false; equation x = if p then v else 0;"}) {
    const std::vector<base::Diagnostic> said = check(text);
    EXPECT_TRUE(said.empty()) << base::render(said.front());
  }
  for (const char* example : {"/bond_graphs/vibration_sensor.mo", "/bond_graphs/motor.mo",
                              "/drive/rig.toml", "/window/rig.toml", "/stiff_shaft/rig.toml",
                              "/tolerance/servo.toml", "/fpga/induction.toml"}) {
    const std::vector<base::Diagnostic> said = check_file(LOOPRIG_EXAMPLES + std::string(example));
    EXPECT_TRUE(said.empty()) << base::render(said.front());
  }
}

}  // namespace
}  // namespace looprig
