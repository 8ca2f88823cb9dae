package Stimuli "What the three-phase plants are sized with"
  import Looprig.{Blocks, Power, Units};

  block Supply "A voltage and frequency that ramp up together, and a step of load"
    parameter Units.Voltage amplitude = 325 "Peak, of a phase";
    parameter Units.Frequency frequency = 50;
    parameter Units.Time rampTime = 0.2;
    parameter Real boost = 0.1 "The share of the amplitude that is there at standstill";
    parameter Units.Torque load = 20;
    parameter Units.Time loadTime = 0.3;
    Blocks.RealOutput voltage[3](each unit = "V");
    Blocks.RealOutput torque(unit = "N.m") = if time >= loadTime then -load else 0;
  protected
    Real level = if time >= rampTime then 1 else time/rampTime;
    Real turns(start = 0, fixed = true);
  equation
    der(turns) = level*frequency;
    voltage = amplitude*(boost + (1 - boost)*level)*{cos(2*Units.pi*(turns - k/3)) for k in 0:2};
  end Supply;

  block Modulator "The same as the gates of an inverter"
    extends Supply;
    parameter Units.Voltage supply = 48;
    parameter Units.Time period = 50e-6;
    Blocks.BooleanOutput gate[3] = pwm.gate;
    Power.PWM pwm[3](each period = period, duty = Power.spaceVectorDuty(voltage, supply));
  end Modulator;
end Stimuli;
