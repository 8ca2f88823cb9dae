within Looprig;
package Friction "Dry friction that needs no search for a consistent mode, for shafts and slides"
  partial model StickSlip "A rigid body that sticks exactly; its mode follows from the last one"
    parameter Real sliding(min = 0) = 1 "Friction in motion";
    parameter Real breakaway(min = sliding) = sliding "The most that it holds at rest";
    parameter Real linear(min = 0) = 0 "Further friction per speed";
    parameter Real quadratic(min = 0) = 0 "Further friction per speed squared";
    Integer direction "Of the motion; 0 while it sticks";
  protected
    Real applied "The sum of all other forces or torques";
    Real speed(stateSelect = StateSelect.always);
    Real net "What is left to accelerate the body";
    Boolean reversed;
  initial equation
    pre(direction) = sign(speed);
  equation
    reversed = pre(direction) > 0 and speed < 0 or pre(direction) < 0 and speed > 0;
    // It passes through rest, where what is applied holds no inertial force of a joined body.
    direction = if reversed then 0
                elseif pre(direction) <> 0 then pre(direction)
                elseif applied > breakaway then 1
                elseif applied < -breakaway then -1
                else 0;
    net = if pre(direction) == 0 then 0
          else applied - pre(direction)*sliding - (linear + quadratic*abs(speed))*speed;
    when reversed then
      reinit(speed, 0);
    end when;
  end StickSlip;

  partial model Bristle "A contact that bends like a stiff spring and then slips; it has no events"
    parameter Real sliding(min = 0) = 1 "Friction in motion; above 0";
    parameter Real breakaway(min = sliding) = sliding "The most that it holds at rest";
    parameter Real presliding = 1e-4 "The travel over which the friction builds up";
    parameter Real transitionSpeed = 0.01 "Friction falls to its sliding value around this speed";
    parameter Units.Time relaxation = 1e-3 "The bristles' damping over their stiffness";
  protected
    constant Real elastic = 0.7 "Below this share of the limit nothing slips, so nothing creeps";
    Real speed;
    Real friction;
    Real load(start = 0, fixed = true) "What the bent bristles carry";
    Real share "Of the limit, in the direction of motion";
  equation
    share = noEvent(if speed >= 0 then load else -load)
            /(sliding + (breakaway - sliding)*exp(-(speed/transitionSpeed)^2));
    der(load) = breakaway/presliding*speed*(1 - share*max(0, share - elastic)/(1 - elastic));
    friction = load + relaxation*der(load);
  end Bristle;
end Friction;
