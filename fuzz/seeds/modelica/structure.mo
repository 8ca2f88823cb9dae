connector Pin Real v(unit = "V"); flow Real i(unit = "A"); end Pin;
partial model Two Pin p, n; equation p.i + n.i = 0; end Two;
model Resistor extends Two; outer Real heat; parameter Real R(unit = "Ohm", min = 0) = 1;
equation p.v - n.v = R * p.i; end Resistor;
model Box
  replaceable model Load = Resistor constrainedby Two;
  Load load[2]; Resistor spare if false;
equation
  for k in 1:1 loop connect(load[k].n, load[k + 1].p); end for;
end Box;
expandable connector Bus end Bus;
model M
  import Looprig.Units.*;
  inner Real heat = 0;
  Box box(redeclare model Load = Resistor(final R = 2), load(each p(v(start = 1))));
  Bus bus;
  discrete Integer count(start = 0, fixed = true);
  Real x, held;
initial equation
  x = 1;
equation
  der(x) = smooth(0, noEvent(if x > 0 then -x else delay(x, 0.1))); /* decays */
  when {sample(0, 0.1), initial()} then count = pre(count) + 1; reinit(x, 2);
  elsewhen x < 0 then count = 0; end when;
  when Clock(1, 10) then held = previous(held) + sample(x); end when;
  assert(x < 10, "large");
  annotation(experiment(StopTime = 2), Icon(graphics = {Line(points = {{0, 1}})}));
end M;
