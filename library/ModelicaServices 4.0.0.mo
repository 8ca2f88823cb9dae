within;
package ModelicaServices "What the Modelica Standard Library up to 4.0.0 asks of Looprig"
  constant String target = "Looprig" "The tool that this package is written for";

  package Machine "Limits of the number types"
    // These releases compute with the limits, so they need room to spare.
    final constant Real eps = 1e-15 "Hardly changes 1 when added to it";
    final constant Real small = 1e-60 "Stands for the least positive Real";
    final constant Real inf = 1e60 "Stands for the largest Real";
    final constant Integer Integer_inf = 2147483647 "The largest Integer that external C takes";
  end Machine;

  package ExternalReferences
    function loadResource "The absolute path for a modelica:// or file:// URI, or for a path"
      extends Modelica.Utilities.Internal.PartialModelicaServices.ExternalReferences.PartialLoadResource;
    external "builtin" fileReference = loadResource(uri);
    end loadResource;
  end ExternalReferences;

  package System
    impure function exit "Ends the run and keeps its results. Any status but 0 is a failure"
      input Integer status = 0;
    external "C" looprig_exit(status);
    end exit;
  end System;

  package Types
    type SolverMethod = String "How a clocked partition integrates its derivatives"
      annotation(choices(
        choice = "ExplicitEuler",
        choice = "ExplicitMidPoint2",
        choice = "ExplicitRungeKutta4",
        choice = "ImplicitEuler",
        choice = "ImplicitTrapezoid",
        choice = "External"));
  end Types;

  package Animation "Looprig draws nothing, so these only take their inputs"
    model Shape
      extends Modelica.Utilities.Internal.PartialModelicaServices.Animation.PartialShape;
    end Shape;

    model Surface
      extends Modelica.Utilities.Internal.PartialModelicaServices.Animation.PartialSurface;
    end Surface;

    model Vector
      extends Modelica.Utilities.Internal.PartialModelicaServices.Animation.PartialVector;
    end Vector;
  end Animation;

  annotation(version = "4.0.0", conversion(noneFromVersion = "3.2.3", noneFromVersion = "3.2.2"));
end ModelicaServices;
