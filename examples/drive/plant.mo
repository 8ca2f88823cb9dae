model Plant "A permanent-magnet synchronous machine behind a switching inverter, with a load"
  import Looprig.{Blocks, Electrical, Machines, Power, Rotational, Units};

  parameter Units.Torque loadTorque = 0.8;
  parameter Units.Time loadTime = 0.1;

  Blocks.BooleanInput gate[3];
  Blocks.RealOutput current[3](each unit = "A") = motor.phase.i;
  Blocks.RealOutput angle(unit = "rad") = motor.phi;
  Blocks.RealOutput speed(unit = "rad/s") = motor.w;

  Electrical.Ground ground;
  Electrical.ConstantVoltage supply(V = 48);
  Power.Inverter inverter;
  Machines.PMSM motor(
    polePairs = 4, Rs = 0.35, Ld = 0.8e-3, Lq = 1e-3, magnetFlux = 0.025, J = 4e-4);
  Rotational.SpeedLoad bearings(linear = 2e-4);
  Rotational.TorqueSource brake;
  Blocks.Step load(height = loadTorque, startTime = loadTime, y(unit = "N.m"));
equation
  connect(supply.n, ground.p);
  connect(supply.p, inverter.p);
  connect(supply.n, inverter.n);
  connect(gate, inverter.gate);
  connect(inverter.phase, motor.phase);
  connect(motor.flange, bearings.flange);
  connect(motor.flange, brake.flange);
  brake.u = -load.y;
end Plant;
