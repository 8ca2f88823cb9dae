package QuarterCar "A body on a wheel on a wavy road, cut into three small parts"
  model Body
    input Real vWheel(start = 0);
    output Real force "Of the suspension";
    Real v(start = 0, fixed = true);
    Real travel(start = 0, fixed = true);
  equation
    force = 2e4*travel + 1500*(vWheel - v);
    der(travel) = vWheel - v;
    350*der(v) = force;
  end Body;

  model Wheel
    input Real force(start = 0);
    input Real vRoad(start = 0);
    output Real v(start = 0, fixed = true);
    output Real grip(start = 0, fixed = true) "The tyre's force";
  equation
    der(grip) = 1.8e5*(vRoad - v);
    35*der(v) = grip - force;
  end Wheel;

  model Road
    input Real grip(start = 0);
    output Real v(start = 0.2, fixed = true);
    Real height(start = 0, fixed = true);
  equation
    der(height) = v;
    der(v) = -50*height - 1e-6*grip;
  end Road;
end QuarterCar;
