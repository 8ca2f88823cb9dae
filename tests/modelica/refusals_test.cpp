#include <gtest/gtest.h>

#include "modelica/flat.hpp"
#include "support/error_of.hpp"

namespace looprig::modelica {
namespace {

struct Refusal {
  const char* code;
  const char* body;  ///< Of the model.
};

constexpr const char* surroundings = R"(
  connector Pin Real v; flow Real i; end Pin;
  connector In = input Real;
  connector Out = output Real;
  model Part Pin p; Out y = 1; parameter Real k = 1; final parameter Real f = 1;
    protected Real secret = 1; end Part;
  partial model Abstract end Abstract;
  package P constant Real c = 1; end P;
  package Q constant Real c = 2; end Q;
  function f input Real x; output Real y = x; end f;
  type Angle extends Real;
    function equalityConstraint input Angle a, b; output Real r[0]; end equalityConstraint;
  end Angle;
  connector Frame Angle a; end Frame;
)";

constexpr Refusal refusals[] = {
    {"ambiguous-import", "import P.*; import Q.*; Real x = c;"},
    {"class-restriction", "record R Real x; equation x = 1; end R; R r;"},
    {"class-restriction", "function g Real x; output Real y; end g; Real x = g();"},
    {"conditional-component", "Real x = 1 if false; Real y = x;"},
    {"cyclic-binding", "parameter Real a = b, b = 2 * a;"},
    {"cyclic-binding", "constant Real a = a;"},
    {"cyclic-binding", "Real a[size(a, 1)];"},
    {"cyclic-class", "model A = B; model B = A; A a;"},
    {"cyclic-class", "model A extends A; end A; A a;"},
    {"duplicate-modifier", "Part p(k = 1, k = 2);"},
    {"duplicate-name", "Real x; Integer x;"},
    {"duplicate-name", "extends Part; Integer k;"},
    {"final-modified", "Part p(f = 2);"},
    {"final-modified", "type V = Real(final unit = \"V\"); V v(unit = \"A\");"},
    {"index-out-of-range", "Real x[2], y = x[3];"},
    {"assertion-failed",
     "function g output Real y; algorithm assert(false, \"no\"); end g; Real x = g();"},
    {"invalid-annotation",
     "function g input Real x; output Real y; annotation(derivative = 1); end g; Real x = "
     "g(time);"},
    {"invalid-argument", "Real x = sqrt(-1);"},
    {"invalid-argument", "String s = String(1.0, format = \"s\");"},
    {"invalid-base", "extends P;"},
    {"invalid-call", "Real x = f(1, 2);"},
    {"invalid-call", "Real x = f();"},
    {"invalid-call", "Real x = sin(1, 2);"},
    {"invalid-component", "P p;"},
    {"invalid-connect", "Real a, b; equation connect(a, b);"},
    {"invalid-connect", "Pin a; In b; equation connect(a, b);"},
    {"invalid-connect", "Part a, b; equation connect(a.y, b.y);"},
    {"invalid-connector", "connector S stream Real h; end S; S s;"},
    {"invalid-expression", "Real x = P[1].c;"},
    {"invalid-external", "function g output Real y[2]; external y = g(); end g; Real x[2] = g();"},
    {"invalid-import", "import Part.*; Real x = unknown;"},
    {"invalid-lookup", "Real x = Part.k;"},
    {"invalid-operator",
     "operator record R Real x; operator function '+' input R a, b; end '+'; end R; R a, b = a + "
     "a;"},
    {"invalid-outer", "outer Real x = 1;"},
    {"invalid-prefix", "parameter Part p;"},
    {"invalid-range", "equation for i in 3 loop end for;"},
    {"invalid-redeclaration", "Part p(redeclare In k);"},
    {"invalid-size", "Real x[-1];"},
    {"invalid-size", "Real x[100000, 100000];"},
    {"invalid-target", "parameter Real p = 1; algorithm p := 2;"},
    {"invalid-when", "Real x; equation when time > 1 then 2 * x = 1; end when;"},
    {"misplaced-connect", "Pin a, b; equation when time > 1 then connect(a, b); end when;"},
    {"misplaced-operator", "Real x; equation reinit(x, 1);"},
    {"misplaced-statement", "algorithm break;"},
    {"misplaced-time", "function g output Real y = time; end g; Real x = g();"},
    {"misplaced-when", "equation when time > 1 then when time > 2 then end when; end when;"},
    {"missing-inner", "model A outer Abstract a; end A; A a;"},
    {"missing-value", "constant Real c;"},
    {"not-a-class", "Real x; x y;"},
    {"not-a-constant", "parameter Real p = 1; model A Real x = p; end A; A a;"},
    {"not-a-parameter", "Integer n = 2; Real x[n];"},
    {"not-a-parameter", "parameter Integer n(fixed = false); Real x[n];"},
    {"not-a-subtype", "replaceable Pin p constrainedby Frame;"},
    {"not-a-value", "Real x = P;"},
    {"overconstrained",
     "Frame a, b; equation Connections.root(a.a); Connections.root(b.a); Connections.branch(a.a, "
     "b.a);"},
    {"partial-class", "Abstract a;"},
    {"prefix-conflict", "output In u;"},
    {"protected-access", "Part p; Real x = p.secret;"},
    {"recursion-limit", "M m;"},
    {"recursion-limit", "function g input Real x; output Real y = g(x); end g; Real x = g(1);"},
    {"reserved-name", "Real Integer;"},
    {"size-mismatch", "Real x[2] = {1, 2, 3};"},
    {"size-mismatch", "Part p[2](k = 1);"},
    {"type-mismatch", "Integer i = 1 / 2;"},
    {"type-mismatch", "Real x; equation if x then end if;"},
    {"unbalanced-if", "Real x; equation if time > 1 then x = 1; end if;"},
    {"unknown-modifier", "Real x(strat = 1);"},
    {"unknown-name", "Real x = y;"},
    {"unknown-resource",
     "function g input String u; output String p; external \"builtin\" p = loadResource(u); end g;"
     "String s = g(\"modelica://Nowhere/a\");"},
    {"unknown-size", "Real x[:];"},
    {"unsupported", "Real x = spatialDistribution(1, 1, 1, true);"},
    {"unsupported",
     "function f input Integer n; output Real y; protected Real a[n] = ones(n); "
     "algorithm y := sum(a); end f; Real x = f(integer(time));"},
    {"variability", "parameter Real p = time;"},
    {"variability", "discrete Real x = 1;"},
};

base::Diagnostic refusal_of(const std::string& body) {
  return support::error_of([&] { flat(surroundings + ("model M " + body + " end M;")); });
}

TEST(Refusals, HaveTheirCodeAndAPlace) {
  for (const auto& [code, body] : refusals) {
    const base::Diagnostic error = refusal_of(body);
    EXPECT_EQ(error.code, code) << body << "\n" << error.message;
    EXPECT_GT(error.place.line, 0) << body;
  }
}

TEST(Refusals, SuggestANearName) {
  const auto help = [](const std::string& body) {
    const base::Diagnostic error = refusal_of(body);
    return error.help.empty() ? "" : error.help.front();
  };
  EXPECT_NE(help("Real speed, x = sped;").find("speed"), std::string::npos);
  EXPECT_NE(help("Prat p;").find("Part"), std::string::npos);
  EXPECT_NE(help("Real x(strat = 1);").find("start"), std::string::npos);
  EXPECT_NE(help("Real x = sqtr(2);").find("sqrt"), std::string::npos);
}

TEST(Refusals, SayWhichComponentOrLibraryIsMeant) {
  EXPECT_EQ(
      refusal_of("model A parameter Integer n; Real x[n]; end A; A good(n = 1), bad(n = -1);").help,
      std::vector<std::string>{"this arose in the component bad"});
  EXPECT_NE(refusal_of("Hydraulics.Pump p;").help.at(0).find("--lib"), std::string::npos);
}

TEST(Warnings, NameWhatIsDoubtful) {
  std::vector<std::string> codes;
  flat("model M parameter Real p; Boolean b = noEvent(time > p); end M;", {},
       [&](const base::Diagnostic& warning) { codes.push_back(warning.code); });
  EXPECT_EQ(codes, (std::vector<std::string>{"missing-value", "variability"}));
}

}  // namespace
}  // namespace looprig::modelica
