within Looprig;
package Frames "Three phases as a space vector whose length is their amplitude"
  function clarke "From phases to the stator frame; what the phases have in common drops out"
    input Real phases[3];
    output Real vector[2];
  algorithm
    vector := {(2*phases[1] - phases[2] - phases[3])/3, (phases[2] - phases[3])/sqrt(3)};
    annotation(Inline = true);
  end clarke;

  function inverseClarke "From the stator frame to phases that sum to zero"
    input Real vector[2];
    output Real phases[3];
  algorithm
    phases := {vector[1], (sqrt(3)*vector[2] - vector[1])/2, -(sqrt(3)*vector[2] + vector[1])/2};
    annotation(Inline = true);
  end inverseClarke;

  function rotate "Turns a vector forwards"
    input Real vector[2];
    input Units.Angle angle;
    output Real turned[2];
  algorithm
    turned := cos(angle)*vector + sin(angle)*{-vector[2], vector[1]};
    annotation(Inline = true);
  end rotate;

  function park "From phases to d and q; at angle 0 the d axis is that of the first phase"
    input Real phases[3];
    input Units.Angle angle "Electrical";
    output Real dq[2];
  algorithm
    dq := rotate(clarke(phases), -angle);
    annotation(Inline = true);
  end park;

  function inversePark
    input Real dq[2];
    input Units.Angle angle "Electrical";
    output Real phases[3];
  algorithm
    phases := inverseClarke(rotate(dq, angle));
    annotation(Inline = true);
  end inversePark;
end Frames;
