package Plants "Plants for hardware-in-the-loop tests, built from the Looprig library"
  import Looprig.{Blocks, Electrical, Machines, Power, Rotational};

  partial model DCDrive
    Blocks.RealInput voltage(unit = "V", min = -30, max = 30);
    Blocks.RealOutput current(unit = "A") = motor.i;
    Blocks.RealOutput speed(unit = "rad/s") = motor.w;
    Electrical.Ground ground;
    Electrical.VoltageSource supply(u = voltage);
    Machines.DC motor(R = 0.15, L = 140e-6, k = 0.02);
  equation
    connect(supply.p, motor.p);
    connect(supply.n, motor.n);
    connect(supply.n, ground.p);
  end DCDrive;

  model DCMotor "A DC motor with a quadratic load"
    extends DCDrive(motor(J = 1e-4));
    Rotational.SpeedLoad fan(quadratic = 1e-6);
  equation
    connect(motor.flange, fan.flange);
  end DCMotor;

  model StickSlipMotor "A DC motor with dry friction, whose run-up takes 100 s"
    extends DCDrive(motor(J = 0));
    Blocks.RealInput torque(unit = "N.m", min = -10, max = 10);
    Rotational.StickSlipInertia rotor(
      J = 0.08, sliding = 0.07, breakaway = 0.12, linear = 1e-4, quadratic = 1e-7);
    Rotational.TorqueSource load(u = torque);
  equation
    connect(motor.flange, rotor.a);
    connect(rotor.b, load.flange);
  end StickSlipMotor;

  partial model Terminals "Phase voltages in, phase currents and speed out"
    Blocks.RealInput voltage[3](each unit = "V");
    Blocks.RealInput torque(unit = "N.m") "On the shaft";
    Blocks.RealOutput current[3](each unit = "A") = -supply.i;
    Blocks.RealOutput speed(unit = "rad/s");
    Electrical.Ground ground;
    Electrical.VoltageSource supply[3](u = voltage);
    Rotational.TorqueSource load(u = torque);
  equation
    for k in 1:3 loop
      connect(supply[k].n, ground.p);
    end for;
  end Terminals;

  model Induction "A squirrel-cage induction machine"
    extends Terminals(speed = motor.w);
    Machines.Induction motor(J = 0.02);
  equation
    connect(supply.p, motor.phase);
    connect(motor.flange, load.flange);
  end Induction;

  model SkinEffect "An induction machine with deep rotor bars"
    extends Terminals(speed = motor.w);
    Machines.DeepBarInduction motor(J = 0.02, layers = 4);
  equation
    connect(supply.p, motor.phase);
    connect(motor.flange, load.flange);
  end SkinEffect;

  model PMSM "A permanent-magnet synchronous machine"
    extends Terminals(speed = motor.w);
    Machines.PMSM motor(
      polePairs = 4, Rs = 0.35, Ld = 0.8e-3, Lq = 1e-3, magnetFlux = 0.025, J = 4e-4);
  equation
    connect(supply.p, motor.phase);
    connect(motor.flange, load.flange);
  end PMSM;

  model InverterPMSM "A switching inverter with its machine"
    Blocks.BooleanInput gate[3];
    Blocks.RealInput torque(unit = "N.m") "On the shaft";
    Blocks.RealOutput current[3](each unit = "A") = motor.phase.i;
    Blocks.RealOutput speed(unit = "rad/s") = motor.w;
    Electrical.Ground ground;
    Electrical.ConstantVoltage supply(V = 48);
    Power.Inverter inverter;
    Machines.PMSM motor(
      polePairs = 4, Rs = 0.35, Ld = 0.8e-3, Lq = 1e-3, magnetFlux = 0.025, J = 4e-4);
    Rotational.TorqueSource load(u = torque);
  equation
    connect(supply.n, ground.p);
    connect(supply.p, inverter.p);
    connect(supply.n, inverter.n);
    connect(gate, inverter.gate);
    connect(inverter.phase, motor.phase);
    connect(motor.flange, load.flange);
  end InverterPMSM;
end Plants;
