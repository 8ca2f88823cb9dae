#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "base/installation.hpp"
#include "base/process.hpp"
#include "results/table.hpp"
#include "results/writers.hpp"
#include "rig/rig.hpp"

namespace looprig {
namespace {

using std::numbers::pi;
using Complex = std::complex<double>;

class Result {
 public:
  explicit Result(const rig::RunOptions& options) {
    const base::TemporaryFolder folder;
    const auto writer = results::make_writer(folder.path() + "/result.mat");
    rig::run(options, std::array{writer.get()});
    table_ = results::read_table(folder.path() + "/result.mat");
  }

  /// In the last row that is not after `time`.
  double at(const std::string& name, double time) const {
    return values(name).at(std::ranges::upper_bound(table_.time, time + 1e-12) -
                           table_.time.begin() - 1);
  }
  double last(const std::string& name) const { return values(name).back(); }
  double greatest(const std::string& name) const { return std::ranges::max(values(name)); }

  /// By the trapezoidal rule, which is exact for a signal that changes only at events.
  double mean(const std::string& name, double from, double to) const {
    const std::vector<double>& time = table_.time;
    const std::vector<double>& signal = values(name);
    double area = 0;
    for (std::size_t i = 1; i < time.size(); ++i) {
      const double width = std::min(time[i], to) - std::max(time[i - 1], from);
      if (width > 0) area += width * (signal[i - 1] + signal[i]) / 2;
    }
    return area / (to - from);
  }

 private:
  const std::vector<double>& values(const std::string& name) const {
    const results::Signal* signal = table_.find(name);
    if (signal == nullptr) throw std::out_of_range("no signal " + name);
    return signal->values;
  }

  results::Table table_;
};

Result simulate(const std::string& body, double stop, const std::string& fixed_step_solver = "") {
  const base::TemporaryFolder folder;
  const std::string path =
      folder.write("test.mo", "model Test import Looprig.*;\n" + body + "\nend Test;");
  rig::RunOptions options = {.source = {path},
                             .stop = stop,
                             .interval = stop / 1000,
                             .tolerance = 1e-9,
                             .solver = fixed_step_solver};
  if (!fixed_step_solver.empty()) options.step = stop / 100'000;
  return Result(options);
}

TEST(Blocks, SourcesFollowTheirFormulas) {
  const Result result = simulate(R"(
    Blocks.Constant level(k = 3);
    Blocks.Step step(height = 2, offset = 1, startTime = 0.5);
    Blocks.Ramp ramp(height = 4, offset = 1, startTime = 0.2, duration = 0.4);
    Blocks.Sine sine(amplitude = 2, offset = 1, frequency = 3, phase = 0.5);
    Blocks.Pulse pulse(height = 2, period = 0.2, duty = 0.3, startTime = 0.2);)",
                                 1);
  EXPECT_EQ(result.last("level.y"), 3);
  EXPECT_NEAR(result.mean("step.y", 0, 1), 2, 1e-12);
  EXPECT_NEAR(result.at("ramp.y", 0.3), 2, 1e-12);
  EXPECT_EQ(result.last("ramp.y"), 5);
  EXPECT_NEAR(result.at("sine.y", 0.1), 1 + 2 * std::sin(0.6 * pi + 0.5), 1e-12);
  EXPECT_NEAR(result.mean("pulse.y", 0, 1), 2 * 0.3 * 0.8, 1e-9);
}

TEST(Blocks, ArithmeticAndLogic) {
  const Result result = simulate(R"(
    Blocks.Gain gain(k = 3, u = time);
    Blocks.Sum difference(k2 = -2, u1 = 5, u2 = time);
    Blocks.Product square(u1 = time, u2 = time);
    Blocks.Limiter limiter(upper = 0.5, u = time - 1);
    Blocks.Hysteresis relay(upper = 0.5, lower = -0.8, u = sin(Units.pi*time));
    Blocks.Select select(condition = relay.y, u1 = 1, u2 = 0);)",
                                 2);
  EXPECT_EQ(result.last("gain.y"), 6);
  EXPECT_EQ(result.last("difference.y"), 1);
  EXPECT_EQ(result.last("square.y"), 4);
  EXPECT_EQ(result.at("limiter.y", 0), -0.5);
  EXPECT_EQ(result.last("limiter.y"), 0.5);
  EXPECT_NEAR(2 * result.mean("select.y", 0, 2), 1 + (std::asin(0.8) - std::asin(0.5)) / pi, 1e-7);
}

TEST(Blocks, FiltersHaveTheirStepResponses) {
  const Result result = simulate(R"(
    Blocks.Integrator integrator(k = 2, u = 3);
    Blocks.FirstOrder first(k = 2, T = 0.5, u = 1);
    Blocks.SecondOrder second(w = 5, damping = 0.6, u = 1);
    Blocks.PI free(k = 2, T = 0.5, u = 1);
    Blocks.PI limited(k = 2, T = 0.01, limit = 3, u = 1);)",
                                 1);
  EXPECT_NEAR(result.last("integrator.y"), 6, 1e-7);
  EXPECT_NEAR(result.last("first.y"), 2 * (1 - std::exp(-2)), 1e-7);
  EXPECT_NEAR(result.last("second.y"), 1 - std::exp(-3) * (std::cos(4) + 0.75 * std::sin(4)), 1e-7);
  EXPECT_NEAR(result.last("free.y"), 6, 1e-7);
  EXPECT_EQ(result.last("limited.y"), 3);
  EXPECT_NEAR(result.last("limited.integral"), 3, 1e-6);
}

TEST(Blocks, SampledBlocksHoldAndDelay) {
  const Result result = simulate(R"(
    Blocks.Sampler sampler(u = time);
    Blocks.UnitDelay late(u = time);
    Blocks.SampledPI control(k = 2, T = 0.5, limit = 3.9, u = 1);)",
                                 1);
  EXPECT_NEAR(result.at("sampler.y", 0.35), 0.3, 1e-12);
  EXPECT_NEAR(result.at("late.y", 0.35), 0.2, 1e-12);
  EXPECT_NEAR(result.at("control.y", 0.35), 2 + 3 * 0.4, 1e-12);
  EXPECT_EQ(result.last("control.y"), 3.9);
  EXPECT_NEAR(result.last("control.integral"), 5 * 0.4, 1e-12);
}

TEST(Electrical, ASeriesCircuitRings) {
  const Result result = simulate(R"(
    Electrical.Ground ground;
    Electrical.VoltageSource source(u = 1);
    Electrical.Resistor r(R = 6);
    Electrical.Inductor l(L = 1);
    Electrical.Capacitor c(C = 0.04);
    Electrical.CurrentSensor current;
    Electrical.VoltageSensor voltage;
  equation
    connect(source.p, r.p); connect(r.n, l.p); connect(l.n, current.p); connect(current.n, c.p);
    connect(c.n, source.n); connect(c.n, ground.p); connect(voltage.p, c.p); connect(voltage.n, c.n);)",
                                 1);
  EXPECT_NEAR(result.last("voltage.y"), 1 - std::exp(-3) * (std::cos(4) + 0.75 * std::sin(4)),
              1e-7);
  EXPECT_NEAR(result.last("current.y"), std::exp(-3) * std::sin(4) / 4, 1e-7);
}

TEST(Electrical, ASwitchDischargesACapacitor) {
  const Result result = simulate(R"(
    Electrical.Ground ground;
    Electrical.CurrentSource source(u = if time < 0.5 then 2 else 0);
    Electrical.Capacitor c(C = 1);
    Electrical.Switch switch(onResistance = 0.25, offConductance = 0, closed = time >= 0.75);
  equation
    connect(source.n, c.p); connect(switch.p, c.p);
    connect(source.p, ground.p); connect(c.n, ground.p); connect(switch.n, ground.p);)",
                                 1);
  EXPECT_NEAR(result.at("c.v", 0.7), 1, 1e-7);
  EXPECT_NEAR(result.last("c.v"), std::exp(-1), 1e-7);
}

TEST(Electrical, ADiodeConductsAboveItsForwardVoltage) {
  const Result result = simulate(R"(
    Electrical.Ground ground;
    Electrical.SineVoltage source(amplitude = 2, frequency = 1);
    Electrical.Diode diode(forwardVoltage = 1);
    Electrical.Resistor r(R = 1);
  equation
    connect(source.p, diode.p); connect(diode.n, r.p); connect(r.n, source.n); connect(r.n, ground.p);)",
                                 1);
  EXPECT_NEAR(result.mean("diode.conducting", 0, 1), 1.0 / 3, 1e-5);
  EXPECT_NEAR(result.mean("r.i", 0, 1), std::sqrt(3) / pi - 1.0 / 3, 1e-4);
}

TEST(Power, ADiodeBridgeGivesTheMeanOfSixPulses) {
  const Result result = simulate(R"(
    Electrical.Ground ground;
    Electrical.ThreePhaseVoltage supply(amplitude = 100);
    Power.DiodeBridge bridge;
    Electrical.Resistor r(R = 10);
  equation
    connect(supply.star, ground.p); connect(supply.phase, bridge.phase);
    connect(bridge.p, r.p); connect(bridge.n, r.n);)",
                                 0.02);
  EXPECT_NEAR(result.mean("r.v", 0, 0.02), 300 * std::sqrt(3) / pi, 1e-2);
}

TEST(Power, PwmPulsesAreCentredAndExact) {
  const Result result = simulate(R"(
    Power.PWM pwm[4](each period = 1e-3, duty = {0.123456, 0, 1, 7});)",
                                 0.0107);
  EXPECT_NEAR(result.mean("pwm[1].gate", 0, 0.01), 0.123456, 1e-8);
  EXPECT_NEAR(result.mean("pwm[1].gate", 0.005, 0.0055), 0.123456, 1e-8);
  EXPECT_EQ(result.mean("pwm[2].gate", 0, 0.01), 0);
  EXPECT_NEAR(result.mean("pwm[3].gate", 0, 0.01), 1, 1e-12);
  EXPECT_NEAR(result.mean("pwm[4].gate", 0, 0.01), 1, 1e-12);
}

TEST(Power, SpaceVectorsReachTheInscribedCircle) {
  const Result result = simulate(R"(
    Real duty[3] = Power.spaceVectorDuty(Frames.inversePark({48/sqrt(3), 0}, 2*Units.pi*time), 48);
    Real dq[2] = Frames.park(48*duty, 2*Units.pi*time);)",
                                 1);
  EXPECT_NEAR(result.greatest("duty[1]"), 1, 1e-5);
  EXPECT_NEAR(result.at("dq[1]", 0.3), 48 / std::sqrt(3), 1e-12);
  EXPECT_NEAR(result.at("dq[2]", 0.3), 0, 1e-12);
}

/// One leg at a duty of 0.3, from 10 V into 2 Ohm.
Result chop(const std::string& bridge) {
  return simulate(bridge + R"(
    Power.PWM pwm(period = 0.1, duty = 0.3);
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 10);
    Electrical.Resistor r(R = 2);
  equation
    connect(supply.p, bridge.p); connect(supply.n, bridge.n); connect(supply.n, ground.p);
    connect(bridge.phase[1], r.p); connect(r.n, ground.p);)",
                  1);
}

TEST(Power, BridgesApplyTheDutyAndConserveEnergy) {
  for (const char* bridge :
       {"Power.Inverter bridge(legs = 1, gate = {pwm.gate});",
        "Power.SwitchBridge bridge(legs = 1, upper = {pwm.gate}, lower = {not pwm.gate});"}) {
    const Result result = chop(bridge);
    EXPECT_NEAR(result.mean("r.v", 0, 1), 3, 1e-4) << bridge;
    EXPECT_NEAR(result.mean("supply.i", 0, 1), -1.5, 1e-4) << bridge;
  }
  const Result averaged = chop("Power.AveragedInverter bridge(legs = 1, duty = {0.3});");
  EXPECT_NEAR(averaged.last("r.v"), 3, 1e-12);
  EXPECT_NEAR(averaged.last("supply.i") * 10, -3 * 1.5, 1e-12);
}

TEST(Mechanics, DampedOscillatorsRing) {
  const Result result = simulate(R"(
    Rotational.Fixed housing;
    Rotational.Spring torsion(c = 50);
    Rotational.Damper drag(d = 12);
    Rotational.Inertia wheel(J = 2);
    Rotational.TorqueSource torque(u = 50);
    Rotational.Sensor encoder;
    Translational.Fixed wall;
    Translational.Spring spring(c = 50, restLength = 0.4);
    Translational.Damper damper(d = 12);
    Translational.Mass mass(m = 2);
    Translational.ForceSource force(u = 30);
    Translational.Sensor ruler;
  equation
    connect(housing.flange, torsion.a); connect(housing.flange, drag.a);
    connect(torsion.b, wheel.a); connect(drag.b, wheel.a);
    connect(torque.flange, wheel.b); connect(encoder.flange, wheel.b);
    connect(wall.flange, spring.a); connect(wall.flange, damper.a);
    connect(spring.b, mass.a); connect(damper.b, mass.a);
    connect(force.flange, mass.b); connect(ruler.flange, mass.b);)",
                                 1);
  for (const char* place : {"encoder.phi", "ruler.s"}) {
    EXPECT_NEAR(result.last(place), 1 - std::exp(-3) * (std::cos(4) + 0.75 * std::sin(4)), 1e-7);
  }
  for (const char* speed : {"encoder.w", "ruler.v"}) {
    EXPECT_NEAR(result.last(speed), 6.25 * std::exp(-3) * std::sin(4), 1e-6);
  }
}

TEST(Mechanics, GearsReflectInertia) {
  const Result result = simulate(R"(
    Rotational.TorqueSource torque(u = 6);
    Rotational.Inertia rotor(J = 1);
    Rotational.Gear gear(ratio = 2);
    Rotational.RackAndPinion wheel(radius = 0.5);
    Translational.Mass cart(m = 32);
  equation
    connect(torque.flange, rotor.a); connect(rotor.b, gear.a);
    connect(gear.b, wheel.pinion); connect(wheel.rack, cart.a);)",
                                 1);
  EXPECT_NEAR(result.last("rotor.w"), 2, 1e-7);
  EXPECT_NEAR(result.last("cart.v"), 0.5, 1e-7);
}

TEST(Mechanics, AQuadraticLoadLimitsTheSpeed) {
  const Result result = simulate(R"(
    Rotational.TorqueSource torque(u = -4);
    Rotational.Inertia rotor(J = 1);
    Rotational.SpeedLoad fan(quadratic = 1);
  equation
    connect(torque.flange, rotor.a); connect(rotor.b, fan.flange);)",
                                 1);
  EXPECT_NEAR(result.last("rotor.w"), -2 * std::tanh(2), 1e-7);
}

TEST(Friction, ABodySticksUntilBreakaway) {
  const Result result = simulate(R"(
    Rotational.TorqueSource torque(u = 2*time);
    Rotational.StickSlipInertia rotor(J = 1, sliding = 0.5, breakaway = 1);
  equation
    connect(torque.flange, rotor.a);)",
                                 1);
  EXPECT_EQ(result.at("rotor.phi", 0.499), 0);
  EXPECT_NEAR(result.last("rotor.w"), 0.75 - 0.25, 1e-6);
}

TEST(Friction, EachSwingLosesTwiceTheFrictionUntilTheBodySticks) {
  const Result result = simulate(R"(
    Translational.Fixed wall;
    Translational.Spring spring(c = 1);
    Translational.StickSlipMass mass(m = 1, sliding = 1, s(start = 6.5, fixed = true));
  equation
    connect(wall.flange, spring.a); connect(spring.b, mass.a);)",
                                 12);
  EXPECT_NEAR(result.last("mass.s"), -0.5, 1e-6);
  EXPECT_EQ(result.last("mass.v"), 0);
  EXPECT_NEAR(12 * result.mean("mass.direction", 0, 12), -pi, 1e-5);
}

TEST(Friction, ALightBodyStopsAHeavyOneThatIsJoinedToIt) {
  for (const char* solver : {"", "euler"}) {
    const Result result = simulate(R"(
      Rotational.StickSlipInertia brake(J = 0.1, sliding = 2, w(start = 3, fixed = true));
      Rotational.Inertia wheel(J = 1.9);
      Rotational.TorqueSource torque(u = -1);
    equation
      connect(brake.b, wheel.a); connect(torque.flange, wheel.b);)",
                                   3, solver);
    EXPECT_NEAR(result.last("wheel.phi"), 3, 1e-4) << solver;
    EXPECT_EQ(result.last("wheel.w"), 0) << solver;
  }
}

TEST(Friction, BristlesHoldWithoutCreepAndSlideAtTheirLevel) {
  const Result result = simulate(R"(
    Translational.Fixed wall;
    Translational.DryFriction contact(sliding = 80, breakaway = 100);
    Translational.Mass mass(m = 1);
    Translational.ForceSource force(u = 50*min(time, 1));
    Rotational.Fixed housing;
    Rotational.DryFriction brake(sliding = 2, breakaway = 3);
    Rotational.SpeedSource drive(u = -5);
  equation
    connect(wall.flange, contact.a); connect(contact.b, mass.a); connect(force.flange, mass.b);
    connect(housing.flange, brake.a); connect(brake.b, drive.flange);)",
                                 100);
  EXPECT_NEAR(result.last("mass.s"), 0.5e-4, 1e-8);
  EXPECT_NEAR(result.last("brake.tau"), -2, 1e-6);
}

TEST(Machines, TheDcMachineIsASecondOrderSystem) {
  const Result result = simulate(R"(
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 10);
    Machines.DC motor(R = 6, L = 1, k = 2, J = 0.16);
  equation
    connect(supply.p, motor.p); connect(supply.n, motor.n); connect(supply.n, ground.p);)",
                                 1);
  EXPECT_NEAR(result.last("motor.w"), 5 * (1 - std::exp(-3) * (std::cos(4) + 0.75 * std::sin(4))),
              1e-6);
}

/// A machine with two pole pairs, held at a speed, on 100 V at 50 Hz.
Result on_mains(const std::string& machine, double slip) {
  return simulate(machine + "parameter Real slip = " + std::to_string(slip) + R"(;
    Electrical.Ground ground;
    Electrical.ThreePhaseVoltage supply(amplitude = 100);
    Rotational.SpeedSource drive(u = (1 - slip)*50*Units.pi);
  equation
    connect(supply.star, ground.p); connect(supply.phase, motor.phase);
    connect(drive.flange, motor.flange);)",
                  1);
}

constexpr double mains = 100 * pi;

TEST(Machines, TheSynchronousMachineMeetsItsPhasorDiagram) {
  const Result result =
      on_mains("Machines.PMSM motor(Rs = 2, Ld = 0.01, Lq = 0.02, magnetFlux = 0.3);", 0);
  const double determinant = 4 + mains * mains * 0.01 * 0.02;
  const double id = (2 * 100 - mains * 0.02 * mains * 0.3) / determinant;
  const double iq = (-2 * mains * 0.3 - mains * 0.01 * 100) / determinant;
  EXPECT_NEAR(result.last("motor.phase[1].i"), id, 1e-5);
  EXPECT_NEAR(result.last("motor.iq"), iq, 1e-5);
  const double power = 1.5 * (100 * id - 2 * (id * id + iq * iq));
  EXPECT_NEAR(result.last("motor.torque"), power / (mains / 2), 1e-4);
}

/// From the equivalent circuit, with Rs = 2, Lm = 0.07 and a stator leakage of 0.002.
double induction_torque(Complex rotor) {
  const Complex gap = 1.0 / (1.0 / rotor + 1.0 / Complex(0, mains * 0.07));
  const Complex current = 100.0 * gap / (Complex(2, mains * 0.002) + gap) / rotor;
  return 1.5 * std::norm(current) * rotor.real() / (mains / 2);
}

TEST(Machines, TheInductionMachineMeetsItsEquivalentCircuit) {
  const Result result = on_mains("Machines.Induction motor(Rs = 2, Rr = 1);", 0.05);
  EXPECT_NEAR(result.last("motor.torque"), induction_torque({1 / 0.05, mains * 0.002}), 1e-5);
}

TEST(Machines, DeepBarsFollowTheFieldSolution) {
  for (const double slip : {0.05, 0.5}) {
    const Result result = on_mains(
        "Machines.DeepBarInduction motor(Rs = 2, Rr = 0.5, rotorLeakage = 0.01, layers = 12);",
        slip);
    // The impedance of a rectangular bar in its slot is R g coth(g), with g^2 = 3 j w L / R.
    const Complex depth = std::sqrt(Complex(0, 3 * slip * mains * 0.008 / 0.4));
    const Complex rotor = (0.1 + 0.4 * depth / std::tanh(depth)) / slip + Complex(0, mains * 0.002);
    EXPECT_NEAR(result.last("motor.torque") / induction_torque(rotor), 1, 5e-3) << slip;
  }
}

TEST(Drive, ReachesItsSpeedAtTheCurrentLimitAndHoldsItUnderLoad) {
  const Result result(
      {.source = {base::library_folder().value_or("") + "/../examples/drive/rig.toml"}});
  EXPECT_NEAR(result.mean("plant.motor.torque", 0.015, 0.03), 1.5 * 4 * 0.025 * 12, 0.02);
  EXPECT_LT(result.greatest("control.speed"), 1550);
  EXPECT_NEAR(result.at("control.speed", 0.099), 1500, 1);
  EXPECT_NEAR(result.last("control.speed"), 1500, 1);
  EXPECT_NEAR(result.mean("plant.motor.torque", 0.15, 0.16), 0.8 + 2e-4 * 50 * pi, 5e-3);
}

}  // namespace
}  // namespace looprig
