within Looprig;
package Rotational "Shafts, gears, loads and friction"
  connector Flange
    Units.Angle phi;
    flow Units.Torque tau "Acting on the component";
  end Flange;

  partial model Body "Two flanges that turn as one"
    Flange a;
    Flange b;
    parameter Units.Inertia J(min = 0) = 1;
    Units.Angle phi(start = 0);
    Units.AngularVelocity w(start = 0);
  equation
    a.phi = phi;
    b.phi = phi;
    der(phi) = w;
  end Body;

  partial model Coupling "A massless element that passes a torque on"
    Flange a;
    Flange b;
    Units.Angle twist "Of b against a";
    Units.Torque tau "Resisting the twist";
  equation
    twist = b.phi - a.phi;
    b.tau = tau;
    a.tau = -tau;
  end Coupling;

  model Fixed
    Flange flange;
  equation
    flange.phi = 0;
  end Fixed;

  model Inertia
    extends Body;
  equation
    J*der(w) = a.tau + b.tau;
  end Inertia;

  model StickSlipInertia "An inertia with dry friction against the housing"
    extends Body;
    extends Friction.StickSlip(sliding(unit = "N.m"), breakaway(unit = "N.m"));
  equation
    speed = w;
    applied = a.tau + b.tau;
    J*der(w) = net;
  end StickSlipInertia;

  model Spring
    extends Coupling;
    parameter Real c(unit = "N.m/rad") = 1;
  equation
    tau = c*twist;
  end Spring;

  model Damper
    extends Coupling;
    parameter Real d(unit = "N.m.s/rad") = 1;
  equation
    tau = d*der(twist);
  end Damper;

  model DryFriction "Between two shafts, or a shaft and Fixed"
    extends Coupling;
    extends Friction.Bristle(sliding(unit = "N.m"), breakaway(unit = "N.m"));
  equation
    speed = der(twist);
    tau = friction;
  end DryFriction;

  model Gear "Lossless; a turns ratio times as fast as b"
    Flange a;
    Flange b;
    parameter Real ratio = 1;
  equation
    a.phi = ratio*b.phi;
    b.tau = -ratio*a.tau;
  end Gear;

  model RackAndPinion "Lossless; also a wheel on the road"
    Flange pinion;
    Translational.Flange rack;
    parameter Units.Position radius = 1;
  equation
    rack.s = radius*pinion.phi;
    pinion.tau = -radius*rack.f;
  end RackAndPinion;

  model TorqueSource "A positive signal drives the shaft forwards"
    Flange flange;
    Blocks.RealInput u(unit = "N.m");
  equation
    flange.tau = -u;
  end TorqueSource;

  model SpeedSource "Turns the shaft at the speed of a signal"
    Flange flange;
    Blocks.RealInput u(unit = "rad/s");
  equation
    der(flange.phi) = u;
  end SpeedSource;

  model SpeedLoad "A load that grows with speed, such as a fan"
    Flange flange;
    parameter Real linear(unit = "N.m.s/rad") = 0;
    parameter Real quadratic(unit = "N.m.s2/rad2") = 0;
    Units.AngularVelocity w = der(flange.phi);
  equation
    flange.tau = (linear + quadratic*abs(w))*w;
  end SpeedLoad;

  model Sensor "Of angle and speed"
    Flange flange;
    Blocks.RealOutput phi(unit = "rad");
    Blocks.RealOutput w(unit = "rad/s");
  equation
    flange.tau = 0;
    phi = flange.phi;
    w = der(flange.phi);
  end Sensor;
end Rotational;
