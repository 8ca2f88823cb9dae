#include <gtest/gtest.h>

#include "modelica/flat.hpp"
#include "support/error_of.hpp"

namespace looprig::modelica {
namespace {

using equations::Model;
using support::error_of;

bool has(const Model& model, const std::string& name) {
  return std::ranges::count(model.variables, name, &equations::Variable::name) == 1;
}

double number(const std::string& expression, const std::string& declarations = "") {
  return bound(flat("model M " + declarations + " constant Real r = " + expression + "; end M;"),
               "r");
}

std::string text(const std::string& expression) {
  const Model model =
      flat("model M type E = enumeration(a, bc); constant String s = " + expression + "; end M;");
  return model.pool.text(variable(model, "s").binding);
}

TEST(Lookup, FindsEnclosingImportedAndInheritedNames) {
  const Model model = flat(R"(
    package Base constant Real a = 1; end Base;
    package P extends Base; constant Real b = 20; constant Real c = 300;
      model Inner constant Real r = a + b; end Inner;
    end P;
    model M import P.*; import Q = P; P.Inner i; constant Real r = c + Q.a + .P.b; end M;)");
  EXPECT_EQ(bound(model, "i.r"), 21);
  EXPECT_EQ(bound(model, "r"), 321);
}

TEST(Modifiers, TheOutermostHolds) {
  const Model model = flat(R"(
    model A parameter Real x = 1, y = 1, z = 1; end A;
    model B extends A(x = 2, y = 2); end B;
    model C = B(x = 3);
    model M C c; C d(x = 4); end M;)");
  EXPECT_EQ(bound(model, "c.x"), 3);
  EXPECT_EQ(bound(model, "c.y"), 2);
  EXPECT_EQ(bound(model, "c.z"), 1);
  EXPECT_EQ(bound(model, "d.x"), 4);
}

TEST(Modifiers, AreSharedOutAmongElementsUnlessEach) {
  const Model model = flat(R"(
    model A parameter Real x, v[2]; end A;
    model B A a[2](each v = {7, 8}); end B;
    model M B b[2](a(x = {{1, 2}, {3, 4}})); B c[2](each a(x = {5, 6})); end M;)");
  EXPECT_EQ(bound(model, "b[2].a[1].x"), 3);
  EXPECT_EQ(bound(model, "b[1].a[2].v[2]"), 8);
  EXPECT_EQ(bound(model, "c[1].a[2].x"), 6);
}

TEST(Modifiers, ARecordsValueYieldsOnlyToOuterModifiers) {
  const Model model = flat(R"(
    record R parameter Real a = 1, b = 2; end R;
    model A parameter R r(b = 9) = R(a = 3); end A;
    model M A x; A y(r(a = 5)); end M;)");
  EXPECT_EQ(bound(model, "x.r.a"), 3);
  EXPECT_EQ(bound(model, "x.r.b"), 2);
  EXPECT_EQ(bound(model, "y.r.a"), 5);
}

TEST(Modifiers, BreakRemovesValuesComponentsAndConnections) {
  const Model model = flat(R"(
    connector C Real e; flow Real f; end C;
    model A Real x = 1; Real gone = 2; C a, b; equation connect(a, b); end A;
    model M extends A(x = break, break gone, break connect(b, a)); end M;)");
  EXPECT_FALSE(has(model, "gone"));
  EXPECT_EQ(model.equations.size(), 2U);  // The two flows are zero.
}

TEST(Attributes, ComeFromTypesAndComponents) {
  const Model model = flat(R"(
    type V = Real(unit = "V", nominal = 10);
    model M V v[2](start = {1, 2}, each fixed = true, each stateSelect = StateSelect.prefer) "Text";
    protected Real h; end M;)");
  const equations::Variable& v = variable(model, "v[2]");
  EXPECT_EQ(v.unit, "V");
  EXPECT_EQ(model.pool.number(v.start), 2);
  EXPECT_EQ(model.pool.number(v.nominal), 10);
  EXPECT_TRUE(v.fixed);
  EXPECT_EQ(v.state_select, equations::StateSelect::prefer);
  EXPECT_EQ(v.description, "Text");
  EXPECT_TRUE(variable(model, "h").hidden);
}

TEST(Redeclaration, KeepsTheModifiersOfTheConstrainingType) {
  const Model model = flat(R"(
    model A parameter Real x = 0, y = 0; end A;
    model B extends A; parameter Real z = 3; end B;
    model H replaceable A p(x = 1) constrainedby A(y = 2); replaceable A q(x = 4); end H;
    model M H h(redeclare B p, redeclare B q); end M;)");
  EXPECT_EQ(bound(model, "h.p.x"), 0);
  EXPECT_EQ(bound(model, "h.p.y"), 2);
  EXPECT_EQ(bound(model, "h.p.z"), 3);
  EXPECT_EQ(bound(model, "h.q.x"), 4);
}

TEST(Redeclaration, ReachesThroughPackagesAndClassExtends) {
  const Model model = flat(R"(
    partial package Base constant Integer n;
      replaceable record State end State;
      replaceable partial function f input State s; output Real y; end f;
      function twice input State s; output Real y = 2 * f(s); end twice;
    end Base;
    package Real2 extends Base(n = 2);
      redeclare record extends State Real x[n]; end State;
      redeclare function extends f algorithm y := sum(s.x); end f;
    end Real2;
    model User replaceable package P = Base; constant Real r = P.twice(P.State(1:P.n)); end User;
    model M User u(redeclare package P = Real2(n = 3)); end M;)");
  EXPECT_EQ(bound(model, "u.r"), 12);
}

TEST(Inheritance, ADiamondGivesEachElementAndEquationOnce) {
  const Model model = flat(R"(
    model A Real x; equation x = 1; end A;
    model B extends A; Real y(start = 1); end B;
    model C extends A; Real y(min = 0); end C;
    model M extends B; extends C; end M;)");
  EXPECT_EQ(model.variables.size(), 2U);
  EXPECT_EQ(model.equations.size(), 1U);
}

TEST(InnerOuter, AMissingInnerIsAddedWithANote) {
  std::vector<std::string> codes;
  const Model model = flat(R"(
    model World constant Real g = 9; end World;
    model Body outer World world; constant Real r = world.g; end Body;
    model Moon inner World world(g = 2); Body b; end Moon;
    model M Body a, b; Moon m; end M;)",
                           {}, [&](const base::Diagnostic& note) { codes.push_back(note.code); });
  EXPECT_EQ(bound(model, "a.r"), 9);
  EXPECT_EQ(bound(model, "m.b.r"), 2);
  EXPECT_EQ(codes, std::vector<std::string>{"missing-inner"});
}

TEST(Parameters, OnlyThoseThatShapeTheModelAreStructural) {
  const Model model = flat(R"(
    model M parameter Integer n = m + 1, m = 1; parameter Boolean on = false; parameter Real k = 2;
      parameter Real sign = if k > 0 then 1 else -1; parameter Real e = 3 annotation(Evaluate = true);
      Real x[n] = fill(k * e, n); Real y = 1 if on; end M;)");
  for (const char* name : {"n", "m", "on", "e"})
    EXPECT_TRUE(variable(model, name).structural) << name;
  EXPECT_FALSE(variable(model, "k").structural);
  EXPECT_TRUE(has(model, "x[2]"));
  EXPECT_FALSE(has(model, "y"));
}

TEST(Parameters, ASizeMayDependOnAnotherDimension) {
  EXPECT_TRUE(
      has(flat("model M parameter Real A[:, size(A, 1)] = [1, 2; 3, 4]; end M;"), "A[2,2]"));
}

TEST(Parameters, ALongChainOfBindingsIsFollowed) {
  EXPECT_TRUE(has(flat(R"(
    model M parameter Integer p[5000] = {if i == 1 then 1 else p[i - 1] for i in 1:5000};
      Real x[p[5000]]; end M;)"),
                  "x[1]"));
}

TEST(Ports, AreThePublicInputsAndOutputsAtTheTop) {
  const Model model = flat(R"(
    connector C input Real u; output Real y; end C;
    block B input Real u = 1; end B;
    model M C c; B b; input Real w = 4; equation c.y = c.u; end M;)");
  EXPECT_EQ(variable(model, "c.u").causality, equations::Causality::input);
  EXPECT_EQ(variable(model, "c.y").causality, equations::Causality::output);
  EXPECT_EQ(variable(model, "b.u").causality, equations::Causality::local);
  EXPECT_EQ(bound(model, "w"), 4);
}

TEST(Experiment, IsRead) {
  const Model model =
      flat("model M annotation(experiment(StopTime = 2 * 3, Tolerance = 1e-7)); end M;");
  EXPECT_EQ(model.experiment.stop, 6);
  EXPECT_EQ(model.experiment.tolerance, 1e-7);
  EXPECT_FALSE(model.experiment.start);
}

TEST(Overrides, SetParametersElementsAndSizes) {
  const std::string source = R"(
    model A parameter Real r = 1; end A;
    model M parameter Integer n = 1; A a[n]; parameter Real v[2] = {1, 2}; final parameter Real f = 1;
      Real x; end M;)";
  const Model model =
      flat(source, {{"n", "2"}, {"a[2].r", "2 * 4"}, {"v[1]", "5"}, {"x.start", "3"}});
  EXPECT_EQ(bound(model, "a[1].r"), 1);
  EXPECT_EQ(bound(model, "a[2].r"), 8);
  EXPECT_EQ(bound(model, "v[1]"), 5);
  EXPECT_EQ(bound(model, "v[2]"), 2);
  EXPECT_EQ(model.pool.number(variable(model, "x").start), 3);
  const auto code = [&](const Override& given) {
    return error_of([&] { flat(source, {given}); }).code;
  };
  EXPECT_EQ(code({"f", "2"}), "final-modified");
  EXPECT_EQ(code({"m", "2"}), "unknown-modifier");
  EXPECT_EQ(code({"v[3]", "2"}), "unknown-modifier");
  EXPECT_EQ(code({"x", "2"}), "not-a-parameter");
  EXPECT_EQ(code({"n", "1.5"}), "type-mismatch");
}

TEST(Selection, TakesTheModelThatNoOtherUses) {
  const auto name = [](const std::string& source) { return flatten({"test.mo", source}, {}).name; };
  EXPECT_EQ(name("model A end A; model B A a; end B;"), "B");
  EXPECT_EQ(name("package P model A annotation(experiment()); end A; model B end B; end P;"),
            "P.A");
  EXPECT_EQ(error_of([&] { name("model A end A; model B end B;"); }).code, "no-model");
}

TEST(Expressions, NumbersFollowTheSpecification) {
  EXPECT_EQ(number("7 / 2"), 3.5);
  EXPECT_EQ(number("-2 ^ 2"), -4);
  EXPECT_EQ(number("div(-7, 2)"), -3);
  EXPECT_EQ(number("mod(-7, 2)"), 1);
  EXPECT_EQ(number("mod(7, -2)"), -1);
  EXPECT_EQ(number("rem(-7, 2)"), -1);
  EXPECT_EQ(number("mod(-7.5, 2)"), 0.5);
  EXPECT_EQ(number("integer(-0.5) + 10 * sign(-3.0)"), -11);
  EXPECT_EQ(number("semiLinear(-2, 3, 5)"), -10);
}

TEST(Expressions, ArraysFollowTheSpecification) {
  EXPECT_EQ(number("{1, 2} * [1, 2; 3, 4] * {5, 6}"), 95);
  EXPECT_EQ(number("([1, 1; 1, 0] ^ 10)[1, 2]"), 55);
  EXPECT_EQ(number("cross({1, 2, 3}, {4, 5, 6}) * {100, 10, 1}"), -243);
  EXPECT_EQ(number("(transpose([1, 2, 3; 4, 5, 6]))[end, 1]"), 3);
  EXPECT_EQ(number("(cat(2, [1; 2], [3; 4]))[1, 2]"), 3);
  EXPECT_EQ(number("({10 * i + j for i in 1:2, j in 1:3})[3, 1]"), 13);
  EXPECT_EQ(number("sum(v[i] ^ 2 for i)", "constant Real v[3] = {1, 2, 3};"), 14);
  EXPECT_EQ(number("size(0:0.1:0.3, 1) + size(3:1, 1)"), 4);
  EXPECT_EQ(number("product(linspace(1, 2, 3)) + max({1, 7, 2})"), 10);
  EXPECT_EQ(
      number("v[E.b] + w[true]",
             "type E = enumeration(a, b); constant Real v[E] = {1, 2}, w[Boolean] = {10, 20};"),
      22);
}

TEST(Expressions, StringsAreFormatted) {
  EXPECT_EQ(text("String(1 / 3)"), "0.333333");
  EXPECT_EQ(text("String(2.5, format = \"6.2f\")"), "  2.50");
  EXPECT_EQ(text("String(12, minimumLength = 4) + String(true) + String(E.bc)"), "12  truebc");
  EXPECT_EQ(text("getInstanceName()"), "M");
}

TEST(Functions, TakeDefaultsNamesArraysAndFunctions) {
  const std::string functions = R"(
    function f input Real x; input Real k = 2 * x; output Real y = x + k; end f;
    partial function Unary input Real x; output Real y; end Unary;
    function apply input Unary g; input Real x; output Real y = g(x); end apply;
    function factorial input Integer n; output Integer y;
    algorithm y := if n == 0 then 1 else n * factorial(n - 1); end factorial;
    function primes input Integer last; output Integer p[:];
    algorithm
      for n in 2:last loop
        if min({mod(n, q) for q in p}) > 0 then p := cat(1, p, {n}); end if;
      end for;
    end primes;)";
  EXPECT_EQ(number("f(1) + f(k = 10, x = 20)", functions), 33);
  EXPECT_EQ(number("sum(f({1, 2, 3}, 1))", functions), 9);
  EXPECT_EQ(number("apply(function f(k = 5), 1)", functions), 6);
  EXPECT_EQ(number("factorial(10)", functions), 3628800);
  EXPECT_EQ(number("size(primes(100), 1)", functions), 25);
}

TEST(Functions, AreInlinedUnlessTheyHaveADerivativeOrDoNotUnroll) {
  const Model model = flat(R"(
    function plain input Real x; output Real y = 0;
    algorithm for i in 1:3 loop if x > i then y := y + 1; end if; end for; end plain;
    function ruled input Real x; output Real y = x ^ 2; annotation(derivative = rule); end ruled;
    function rule input Real x, dx; output Real dy = 2 * x * dx; end rule;
    model M Real a = plain(time), b = ruled(time); end M;)");
  ASSERT_EQ(model.functions.size(), 2U);
  EXPECT_EQ(model.functions[0].name, "ruled");
  ASSERT_EQ(model.functions[0].derivatives.size(), 1U);
  EXPECT_EQ(model.functions[model.functions[0].derivatives[0].function].name, "rule");
}

TEST(OperatorRecords, OverloadOperatorsAndConstructors) {
  const Model model = flat(R"(
    operator record C Real re, im;
      encapsulated operator 'constructor'
        function from import C; input Real re; input Real im = 0; output C c(re = re, im = im); end from;
      end 'constructor';
      encapsulated operator function '+' import C; input C a, b;
        output C c = C(a.re + b.re, a.im + b.im); end '+';
      encapsulated operator function '*' import C; input C a, b;
        output C c = C(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re); end '*';
    end C;
    model M constant C j = C(0, 1), a = (1 + 2 * j) * (3 + 4 * j), b = {j, a} * {j, j}; end M;)");
  EXPECT_EQ(bound(model, "a.re"), -5);
  EXPECT_EQ(bound(model, "a.im"), 10);
  EXPECT_EQ(bound(model, "b.re"), -11);
  EXPECT_EQ(bound(model, "b.im"), -5);
}

}  // namespace
}  // namespace looprig::modelica
