package Zoo "Plants of many kinds; each runs for its experiment's time, at a step of its interval"
  import Looprig.{Blocks, Electrical, Machines, Power, Rotational, Translational};

  partial model Converter
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 24);
    Electrical.Switch switch;
    Electrical.Diode diode(forwardVoltage = 0.5);
    Electrical.Inductor coil(L = 100e-6);
    Electrical.Capacitor capacitor(C = 47e-6);
    Electrical.Resistor load(R = 20);
    Power.PWM pwm(duty = 0.4);
    output Real voltage = capacitor.v;
    output Real current = coil.i;
  equation
    connect(pwm.gate, switch.closed);
    connect(supply.n, ground.p);
    connect(capacitor.p, load.p);
    connect(capacitor.n, ground.p);
    connect(load.n, ground.p);
  end Converter;

  model Buck "Its current ends in each period"
    extends Converter;
  equation
    connect(supply.p, switch.p);
    connect(switch.n, coil.p);
    connect(diode.n, coil.p);
    connect(diode.p, ground.p);
    connect(coil.n, capacitor.p);
    annotation(experiment(StopTime = 0.005, Interval = 1e-6));
  end Buck;

  model Boost
    extends Converter;
  equation
    connect(supply.p, coil.p);
    connect(coil.n, switch.p);
    connect(switch.n, ground.p);
    connect(coil.n, diode.p);
    connect(diode.n, capacitor.p);
    annotation(experiment(StopTime = 0.005, Interval = 1e-6));
  end Boost;

  model Rectifier
    Electrical.Ground ground;
    Electrical.ThreePhaseVoltage mains;
    Electrical.Inductor line[3](each L = 1e-3);
    Power.DiodeBridge bridge(forwardVoltage = 0.8);
    Electrical.Capacitor link(C = 1e-3);
    Electrical.Resistor load(R = 10);
    output Real voltage = link.v;
    output Real current = line[1].i;
  equation
    connect(mains.star, ground.p);
    connect(mains.phase, line.p);
    connect(line.n, bridge.phase);
    connect(bridge.p, link.p);
    connect(bridge.n, link.n);
    connect(link.p, load.p);
    connect(link.n, load.n);
    annotation(experiment(StopTime = 0.04, Interval = 1e-6));
  end Rectifier;

  model DeadTime "A bridge of separate switches with a PMSM"
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 48);
    Power.SwitchBridge bridge;
    Machines.PMSM motor(polePairs = 4, Rs = 0.35, magnetFlux = 0.025, J = 4e-4);
    parameter Real duty[3] = {0.4, 0.68, 0.52};
    Power.PWM upper[3](duty = duty);
    Power.PWM lower[3](duty = duty .+ 0.08);
    output Real current = motor.phase[1].i;
    output Real speed = motor.w;
  equation
    bridge.upper = upper.gate;
    bridge.lower = not lower.gate;
    connect(supply.n, ground.p);
    connect(supply.p, bridge.p);
    connect(supply.n, bridge.n);
    connect(bridge.phase, motor.phase);
    annotation(experiment(StopTime = 0.01, Interval = 1e-6));
  end DeadTime;

  model Junction "A diode with its exponential law, which makes a nonlinear loop"
    Real source = 5*sin(2000*time);
    Real drop(start = 0);
    Real current;
    output Real voltage(start = 0, fixed = true);
  equation
    current = 1e-9*(exp(drop/0.05) - 1);
    source = drop + 100*current + voltage;
    1e-5*der(voltage) = current - voltage/1000;
    annotation(experiment(StopTime = 0.01, Interval = 1e-6));
  end Junction;

  model Cylinder "A valve, two chambers and a mass"
    input Real opening(min = 0, max = 1);
    Real supplied(start = 1e5, fixed = true, nominal = 1e7);
    output Real position(start = 0, fixed = true);
    output Real speed(start = 0, fixed = true);
    function root
      input Real x;
      output Real y = sign(x)*sqrt(abs(x));
    end root;
  equation
    der(supplied) = 1.4e9/1e-3*(3e-7*opening*root(2e7 - supplied) - 1e-7*root(supplied) - 1e-3*speed);
    50*der(speed) = 1e-3*supplied - 4000*speed - 4e5*position;
    der(position) = speed;
    annotation(experiment(StopTime = 0.2, Interval = 1e-5));
  end Cylinder;

  model Reactor "A rate by Arrhenius, radiation, and a thermostat"
    output Real temperature(start = 330, fixed = true);
    output Real share(start = 1, fixed = true);
    Boolean heats(start = true, fixed = true);
    Real rate = 7e8*exp(-7500/temperature)*share^1.3;
  equation
    heats = temperature < 345 or pre(heats) and temperature < 355;
    der(share) = 0.5*(1 - share) - rate;
    der(temperature) = (if heats then 40 else 0) + 30*rate - 3e-9*(temperature^4 - 290^4);
    annotation(experiment(StopTime = 5, Interval = 1e-4));
  end Reactor;

  model Ball
    output Real height(start = 1, fixed = true);
    Real speed(start = 0, fixed = true);
    output Integer bounces(start = 0, fixed = true);
  equation
    der(height) = speed;
    der(speed) = -9.81;
    when height < 0 then
      reinit(speed, -0.8*pre(speed));
      bounces = pre(bounces) + 1;
    end when;
    annotation(experiment(StopTime = 2, Interval = 2e-5));
  end Ball;

  model Shaft "Two inertias that turn for ever, and twist a little"
    Rotational.TorqueSource drive(u = 2);
    Rotational.Inertia motor(J = 1e-3);
    Rotational.Spring shaft(c = 500);
    Rotational.Damper damper(d = 0.02);
    Rotational.Inertia wheel(J = 4e-3);
    Rotational.SpeedLoad load(linear = 0.01);
    output Real torque = shaft.tau;
    output Real speed = wheel.w;
  equation
    connect(drive.flange, motor.a);
    connect(motor.b, shaft.a);
    connect(motor.b, damper.a);
    connect(shaft.b, wheel.a);
    connect(damper.b, wheel.a);
    connect(wheel.b, load.flange);
    annotation(experiment(StopTime = 0.3, Interval = 1e-5));
  end Shaft;

  model Sampled "A speed loop whose period is no whole number of steps"
    Electrical.Ground ground;
    Electrical.VoltageSource supply(u = control.y);
    Machines.DC motor(J = 1e-5);
    Blocks.Pulse setpoint(height = 100, period = 0.04, startTime = 0.002);
    Blocks.SampledPI control(period = 1/3000, k = 0.1, T = 0.01, limit = 12, u = setpoint.y - motor.w);
    output Real speed = motor.w;
    output Real saw = mod(time, 0.01);
  equation
    connect(supply.p, motor.p);
    connect(supply.n, motor.n);
    connect(supply.n, ground.p);
    annotation(experiment(StopTime = 0.1, Interval = 2e-6));
  end Sampled;

  model Tyre "Functions without an operator, and a table that is searched"
    function friction
      input Real speed;
      output Real y = 0.5;
    protected
      constant Real speeds[:] = {0, 5, 12, 30};
      constant Real values[:] = {1, 0.9, 0.7, 0.5};
    algorithm
      for k in 2:size(speeds, 1) loop
        if speed < speeds[k] then
          y := values[k - 1] + (values[k] - values[k - 1])*(speed - speeds[k - 1])/(speeds[k] - speeds[k - 1]);
          return;
        end if;
      end for;
    end friction;
    output Real speed(start = 25, fixed = true);
    Real wheel(start = 25, fixed = true);
    output Real grip = friction(speed)*sin(1.6*atan(10*(speed - wheel)/speed));
    output Real mixed = asin(0.9*grip) + tan(grip) + cosh(grip) + acos(speed/30) + log10(speed);
  equation
    der(speed) = -9.81*grip;
    der(wheel) = 200*grip - 90*tanh(20*time);
    annotation(experiment(StopTime = 2, Interval = 5e-5));
  end Tyre;

  model Arm "Two links, whose mass matrix varies"
    output Real q[2](start = {1, 0.5}, each fixed = true);
    Real w[2](each start = 0, each fixed = true);
  equation
    der(q) = w;
    [3 + 2*cos(q[2]), 1 + cos(q[2]); 1 + cos(q[2]), 1]*der(w) =
      sin(q[2])*{w[2]*(2*w[1] + w[2]), -w[1]^2} - 0.5*w
      - 9.81*{2*sin(q[1]) + sin(q[1] + q[2]), sin(q[1] + q[2])};
    annotation(experiment(StopTime = 2, Interval = 2e-5));
  end Arm;

  model Mesh "Five unknowns, and no entry that holds still"
    Real x[5];
    output Real y(start = 0, fixed = true);
  equation
    {cos((2 + y)*i*j) + (if i == 6 - j then 6 else 0) for j in 1:5, i in 1:5}*x = {1, 2, 3, 4, 5};
    der(y) = sum(x) - y;
    annotation(experiment(StopTime = 0.5, Interval = 1e-4));
  end Mesh;

  model Coil "A saturating coil, by a table in C"
    function magnetising
      input Real flux;
      output Real current;
    external "C" annotation(Include = "double magnetising(double x) {
      return x > 1 ? 2 + 30*(x - 1) : x < -1 ? -2 + 30*(x + 1) : 2*x; }");
    end magnetising;
    function loss
      input Real x;
      output Real y;
    external "C" y = erf(x) annotation(Include = "#include <math.h>");
    end loss;
    Real flux(start = 0, fixed = true);
    output Real current = magnetising(flux);
  equation
    der(flux) = 300*sin(314*time) - 2*current - 5*loss(flux);
    annotation(experiment(StopTime = 0.06, Interval = 2e-6));
  end Coil;
end Zoo;
