package Outside "External code of each kind"
  class Table
    extends ExternalObject;
    function constructor
      input String path;
      output Table table;
    external "C" table = table_open(path) annotation(Include = "#include \"table.h\"", Library = "table");
    end constructor;
    function destructor
      input Table table;
    external "C" table_close(table) annotation(Include = "#include \"table.h\"", Library = "table");
    end destructor;
  end Table;

  function slope
    input Table table;
    input Real x;
    output Real y;
  external "C" y = table_slope(table, x) annotation(Include = "#include \"table.h\"", Library = "table");
  end slope;

  function describe
    input Integer numbers[:];
    output String text;
    output Integer total;
  external "C" text = describe(numbers, size(numbers, 1), total) annotation(Include = "
    static const char* describe(const int* numbers, size_t count, int* total) {
      for (*total = 0; count > 0; --count) *total += numbers[count - 1];
      return ModelicaDuplicateString(*total > 5 ? \"many\" : \"few\");
    }");
  end describe;

  function cubeRoot
    input Real x;
    output Real y;
  external "C" y = cbrt(x);
  end cubeRoot;

  model Plant
    parameter String path = "Resources/slope.txt";
    Table table = Table(path);
    input Integer n = 1;
    output Real x(start = 0, fixed = true);
    output Real root = cubeRoot(x);
    output String text;
    output Integer total;
  equation
    der(x) = slope(table, time);
    (text, total) = describe({n, 2, n});
  end Plant;
end Outside;
