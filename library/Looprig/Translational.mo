within Looprig;
package Translational "Masses, springs and friction along a line"
  connector Flange
    Units.Position s;
    flow Units.Force f "Acting on the component";
  end Flange;

  partial model Body "Two flanges that move as one"
    Flange a;
    Flange b;
    parameter Units.Mass m(min = 0) = 1;
    Units.Position s(start = 0);
    Units.Velocity v(start = 0);
  equation
    a.s = s;
    b.s = s;
    der(s) = v;
  end Body;

  partial model Coupling "A massless element that passes a force on"
    Flange a;
    Flange b;
    Units.Position stretch "Of b against a";
    Units.Force f "Resisting the stretch";
  equation
    stretch = b.s - a.s;
    b.f = f;
    a.f = -f;
  end Coupling;

  model Fixed
    Flange flange;
  equation
    flange.s = 0;
  end Fixed;

  model Mass
    extends Body;
  equation
    m*der(v) = a.f + b.f;
  end Mass;

  model StickSlipMass "A mass with dry friction against the ground"
    extends Body;
    extends Friction.StickSlip(sliding(unit = "N"), breakaway(unit = "N"));
  equation
    speed = v;
    applied = a.f + b.f;
    m*der(v) = net;
  end StickSlipMass;

  model Spring
    extends Coupling;
    parameter Real c(unit = "N/m") = 1;
    parameter Units.Position restLength = 0;
  equation
    f = c*(stretch - restLength);
  end Spring;

  model Damper
    extends Coupling;
    parameter Real d(unit = "N.s/m") = 1;
  equation
    f = d*der(stretch);
  end Damper;

  model DryFriction "Between two bodies, or a body and Fixed"
    extends Coupling;
    extends Friction.Bristle(sliding(unit = "N"), breakaway(unit = "N"));
  equation
    speed = der(stretch);
    f = friction;
  end DryFriction;

  model ForceSource "A positive signal pushes the body forwards"
    Flange flange;
    Blocks.RealInput u(unit = "N");
  equation
    flange.f = -u;
  end ForceSource;

  model Sensor "Of position and speed"
    Flange flange;
    Blocks.RealOutput s(unit = "m");
    Blocks.RealOutput v(unit = "m/s");
  equation
    flange.f = 0;
    s = flange.s;
    v = der(flange.s);
  end Sensor;
end Translational;
