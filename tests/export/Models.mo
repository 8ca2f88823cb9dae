package Models
  model Robertson "Stiff, over eleven decades of time"
    output Real a(start = 1, fixed = true);
    output Real b(start = 0, fixed = true, nominal = 1e-8);
    output Real c(start = 0, fixed = true);
  equation
    der(a) = -0.04*a + 1e4*b*c;
    der(b) = 0.04*a - 1e4*b*c - 3e7*b^2;
    der(c) = 3e7*b^2;
  end Robertson;

  model Pendulum "Of index 3; it goes over the top, so its states must change"
    Real x(start = 1, fixed = true), y(start = 0), vx, vy(start = 6, fixed = true), force;
    output Real energy = (vx^2 + vy^2)/2 + 9.81*y;
  equation
    der(x) = vx;
    der(y) = vy;
    der(vx) = -force*x;
    der(vy) = -force*y - 9.81;
    x^2 + y^2 = 1;
  end Pendulum;

  model Chain "Heat along a rod, whose states are declared far from their neighbours"
    constant Integer n = 20;
    Real odd[n](each start = 0, each fixed = true), even[n](each start = 0, each fixed = true);
  equation
    for i in 1:n loop
      der(odd[i]) = 1e4*((if i == 1 then 1 else even[i - 1]) - 2*odd[i] + even[i]);
      der(even[i]) = 1e4*(odd[i] - 2*even[i] + (if i == n then 0 else odd[i + 1]));
    end for;
  end Chain;

  model Comparator "No states, and brief pulses that only a guard can find"
    output Integer count(start = 0, fixed = true);
    output Real last(start = 0, fixed = true);
  equation
    when sin(2000*time) > 0.999 then
      count = pre(count) + 1;
      last = time;
    end when;
  end Comparator;

  model Loops "Each needs more than plain elimination or Newton's method"
    function factorial
      input Integer n;
      output Integer product;
    algorithm
      product := if n == 0 then 1 else n*factorial(n - 1);
    end factorial;
    input Integer n = 5;
    input Real source = 1;
    input Real resistance = 1;
    Integer product = factorial(n);
    Real flat(start = 0) "Starts where the slope is zero";
    Real p(start = 0), q(start = 0) "Start where the Jacobian is singular";
    Real far(start = 0);
    Real i[12] "A dense linear loop";
  equation
    flat^3 = 8*source;
    p*q + p^3 = 14;
    p^2*q + q^3 = 39;
    homotopy(atan(far - 50), far - 45) = 0;
    for k in 1:12 loop
      sum(resistance*i[j]*(if j == k then 12 else cos(j*k*source)) for j in 1:12) = k*source;
    end for;
  end Loops;

  model Texts
    input Real x = 0;
    input String conversion = "g";
    output String formatted = String(x, format = conversion);
    parameter Real 'a */ b' = 1 "Ends */ a comment ??/ or <an> \"element\" & \\";
    Real 'a */ b_' = 2*'a */ b';
    output String odd = "100%s ??/ \"é\" \\ \n" + conversion;
  end Texts;
end Models;
