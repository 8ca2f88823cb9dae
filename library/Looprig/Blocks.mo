within Looprig;
package Blocks "Signal sources, arithmetic, filters and controllers"
  connector RealInput = input Real;
  connector RealOutput = output Real;
  connector BooleanInput = input Boolean;
  connector BooleanOutput = output Boolean;

  partial block Source "One output"
    RealOutput y;
  end Source;

  partial block Filter "One input and one output"
    RealInput u;
    RealOutput y;
  end Filter;

  partial block Operation "Two inputs and one output"
    RealInput u1;
    RealInput u2;
    RealOutput y;
  end Operation;

  block Constant
    extends Source;
    parameter Real k = 1;
  equation
    y = k;
  end Constant;

  block Step
    extends Source;
    parameter Real height = 1;
    parameter Real offset = 0;
    parameter Units.Time startTime = 0;
  equation
    y = if time >= startTime then offset + height else offset;
  end Step;

  block Ramp
    extends Source;
    parameter Real height = 1;
    parameter Real offset = 0;
    parameter Units.Time startTime = 0;
    parameter Units.Time duration(min = 0) = 1;
  equation
    y = if time >= startTime + duration then offset + height
        elseif time >= startTime then offset + height*(time - startTime)/duration
        else offset;
  end Ramp;

  block Sine
    extends Source;
    parameter Real amplitude = 1;
    parameter Real offset = 0;
    parameter Units.Frequency frequency = 1;
    parameter Units.Angle phase = 0;
  equation
    y = offset + amplitude*sin(2*Units.pi*frequency*time + phase);
  end Sine;

  block Pulse "High for the first part of each period"
    extends Source;
    parameter Real height = 1;
    parameter Real offset = 0;
    parameter Units.Time period = 1;
    parameter Real duty(min = 0, max = 1) = 0.5;
    parameter Units.Time startTime = 0;
  protected
    Boolean started(start = false, fixed = true);
    discrete Units.Time fall(start = 0, fixed = true);
  equation
    when sample(startTime, period) then
      started = true;
      fall = time + duty*period;
    end when;
    y = if started and not time >= fall then offset + height else offset;
  end Pulse;

  block Gain
    extends Filter;
    parameter Real k = 1;
  equation
    y = k*u;
  end Gain;

  block Sum "y = k1*u1 + k2*u2"
    extends Operation;
    parameter Real k1 = 1;
    parameter Real k2 = 1;
  equation
    y = k1*u1 + k2*u2;
  end Sum;

  block Product
    extends Operation;
  equation
    y = u1*u2;
  end Product;

  block Limiter
    extends Filter;
    parameter Real upper = 1;
    parameter Real lower = -upper;
  equation
    y = clamp(u, lower, upper);
  end Limiter;

  block Hysteresis "Turns on above one level and off below another"
    RealInput u;
    BooleanOutput y(start = false, fixed = true);
    parameter Real upper = 1;
    parameter Real lower = -upper;
  equation
    y = u > upper or pre(y) and u >= lower;
  end Hysteresis;

  block Select "u1 while the condition holds, and otherwise u2"
    extends Operation;
    BooleanInput condition;
  equation
    y = if condition then u1 else u2;
  end Select;

  block Integrator "k/s"
    extends Filter(y(start = 0, fixed = true));
    parameter Real k = 1;
  equation
    der(y) = k*u;
  end Integrator;

  block FirstOrder "k/(T*s + 1)"
    extends Filter(y(start = 0, fixed = true));
    parameter Real k = 1;
    parameter Units.Time T = 1;
  equation
    T*der(y) = k*u - y;
  end FirstOrder;

  block SecondOrder "k*w^2/(s^2 + 2*damping*w*s + w^2)"
    extends Filter(y(start = 0, fixed = true));
    parameter Real k = 1;
    parameter Units.AngularVelocity w = 1 "Natural frequency";
    parameter Real damping = 1;
    Real rate(start = 0, fixed = true);
  equation
    der(y) = rate;
    der(rate) = w^2*(k*u - y) - 2*damping*w*rate;
  end SecondOrder;

  block PI "k*(1 + 1/(T*s)), with a limited output and no wind-up"
    extends Filter;
    parameter Real k = 1;
    parameter Units.Time T = 1 "Integral time";
    parameter Real limit = 1e30 "Of the output's magnitude";
    Real integral(start = 0, fixed = true);
  equation
    y = clamp(k*u + integral, -limit, limit);
    // Within the limits this is k*u; at a limit the integral settles there and goes no further.
    T*der(integral) = y - integral;
  end PI;

  partial block Sampled "A filter that acts at the multiples of a period, and holds its output"
    extends Filter(y(start = 0, fixed = true));
    parameter Units.Time period = 0.1;
  end Sampled;

  block Sampler
    extends Sampled;
  equation
    when sample(0, period) then
      y = u;
    end when;
  end Sampler;

  block UnitDelay "The previous sample"
    extends Sampled;
  protected
    discrete Real held(start = 0, fixed = true);
  equation
    when sample(0, period) then
      y = pre(held);
      held = u;
    end when;
  end UnitDelay;

  block SampledPI "PI by the forward Euler rule"
    extends Sampled;
    parameter Real k = 1;
    parameter Units.Time T = 1 "Integral time";
    parameter Real limit = 1e30 "Of the output's magnitude";
    discrete Real integral(start = 0, fixed = true);
  equation
    when sample(0, period) then
      y = clamp(k*u + pre(integral), -limit, limit);
      // The integral rests while the output is at a limit, so it does not wind up.
      integral = pre(integral) + (if abs(y) < limit then k*u*period/T else 0);
    end when;
  end SampledPI;

  function clamp "The nearest value within the bounds; it causes no event"
    input Real x;
    input Real lower;
    input Real upper;
    output Real y;
  algorithm
    y := min(max(x, lower), upper);
    annotation(Inline = true);
  end clamp;
end Blocks;
