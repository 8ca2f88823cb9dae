model Plant "State events, time events, loops of each kind, inputs and parameters"
  parameter Real e = 0.8 "Restitution";
  parameter Real gain = 2;
  parameter Real half = gain/2;
  parameter Integer stride = 1;
  parameter String label = "bounces: ";
  input Real u(unit = "V") = 0.5;
  input Boolean enable = true;
  output Real h(start = 1, fixed = true, unit = "m") "Height";
  output Real y "Feeds through a nonlinear loop";
  output Real lag(start = 0, fixed = true) "Stiff";
  output Real held(start = 0, fixed = true);
  output Integer bounces(start = 0, fixed = true);
  output Boolean high = h > 0.5;
  output String text = label + String(bounces) + " of " + String(e, significantDigits = 3);
  Real v(start = 0, fixed = true, unit = "m/s");
  Real height(unit = "m") = h;
  Real depth(unit = "m") = -h;
  Real a, b, c "A linear loop that varies";
  Real s, diode_v, diode_i "An ideal diode charges a capacitor";
  Boolean off;
  Real charge(start = 0, fixed = true);
  Real late = delay(h, 0.1);
  Real area(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -9.81;
  when h < 0 then
    reinit(v, -e*pre(v));
    bounces = pre(bounces) + stride;
  end when;
  y^3 + y = gain*u + h;
  der(lag) = 1e6*(sin(5*time) - lag);
  when sample(0.05, 0.1) then
    held = if enable then pre(held) + half*u else pre(held);
  end when;
  (2 + h)*a + b + sin(time)*c = 1;
  a - (3 + time)*b + c = u;
  h*a + b + (4 + h)*c = 2;
  off = s < 0;
  diode_v = s*(if off then 1 else 1e-5);
  diode_i = s*(if off then 1e-5 else 1);
  3*sin(12*time) = diode_v + 0.1*diode_i + charge;
  0.2*der(charge) = diode_i - charge;
  der(area) = if time > 0.73 and enable then u else -1;
  assert(h < 10, "h = " + String(h) + " is 100% too high #1");
  when h > 5 and time > 0.2 then
    terminate("out of sight");
  end when;
  annotation(experiment(StopTime = 2, Interval = 0.01, Tolerance = 1e-8));
end Plant;
