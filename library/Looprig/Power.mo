within Looprig;
package Power "Modulation and converters"
  block PWM "Centred pulses whose edges are time events, so that no solver misses or moves one"
    parameter Units.Time period = 50e-6;
    Blocks.RealInput duty "From 0 to 1; read at the start of each period";
    Blocks.BooleanOutput gate;
  protected
    discrete Units.Time rise(start = 0, fixed = true);
    discrete Units.Time fall(start = 0, fixed = true);
  equation
    when sample(0, period) then
      rise = time + period*(1 - Blocks.clamp(duty, 0, 1))/2;
      fall = time + period*(1 + Blocks.clamp(duty, 0, 1))/2;
    end when;
    gate = time >= rise and not time >= fall;
  end PWM;

  function spaceVectorDuty "Duties for three phase voltages, up to an amplitude of supply/sqrt(3)"
    input Units.Voltage phases[3];
    input Units.Voltage supply;
    output Real duty[3];
  algorithm
    duty := fill(0.5, 3) + (phases - fill((max(phases) + min(phases))/2, 3))/supply;
    annotation(Inline = true);
  end spaceVectorDuty;

  partial model Bridge "Lossless legs, each of which holds its phase between the two rails"
    parameter Integer legs = 3;
    Electrical.Pin p "The upper rail";
    Electrical.Pin n "The lower rail";
    Electrical.Pin phase[legs];
  protected
    Real level[legs] "0 at the lower rail and 1 at the upper";
  equation
    phase.v = fill(n.v, legs) + level*(p.v - n.v);
    p.i = -level*phase.i;
    p.i + n.i + sum(phase.i) = 0;
  end Bridge;

  model Inverter "Each leg is at the upper rail while its gate is on, and otherwise at the lower"
    extends Bridge;
    Blocks.BooleanInput gate[legs];
  equation
    for k in 1:legs loop
      level[k] = if gate[k] then 1 else 0;
    end for;
  end Inverter;

  model AveragedInverter "The mean of Inverter over a period, without ripple or events"
    extends Bridge;
    Blocks.RealInput duty[legs];
  equation
    for k in 1:legs loop
      level[k] = Blocks.clamp(duty[k], 0, 1);
    end for;
  end AveragedInverter;

  model DiodeBridge "A rectifier"
    parameter Integer legs = 3;
    parameter Units.Voltage forwardVoltage = 0;
    Electrical.Pin p "The upper rail";
    Electrical.Pin n "The lower rail";
    Electrical.Pin phase[legs];
    Electrical.Diode upperDiode[legs](each forwardVoltage = forwardVoltage);
    Electrical.Diode lowerDiode[legs](each forwardVoltage = forwardVoltage);
  equation
    for k in 1:legs loop
      connect(n, lowerDiode[k].p);
      connect(lowerDiode[k].n, phase[k]);
      connect(phase[k], upperDiode[k].p);
      connect(upperDiode[k].n, p);
    end for;
  end DiodeBridge;

  model SwitchBridge "An inverter of separate switches and freewheeling diodes, for dead time"
    extends DiodeBridge;
    Blocks.BooleanInput upper[legs];
    Blocks.BooleanInput lower[legs];
    Electrical.Switch upperSwitch[legs];
    Electrical.Switch lowerSwitch[legs];
  equation
    connect(upper, upperSwitch.closed);
    connect(lower, lowerSwitch.closed);
    for k in 1:legs loop
      connect(p, upperSwitch[k].p);
      connect(upperSwitch[k].n, phase[k]);
      connect(phase[k], lowerSwitch[k].p);
      connect(lowerSwitch[k].n, n);
    end for;
  end SwitchBridge;
end Power;
