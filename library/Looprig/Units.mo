within Looprig;
package Units "Real numbers with SI units"
  constant Real pi = 3.141592653589793;

  type Time = Real(unit = "s");
  type Frequency = Real(unit = "Hz");
  type Voltage = Real(unit = "V");
  type Current = Real(unit = "A");
  type Resistance = Real(unit = "Ohm");
  type Conductance = Real(unit = "S");
  type Capacitance = Real(unit = "F");
  type Inductance = Real(unit = "H");
  type Flux = Real(unit = "Wb");
  type Angle = Real(unit = "rad");
  type AngularVelocity = Real(unit = "rad/s");
  type Torque = Real(unit = "N.m");
  type Inertia = Real(unit = "kg.m2");
  type Position = Real(unit = "m");
  type Velocity = Real(unit = "m/s");
  type Force = Real(unit = "N");
  type Mass = Real(unit = "kg");
end Units;
