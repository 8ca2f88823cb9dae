package Standard "Machines of the Modelica Standard Library, with its default parameters"
  import Modelica.Blocks.Interfaces.{RealInput, RealOutput};
  import Modelica.Electrical.{Analog, Machines, Polyphase};
  import Modelica.Mechanics.Rotational;

  model DCMachine
    RealInput voltage(unit = "V");
    RealInput torque(unit = "N.m") "On the shaft";
    RealOutput current(unit = "A") = machine.ia;
    RealOutput speed(unit = "rad/s") = machine.wMechanical;
    parameter Machines.Utilities.ParameterRecords.DcPermanentMagnetData data;
    Machines.BasicMachines.DCMachines.DC_PermanentMagnet machine(
      VaNominal = data.VaNominal, IaNominal = data.IaNominal, wNominal = data.wNominal,
      TaNominal = data.TaNominal, TaOperational = data.TaNominal, Ra = data.Ra, TaRef = data.TaRef,
      alpha20a = data.alpha20a, La = data.La, Jr = data.Jr, Js = data.Js);
    Analog.Sources.SignalVoltage supply(v = voltage);
    Analog.Basic.Ground ground;
    Rotational.Sources.Torque load(tau = torque);
  equation
    connect(supply.p, machine.pin_ap);
    connect(supply.n, machine.pin_an);
    connect(supply.n, ground.p);
    connect(machine.flange, load.flange);
  end DCMachine;

  model InductionMachine
    RealInput voltage[3](each unit = "V");
    RealInput torque(unit = "N.m") "On the shaft";
    RealOutput current[3](each unit = "A") = machine.is;
    RealOutput speed(unit = "rad/s") = machine.wMechanical;
    parameter Machines.Utilities.ParameterRecords.IM_SquirrelCageData data;
    Machines.BasicMachines.InductionMachines.IM_SquirrelCage machine(
      p = data.p, fsNominal = data.fsNominal, Jr = data.Jr, Js = data.Js,
      Rs = data.Rs, TsRef = data.TsRef, alpha20s = data.alpha20s, TsOperational = data.TsRef,
      Rr = data.Rr, TrRef = data.TrRef, alpha20r = data.alpha20r, TrOperational = data.TrRef,
      Lssigma = data.Lssigma, Lrsigma = data.Lrsigma, Lm = data.Lm);
    Polyphase.Sources.SignalVoltage supply(v = voltage);
    Polyphase.Basic.Star neutral;
    Polyphase.Basic.Star star;
    Analog.Basic.Ground ground;
    Rotational.Sources.Torque load(tau = torque);
  equation
    connect(supply.plug_p, machine.plug_sp);
    connect(machine.plug_sn, star.plug_p);
    connect(supply.plug_n, neutral.plug_p);
    connect(neutral.pin_n, ground.p);
    connect(machine.flange, load.flange);
  end InductionMachine;
end Standard;
