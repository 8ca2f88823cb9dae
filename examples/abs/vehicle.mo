model Vehicle "A car that brakes in a straight line; each axle is one wheel with its own valves"
  import Looprig.Units;

  parameter Units.Velocity startSpeed = 27.78;
  parameter Units.Mass mass = 1400;
  parameter Units.Position toAxle[2] = {1.2, 1.5} "From the centre of gravity; front, then rear";
  parameter Units.Position height = 0.55 "Of the centre of gravity";
  parameter Units.Position radius = 0.3;
  parameter Units.Inertia J = 2.4 "Of an axle";
  parameter Real road[3] = {0.857, 33.822, 0.347} "Burckhardt's curve; this is wet asphalt";

  parameter Units.Time brakeTime = 0.1;
  parameter Real pedal(unit = "bar") = 150;
  parameter Real brakeGain[2] = {40, 15} "In N.m per bar";
  parameter Units.Time fillTime = 0.08;
  parameter Units.Time dumpTime = 0.04;

  input Boolean holdFront "Closes the inlet valve";
  input Boolean holdRear;
  input Boolean dumpFront "Opens the outlet valve";
  input Boolean dumpRear;
  output Units.Angle angle[2](each start = 0, each fixed = true);
  output Real deceleration(unit = "m/s2");

  Units.Velocity speed(start = startSpeed, fixed = true);
  Units.Velocity wheelSpeed[2](each start = startSpeed, each fixed = true);
  Units.Position distance(start = 0, fixed = true) "Since the pedal went down";
  Real slip[2];
  Real pressure[2](each unit = "bar", each start = 0, each fixed = true);
protected
  constant Real g = 9.81;
  Boolean braking = time >= brakeTime;
  Boolean hold[2] = {holdFront, holdRear};
  Boolean dump[2] = {dumpFront, dumpRear};
  Real friction[2];
  Units.Force load[2];
equation
  load = mass/sum(toAxle)*{g*toAxle[2] + height*deceleration, g*toAxle[1] - height*deceleration};
  mass*deceleration = friction*load;
  der(speed) = -deceleration;
  der(distance) = if braking then speed else 0;

  for k in 1:2 loop
    slip[k] = (speed - wheelSpeed[k])/speed;
    friction[k] = road[1]*(1 - exp(-road[2]*slip[k])) - road[3]*slip[k];
    der(angle[k]) = wheelSpeed[k]/radius;
    // A locked wheel creeps at a few millimetres a second, where the brake's torque fades.
    J*der(wheelSpeed[k])/radius =
      friction[k]*load[k]*radius - brakeGain[k]*pressure[k]*tanh(wheelSpeed[k]/0.01);
    der(pressure[k]) = (if braking and not hold[k] then (pedal - pressure[k])/fillTime else 0)
                       - (if dump[k] then pressure[k]/dumpTime else 0);
  end for;

  when speed < 0.2 then
    terminate("the vehicle has stopped");
  end when;
end Vehicle;
