package Window "A car's power window"
  model Mechanics "Motor, gear and pane, with the seal above and perhaps an arm in the way"
    parameter Real supply(unit = "V") = 12;
    parameter Real R(unit = "Ohm") = 1;
    parameter Real L(unit = "H") = 2e-3;
    parameter Real k(unit = "N/A") = 60 "Of motor and gear together, at the pane";
    parameter Real mass(unit = "kg") = 120 "With the rotor's inertia";
    parameter Real friction(unit = "N.s/m") = 400;
    parameter Real height(unit = "m") = 0.4;
    parameter Real armAt(unit = "m") = 0.3 "Above the height if there is no arm";
    parameter Real armStiffness(unit = "N/m") = 1e4;
    parameter Real stopStiffness(unit = "N/m") = 1e5;
    parameter Real tripCurrent(unit = "A") = 2.2;

    input Real drive "1 closes, -1 opens, 0 brakes";
    output Boolean overloaded = current > tripCurrent;
    output Boolean closed = position > height;
    output Boolean open = position < 0;

    Real position(unit = "m", start = 0.05, fixed = true);
    Real speed(unit = "m/s", start = 0, fixed = true);
    Real current(unit = "A", start = 0, fixed = true);
    Real pinchForce(unit = "N") = if position > armAt then armStiffness * (position - armAt) else 0;
    Real stopForce(unit = "N") = stopStiffness * (max(position - height, 0) + min(position, 0));
  equation
    L * der(current) = supply * drive - R * current - k * speed;
    mass * der(speed) = k * current - friction * speed - pinchForce - stopForce;
    der(position) = speed;
  end Mechanics;
end Window;
