within Looprig;
package Electrical "Circuit elements, sources, ideal switches and sensors"
  connector Pin
    Units.Voltage v;
    flow Units.Current i "Into the component";
  end Pin;

  partial model Branch "An element between two pins"
    Pin p;
    Pin n;
    Units.Voltage v "Of p against n";
    Units.Current i "From p to n, through the element";
  equation
    v = p.v - n.v;
    i = p.i;
    i = -n.i;
  end Branch;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Resistor
    extends Branch;
    parameter Units.Resistance R = 1;
  equation
    v = R*i;
  end Resistor;

  model Capacitor
    extends Branch(v(start = 0));
    parameter Units.Capacitance C = 1;
  equation
    C*der(v) = i;
  end Capacitor;

  model Inductor
    extends Branch(i(start = 0));
    parameter Units.Inductance L = 1;
  equation
    L*der(i) = v;
  end Inductor;

  model ConstantVoltage
    extends Branch;
    parameter Units.Voltage V = 1;
  equation
    v = V;
  end ConstantVoltage;

  model SineVoltage
    extends Branch;
    parameter Units.Voltage amplitude = 1;
    parameter Units.Frequency frequency = 50;
    parameter Units.Angle phase = 0;
  equation
    v = amplitude*sin(2*Units.pi*frequency*time + phase);
  end SineVoltage;

  model VoltageSource "A voltage that follows a signal"
    extends Branch;
    Blocks.RealInput u(unit = "V");
  equation
    v = u;
  end VoltageSource;

  model CurrentSource "A current that follows a signal"
    extends Branch;
    Blocks.RealInput u(unit = "A");
  equation
    i = u;
  end CurrentSource;

  model ThreePhaseVoltage "A balanced star-connected supply"
    Pin phase[3];
    Pin star;
    parameter Units.Voltage amplitude = 325 "Peak, of a phase against the star point";
    parameter Units.Frequency frequency = 50;
  equation
    for k in 1:3 loop
      phase[k].v = star.v + amplitude*cos(2*Units.pi*(frequency*time - (k - 1)/3));
    end for;
    star.i = -sum(phase.i);
  end ThreePhaseVoltage;

  partial model Valve "A branch that conducts or blocks; its leak keeps every state solvable"
    extends Branch;
    parameter Units.Resistance onResistance(min = 0) = 1e-6;
    parameter Units.Conductance offConductance(min = 0) = 1e-6;
  end Valve;

  model Switch "Conducts both ways while it is closed"
    extends Valve;
    Blocks.BooleanInput closed;
  equation
    (if closed then 1 else offConductance)*v = (if closed then onResistance else 1)*i;
  end Switch;

  model Diode "Conducts from p to n above its forward voltage"
    extends Valve;
    parameter Units.Voltage forwardVoltage(min = 0) = 0;
    Boolean conducting(start = false);
  protected
    Real position "Along the characteristic from its knee: a current above it, a voltage below";
  equation
    conducting = position > 0;
    v - forwardVoltage = (if conducting then onResistance else 1)*position;
    i - offConductance*forwardVoltage = (if conducting then 1 else offConductance)*position;
  end Diode;

  model VoltageSensor
    extends Branch;
    Blocks.RealOutput y(unit = "V");
  equation
    i = 0;
    y = v;
  end VoltageSensor;

  model CurrentSensor
    extends Branch;
    Blocks.RealOutput y(unit = "A");
  equation
    v = 0;
    y = i;
  end CurrentSensor;
end Electrical;
