package Shaft "A motor and its load, joined by a stiff, lightly damped shaft"
  model Motor "The rotor and the shaft, whose far end turns at the load's speed"
    parameter Real J(unit = "kg.m2") = 0.01;
    parameter Real c(unit = "N.m/rad") = 2e4 "Stiffness";
    parameter Real d(unit = "N.m.s/rad") = 0.5 "Damping against the housing";
    parameter Real drive(unit = "N.m") = 50;
    input Real wLoad(unit = "rad/s", start = 0);
    output Real tau(unit = "N.m", start = 0, fixed = true) "In the shaft";
    Real w(unit = "rad/s", start = 0, fixed = true);
  equation
    J*der(w) = drive*(1 - exp(-time/0.02)) - d*w - tau;
    der(tau) = c*(w - wLoad);
  end Motor;

  model Load
    parameter Real J(unit = "kg.m2") = 0.01;
    parameter Real d(unit = "N.m.s/rad") = 0.05;
    input Real tau(unit = "N.m", start = 0);
    output Real w(unit = "rad/s", start = 0, fixed = true);
  equation
    J*der(w) = tau - d*w;
  end Load;
end Shaft;
