within Looprig;
package Machines "Electrical machines, without saturation or iron losses"
  partial model Rotor
    Rotational.Flange flange;
    parameter Units.Inertia J(min = 0) = 1e-3;
    Units.Angle phi(start = 0);
    Units.AngularVelocity w(start = 0);
    Units.Torque torque "In the air gap";
  equation
    flange.phi = phi;
    der(phi) = w;
    J*der(w) = torque + flange.tau;
  end Rotor;

  model DC "A DC machine with permanent magnets"
    extends Rotor;
    extends Electrical.Branch(i(start = 0));
    parameter Units.Resistance R = 0.5;
    parameter Units.Inductance L = 1e-3;
    parameter Real k(unit = "V.s/rad") = 0.05 "Voltage per speed, and torque per current";
  equation
    L*der(i) = v - R*i - k*w;
    torque = k*i;
  end DC;

  partial model ThreePhase "A stator in star, whose star point is not brought out"
    extends Rotor;
    Electrical.Pin phase[3];
    parameter Integer polePairs(min = 1) = 2;
    parameter Units.Resistance Rs = 0.5 "Of one phase";
  end ThreePhase;

  model PMSM "A permanent-magnet synchronous machine, in its rotor's frame"
    extends ThreePhase;
    parameter Units.Inductance Ld = 1e-3;
    parameter Units.Inductance Lq = Ld;
    parameter Units.Flux magnetFlux = 0.05 "Peak, linked with one phase";
    Units.Current id(start = 0);
    Units.Current iq(start = 0);
    Units.Voltage vd;
    Units.Voltage vq;
  equation
    {vd, vq} = Frames.park(phase.v, polePairs*phi);
    phase.i = Frames.inversePark({id, iq}, polePairs*phi);
    Ld*der(id) = vd - Rs*id + polePairs*w*Lq*iq;
    Lq*der(iq) = vq - Rs*iq - polePairs*w*(Ld*id + magnetFlux);
    torque = 1.5*polePairs*(magnetFlux + (Ld - Lq)*id)*iq;
  end PMSM;

  partial model Cage "An induction machine in the stator's frame, but for its rotor's impedance"
    extends ThreePhase;
    parameter Units.Resistance Rr = 0.4 "Of the rotor, seen from the stator";
    parameter Units.Inductance Lm = 0.07 "Magnetising";
    parameter Units.Inductance statorLeakage = 2e-3;
    parameter Units.Inductance rotorLeakage = 2e-3;
    Units.Flux statorFlux[2](each start = 0);
    Units.Flux rotorFlux[2](each start = 0);
    Units.Current statorCurrent[2];
    Units.Current rotorCurrent[2];
  protected
    parameter Units.Inductance sharedLeakage "Linked with all of the rotor's current";
    parameter Units.Inductance Ls = Lm + statorLeakage;
    parameter Units.Inductance Lr = Lm + sharedLeakage;
    Units.Voltage rotorDrop[2];
  equation
    statorCurrent = (Lr*statorFlux - Lm*rotorFlux)/(Ls*Lr - Lm^2);
    rotorCurrent = (Ls*rotorFlux - Lm*statorFlux)/(Ls*Lr - Lm^2);
    der(statorFlux) = Frames.clarke(phase.v) - Rs*statorCurrent;
    der(rotorFlux) = polePairs*w*{-rotorFlux[2], rotorFlux[1]} - rotorDrop;
    phase.i = Frames.inverseClarke(statorCurrent);
    torque = 1.5*polePairs*(statorFlux[1]*statorCurrent[2] - statorFlux[2]*statorCurrent[1]);
  end Cage;

  model Induction "A squirrel-cage induction machine"
    extends Cage(final sharedLeakage = rotorLeakage);
  equation
    rotorDrop = Rr*rotorCurrent;
  end Induction;

  model DeepBarInduction "An induction machine with skin effect in its rectangular rotor bars"
    // The bar is cut into layers, with the slot's leakage between them. Unlike a correction by
    // slip, this needs no supply frequency, so it also holds behind an inverter. The shared
    // leakage is what the layers leave of rotorLeakage at zero slip.
    extends Cage(final sharedLeakage =
      rotorLeakage - barLeakage*(layers - 1)*(2*layers - 1)/(2*layers^2));
    parameter Integer layers(min = 2) = 6;
    parameter Units.Resistance barResistance = 0.8*Rr "The part of Rr that lies in the slots";
    parameter Units.Inductance barLeakage = 0.8*rotorLeakage "The part that crosses the bars";
    Units.Current below[layers - 1, 2](each start = 0) "Beneath each layer, from the air gap down";
  protected
    Units.Voltage layerDrop[layers, 2];
  equation
    layerDrop = layers*barResistance*([transpose([rotorCurrent]); below] - [below; 0, 0]);
    rotorDrop = (Rr - barResistance)*rotorCurrent + layerDrop[1, :];
    for k in 1:layers - 1 loop
      der(below[k, :]) = (layerDrop[k, :] - layerDrop[k + 1, :])*layers/(3*barLeakage)
                         + polePairs*w*{-below[k, 2], below[k, 1]};
    end for;
  end DeepBarInduction;
end Machines;
