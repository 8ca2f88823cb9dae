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
end Bench;
