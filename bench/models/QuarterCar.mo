package QuarterCar "One corner of a car, measured from its rest position"
  model Road
    output Real speed(unit = "m/s") = 0.3*sin(12*time);
  end Road;

  model Wheel
    parameter Real m(unit = "kg") = 40;
    parameter Real c(unit = "N/m") = 1.5e5 "Of the tyre";
    input Real roadSpeed(unit = "m/s", start = 0);
    input Real load(unit = "N", start = 0);
    output Real speed(unit = "m/s", start = 0, fixed = true);
    Real squeeze(unit = "m", start = 0, fixed = true);
  equation
    der(squeeze) = roadSpeed - speed;
    m*der(speed) = c*squeeze - load;
  end Wheel;

  model Body "With the suspension"
    parameter Real m(unit = "kg") = 400;
    parameter Real c(unit = "N/m") = 1.5e4;
    parameter Real d(unit = "N.s/m") = 1000;
    input Real wheelSpeed(unit = "m/s", start = 0);
    output Real force(unit = "N") = c*squeeze + d*der(squeeze);
    Real speed(unit = "m/s", start = 0, fixed = true);
    Real squeeze(unit = "m", start = 0, fixed = true);
  equation
    der(squeeze) = wheelSpeed - speed;
    m*der(speed) = force;
  end Body;
end QuarterCar;
