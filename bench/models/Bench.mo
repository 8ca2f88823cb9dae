package Bench "Models whose speed is measured"
  import Looprig.{Electrical, Machines, Rotational};

  model DCMotor "A DC machine that starts against a fan"
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 12);
    Machines.DC motor(R = 0.15, L = 140e-6, k = 0.02, J = 1e-3);
    Rotational.SpeedLoad fan(linear = 1e-5, quadratic = 2e-7);
  equation
    connect(supply.p, motor.p);
    connect(supply.n, motor.n);
    connect(supply.n, ground.p);
    connect(motor.flange, fan.flange);
  end DCMotor;

  model PMSM "A synchronous machine that pulls into step with a three-phase supply"
    Electrical.Ground ground;
    Electrical.ThreePhaseVoltage supply(amplitude = 4, frequency = 10);
    Machines.PMSM motor(
      polePairs = 4, Rs = 0.35, Ld = 0.8e-3, Lq = 1e-3, magnetFlux = 0.025, J = 4e-4);
    Rotational.SpeedLoad fan(linear = 2e-4, quadratic = 1e-4);
  equation
    connect(supply.phase, motor.phase);
    connect(supply.star, ground.p);
    connect(motor.flange, fan.flange);
  end PMSM;

  model Ladder "Sections of a series resistor and a shunt capacitor, all different: 12 equations each"
    parameter Integer sections = 83;
    Electrical.Ground ground;
    Electrical.SineVoltage supply;
    Electrical.Resistor resistor[sections](R = {1 + 0.3*sin(k) for k in 1:sections});
    Electrical.Capacitor capacitor[sections](
      C = {1e-3*(1 + 0.3*cos(k)) for k in 1:sections}, each v(start = 1, fixed = true));
  equation
    connect(supply.n, ground.p);
    connect(supply.p, resistor[1].p);
    for k in 1:sections loop
      connect(resistor[k].n, capacitor[k].p);
      connect(capacitor[k].n, ground.p);
    end for;
    for k in 2:sections loop
      connect(resistor[k - 1].n, resistor[k].p);
    end for;
  end Ladder;

  model VaryingResistor
    extends Electrical.Branch;
    parameter Real speed;
    Real phase(start = 0, fixed = true) "Rises as a first-order lag";
  equation
    der(phase) = speed*(1 - phase);
    v = (1 + 5*phase)*i;
  end VaryingResistor;

  partial model Mesh "A resistive ladder between a source and a capacitor: one algebraic loop"
    parameter Integer sections = 8;
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 100);
    Electrical.Resistor series[sections](R = {1 + 0.3*sin(k) for k in 1:sections});
    Electrical.Resistor shunt[sections - 1](R = {20 + 5*cos(k) for k in 1:sections - 1});
    Electrical.Capacitor load(C = 0.01, v(fixed = true));
  equation
    connect(supply.n, ground.p);
    connect(supply.p, series[1].p);
    for k in 1:sections - 1 loop
      connect(series[k].n, series[k + 1].p);
      connect(series[k].n, shunt[k].p);
      connect(shunt[k].n, ground.p);
    end for;
    connect(series[sections].n, load.p);
    connect(load.n, ground.p);
  end Mesh;

  model VaryingMesh "Two resistors that change at every step bridge parts of the ladder"
    extends Mesh;
    VaryingResistor first(speed = 0.3), second(speed = 0.7);
  equation
    connect(first.p, series[2].p);
    connect(first.n, series[4].n);
    connect(second.p, series[5].p);
    connect(second.n, series[7].n);
  end VaryingMesh;

  model SwitchedMesh "Also four switches to ground, which pass through all their sixteen states"
    extends VaryingMesh;
    Electrical.Switch switch[4](each onResistance = 10);
    Integer count(start = 0, fixed = true);
  equation
    when sample(0, 1e-3) then
      count = pre(count) + 1;
    end when;
    for k in 1:4 loop
      switch[k].closed = mod(div(count, integer(2^(k - 1))), 2) == 1;
      connect(switch[k].p, series[2*k - 1].n);
      connect(switch[k].n, ground.p);
    end for;
  end SwitchedMesh;
end Bench;
