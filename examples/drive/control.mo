block Control "Field-oriented speed control, run once in each period of the PWM"
  import Looprig.{Blocks, Frames, Power, Units};

  parameter Units.Time period = 50e-6;
  parameter Real targetSpeed(unit = "rpm") = 1500;
  parameter Units.Time stepTime = 0.01;
  parameter Units.Current currentLimit = 12;
  parameter Units.AngularVelocity currentBandwidth = 5000;
  parameter Units.AngularVelocity speedBandwidth = 400;

  // What the controller assumes about the plant.
  parameter Integer polePairs = 4;
  parameter Units.Voltage supply = 48;
  parameter Units.Resistance Rs = 0.35;
  parameter Units.Inductance Ld = 0.8e-3;
  parameter Units.Inductance Lq = 1e-3;
  parameter Units.Flux magnetFlux = 0.025;
  parameter Units.Inertia J = 4e-4;

  Blocks.RealInput current[3](each unit = "A");
  Blocks.RealInput angle(unit = "rad");
  Blocks.RealInput speed(unit = "rpm") "The rig converts the plant's rad/s";
  Blocks.BooleanOutput gate[3] = pwm.gate;

  Blocks.Step setpoint(height = targetSpeed, startTime = stepTime, y(unit = "rpm"));
  discrete Units.Current id(start = 0, fixed = true);
  discrete Units.Current iq(start = 0, fixed = true);
  discrete Real duty[3](each start = 0.5, each fixed = true);

  Blocks.SampledPI speedLoop(
    period = period, limit = currentLimit, T = 4/speedBandwidth,
    k = speedBandwidth*J/(1.5*polePairs*magnetFlux), y(unit = "A"));
  Blocks.SampledPI dLoop(
    period = period, limit = supply/sqrt(3), T = Ld/Rs, k = currentBandwidth*Ld, y(unit = "V"));
  Blocks.SampledPI qLoop(
    period = period, limit = supply/sqrt(3), T = Lq/Rs, k = currentBandwidth*Lq, y(unit = "V"));
  Power.PWM pwm[3](each period = period);
protected
  constant Real rpm = Units.pi/30;
  Units.AngularVelocity we = polePairs*speed*rpm "Electrical";
equation
  // A period starts between two pulses, where the current's ripple passes through its mean.
  when sample(0, period) then
    {id, iq} = Frames.park(current, polePairs*angle);
  end when;

  speedLoop.u = (setpoint.y - speed)*rpm;
  dLoop.u = -id;
  qLoop.u = speedLoop.y - iq;

  // The voltages of rotation are fed forward, at the angle that the rotor will have while they act.
  when sample(0, period) then
    duty = Power.spaceVectorDuty(
      Frames.inversePark({dLoop.y - we*Lq*iq, qLoop.y + we*(Ld*id + magnetFlux)},
                         polePairs*angle + 1.5*we*period),
      supply);
  end when;

  // As on a microcontroller, new duties take effect in the next period.
  pwm.duty = pre(duty);
end Control;
