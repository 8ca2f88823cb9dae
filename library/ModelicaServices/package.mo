within;
package ModelicaServices "What the Modelica Standard Library 4.1.0 asks of Looprig"
  constant String target = "Looprig" "The tool that this package is written for";

  package Machine "Limits of the number types"
    final constant Real eps = 2.220446049250313e-16 "The gap between 1 and the next Real";
    final constant Real small = 2.2250738585072014e-308 "The least positive normal Real";
    final constant Real inf = 1.7976931348623157e308 "The largest finite Real";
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

  annotation(version = "4.1.0");
end ModelicaServices;
