#include <fmt/core.h>
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <functional>
#include <random>

#include "support/error_of.hpp"
#include "support/model_file.hpp"

namespace looprig::modelica {
namespace {

using support::Trace;

Trace run(const std::string& text) {
  return support::simulate(text, {.stop = 1, .interval = 0.125, .tolerance = 1e-9});
}

constexpr const char* circuit = R"(
  connector Pin Real v; flow Real i; end Pin;
  model Resistor Pin p, n; parameter Real R; equation p.v - n.v = R * p.i; p.i + n.i = 0; end Resistor;
  model Source Pin p; parameter Real V; equation p.v = V; end Source;
)";

TEST(Connections, SumFlowsWithTheSignOfTheirSide) {
  const Trace trace = run(std::string(circuit) + R"(
    model Pair Pin p, n; Resistor r[2](R = {2, 3}); Resistor extra(R = 1) if false;
    equation
      for k in 1:2 loop connect(p, r[k].p); connect(r[k].n, n); end for;
      connect(p, extra.p);
    end Pair;
    model M Source s(V = 6), g(V = 0); Pair pair; Resistor open(R = 1);
    equation connect(s.p, pair.p); connect(pair.n, g.p); connect(open.p, s.p); end M;)");
  EXPECT_NEAR(trace.last("pair.p.i"), 5, 1e-12);
  EXPECT_NEAR(trace.last("s.p.i"), -5, 1e-12);
  EXPECT_NEAR(trace.last("open.n.v"), 6, 1e-12);
}

TEST(Connections, StreamsMixByTheirFlows) {
  const Trace trace = run(R"(
    connector Port Real p; flow Real m; stream Real h; end Port;
    model Feed Port a; parameter Real m, h; equation a.m = -m; a.h = h; end Feed;
    model Pair Port a; Feed x(m = 1, h = 10), y(m = 3, h = 30);
    equation connect(x.a, a); connect(y.a, a); end Pair;
    model Sink Port a; Real h = actualStream(a.h); equation a.p = 1; a.h = 0; end Sink;
    model M Pair pair; Feed z(m = 4, h = 5); Sink sink;
    equation connect(pair.a, sink.a); connect(z.a, sink.a); end M;)");
  EXPECT_NEAR(trace.last("pair.a.h"), 25, 1e-7);
  EXPECT_NEAR(trace.last("sink.h"), 15, 1e-7);
}

TEST(Connections, BusesGainWhatIsConnectedToThem) {
  const Trace trace = run(R"(
    expandable connector Bus Real unused; end Bus;
    connector In = input Real; connector Out = output Real;
    model Sender Bus bus; Out y[2] = {1, 2}; Out z = 3;
    equation connect(y[1], bus.v[1]); connect(y[2], bus.v[2]); connect(z, bus.sub.z); end Sender;
    block Sum In u[2]; In w; Real y = sum(u) * w; end Sum;
    model Receiver Bus bus; Sum s; equation connect(bus.v, s.u); connect(bus.sub.z, s.w); end Receiver;
    model M Receiver r; Sender s; equation connect(r.bus, s.bus); end M;)");
  EXPECT_EQ(trace.last("r.s.y"), 9);
}

TEST(Connections, ABusLacksTheSignalsOfAbsentSourcesAndLetsNothingFlowOut) {
  const Trace trace = run(std::string(circuit) + R"(
    expandable connector Bus Real optional; end Bus;
    connector Out = output Real;
    model Idle Bus bus; end Idle;
    model M Bus bus; Out y = 1 if false; Source s(V = 2); Idle idle;
    equation connect(y, bus.optional); connect(s.p, bus.pin); connect(bus, idle.bus); end M;)");
  EXPECT_EQ(trace.last("idle.bus.pin.v"), 2);
  EXPECT_EQ(trace.last("s.p.i"), 0);
  EXPECT_THROW(trace.last("bus.optional"), std::out_of_range);
}

TEST(Connections, ALoopOfAnOverdeterminedTypeIsCut) {
  const Trace trace = run(R"(
    record Phase Real angle;
      function equalityConstraint input Phase a, b; output Real residue[0]; end equalityConstraint;
    end Phase;
    connector C Phase phase; end C;
    model Link C a, b; Boolean near = Connections.rooted(a.phase);
    equation Connections.branch(a.phase, b.phase); a.phase = b.phase; end Link;
    model Root C c; equation Connections.potentialRoot(c.phase);
      if Connections.isRoot(c.phase) then c.phase.angle = 2 * time; end if; end Root;
    model M Root r; Link x, y; Integer n = cardinality(r.c);
    equation connect(r.c, x.a); connect(x.b, y.a); connect(y.b, r.c); end M;)");
  EXPECT_NEAR(trace.last("y.a.phase.angle"), 2, 1e-12);
  EXPECT_EQ(trace.last("x.near"), 1);
  EXPECT_EQ(trace.last("n"), 2);
}

TEST(Equations, BranchesArePairedWhateverTheirOrder) {
  const Trace trace = run(R"(
    model M Real x, y; Boolean late;
    equation
      if time < 0.5 then x = 1; late = false; x + y = 3; else late = true; 2 * y = x; x = 8; end if;
    end M;)");
  EXPECT_EQ(trace.value(trace.rows.front(), "y"), 2);
  EXPECT_EQ(trace.last("y"), 4);
  EXPECT_EQ(trace.jumps("late"), std::vector{0.5});
}

TEST(Equations, TheFirstActiveWhenBranchWins) {
  const Trace trace = run(R"(
    model M Integer n(start = 0, fixed = true); Real first;
    equation
      when time >= 0.5 then n = pre(n) + 10;
      elsewhen {time >= 0.25, time >= 0.5, time >= 0.75} then n = pre(n) + 1; end when;
      when initial() then first = 7; end when;
    end M;)");
  EXPECT_EQ(trace.last("n"), 12);
  EXPECT_EQ(trace.last("first"), 7);
}

TEST(Equations, OnlyAWrittenInitialActivatesAWhenClauseAtTheStart) {
  const Trace trace = run(R"(
    function same input Boolean u; output Boolean y = u; end same;
    model M Real x(start = 0, fixed = true);
    equation when same(initial()) then x = 1; end when; end M;)");
  EXPECT_EQ(trace.last("x"), 0);
}

TEST(Equations, ACapacityThatParametersMakeZeroLeavesNoState) {
  const std::string model = R"(
    model M parameter Real area = 0; Real v, c = area * exp(v);
    equation c * der(v) + v = time; end M;)";
  EXPECT_TRUE(support::structure_of(model).states.empty());
  EXPECT_NEAR(run(model).last("v"), 1, 1e-12);
}

TEST(Equations, RoundingRaisesEventsUnlessInNoEvent) {
  const Trace trace =
      run("model M Real a = floor(3 * time + 0.25), b = noEvent(floor(7 * time)); end M;");
  const std::vector<double> jumps = trace.jumps("a");
  ASSERT_EQ(jumps.size(), 3U);
  EXPECT_NEAR(jumps[1], 1.75 / 3, 1e-8);
  EXPECT_TRUE(trace.jumps("b").empty());
}

TEST(Algorithms, StartFromStartOrPreAndMayLoopAtRunTime) {
  const Trace trace = run(R"(
    model M Real x(start = 5), root, log[3]; Integer k(start = 0, fixed = true);
    algorithm
      x := x + time;
      root := 1;
      while abs(root ^ 2 - x) > 1e-12 loop root := (root + x / root) / 2; end while;
    algorithm
      when sample(0.1, 0.4) then k := k + 1; log[k] := time; end when;
    end M;)");
  EXPECT_NEAR(trace.last("root"), std::sqrt(6.0), 1e-10);
  EXPECT_NEAR(trace.last("log[1]"), 0.1, 1e-12);
  EXPECT_NEAR(trace.last("log[3]"), 0.9, 1e-12);
}

TEST(Functions, AssertOnlyOnTheirPath) {
  const std::string function = R"(
    function f input Real x; output Real y = x; algorithm assert(x < 0.6, "too large"); end f;)";
  EXPECT_EQ(run(function + "model M Real y = if time < 0.5 then f(time) else 3; end M;").last("y"),
            3);
  const auto error = support::error_of([&] { run(function + "model M Real y = f(time); end M;"); });
  EXPECT_NE(error.message.find("too large"), std::string::npos);
}

TEST(Functions, RecurseOnVaryingArguments) {
  const Trace trace = run(R"(
    function fibonacci input Integer n; output Integer y;
    algorithm y := if n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2); end fibonacci;
    model M Integer y = fibonacci(integer(10 * time + 0.5)); end M;)");
  EXPECT_EQ(trace.last("y"), 55);
}

TEST(Functions, ALongCallOnConstantsIsLeftToTheRun) {
  const Trace trace = run(R"(
    function fibonacci input Integer n; output Integer y;
    algorithm y := if n < 2 then n else fibonacci(n - 1) + fibonacci(n - 2); end fibonacci;
    model M parameter Integer y = fibonacci(27); end M;)");
  EXPECT_EQ(trace.last("y"), 196418);
}

TEST(Functions, CallsOfUndeclaredPurityAreNotMergedInAWhenClause) {
  const Trace trace = run(R"(
    function next output Integer n;
    external "C" n = next() annotation(Include = "int next(void) { static int n; return ++n; }");
    end next;
    function wrapped output Integer n = next(); end wrapped;
    model M Integer a, b;
    equation when sample(0.25, 0.5) then a = wrapped(); b = wrapped(); end when; end M;)");
  EXPECT_EQ(trace.last("b") - trace.last("a"), 1);
  EXPECT_GE(trace.last("a"), 3);
}

TEST(Functions, PartialDerivativesAreExact) {
  const Trace trace = run(R"(
    function f input Real x, y; output Real z = sin(x) * y ^ 2; end f;
    function fxy = der(f, x, y);
    model M Real z = fxy(time, 3); end M;)");
  EXPECT_NEAR(trace.last("z"), 6 * std::cos(1.0), 1e-12);
}

TEST(Functions, ExternalOnesRunDuringTranslationAndTheRun) {
  const Trace trace = run(R"(
    function row input Real A[:, :]; input Integer i; output Real r[size(A, 2)]; output Integer n;
    external "C" n = row(A, size(A, 2), i, r) annotation(Include = "
      #include <stddef.h>
      int row(const double* A, size_t m, int i, double* r) {
        for (size_t j = 0; j < m; ++j) r[j] = A[(i - 1) * m + j];
        return (int)m; }");
    end row;
    function width input Real A[:, :]; output Integer n; protected Real r[size(A, 2)];
    algorithm (r, n) := row(A, 1); end width;
    model M Real x[width([1, 2, 3])] = row([0, 0, 0; 1, 2 * time, 3], 2); end M;)");
  EXPECT_EQ(trace.last("x[2]"), 2);
  EXPECT_EQ(trace.last("x[3]"), 3);
}

/// Makes random statements over four integers, as Modelica and as C++ that does the same.
class ProgramMaker {
 public:
  enum class Exit { none, broken, returned };
  using State = std::array<std::int64_t, 4>;
  struct Program {
    std::string text;
    std::function<Exit(State&)> run;
  };

  explicit ProgramMaker(unsigned seed) : random_(seed) {}

  Program block(int depth, bool in_loop) {
    const Program a = statement(depth, in_loop);
    const Program b = statement(depth, in_loop);
    return {a.text + b.text, [a, b](State& v) {
              const Exit exit = a.run(v);
              return exit != Exit::none ? exit : b.run(v);
            }};
  }

 private:
  int pick(int count) { return static_cast<int>(random_() % count); }

  Program assignment() {
    const int to = pick(4);
    const int from = pick(4);
    const int add = pick(11);
    if (pick(4) == 0) {
      return {fmt::format("v[{}] := {};", to + 1, add), [=](State& v) {
                v[to] = add;
                return Exit::none;
              }};
    }
    return {fmt::format("v[mod(v[{}], 4) + 1] := mod(3 * v[{}] + {}, 11);", to + 1, from + 1, add),
            [=](State& v) {
              v[v[to] % 4] = (3 * v[from] + add) % 11;
              return Exit::none;
            }};
  }

  Program branch(int depth, bool in_loop) {
    const int a = pick(4);
    const int b = pick(4);
    const Exit exit = in_loop && pick(2) == 0 ? Exit::broken
                      : pick(4) == 0          ? Exit::returned
                                              : Exit::none;
    const Program then = block(depth - 1, in_loop);
    const Program otherwise = statement(depth - 1, in_loop);
    const char* jump = exit == Exit::broken ? "break;" : exit == Exit::returned ? "return;" : "";
    return {fmt::format("if v[{}] < v[{}] then {}{} else {} end if;", a + 1, b + 1, then.text, jump,
                        otherwise.text),
            [=](State& v) {
              if (v[a] >= v[b]) return otherwise.run(v);
              const Exit own = then.run(v);
              return own != Exit::none ? own : exit;
            }};
  }

  Program loop(int depth) {
    const int count = pick(7);
    const bool varying = pick(3) == 0;
    const Program body = block(depth - 1, true);
    return {fmt::format("for i in 1:{} loop v[1] := mod(v[1] + i, 11); {} end for;",
                        varying ? "v[2]" : std::to_string(count), body.text),
            [=](State& v) {
              for (std::int64_t i = 1, last = varying ? v[1] : count; i <= last; ++i) {
                v[0] = (v[0] + i) % 11;
                const Exit exit = body.run(v);
                if (exit != Exit::none) return exit == Exit::broken ? Exit::none : exit;
              }
              return Exit::none;
            }};
  }

  Program statement(int depth, bool in_loop) {
    const int kind = depth == 0 ? 0 : pick(3);
    return kind == 0 ? assignment() : kind == 1 ? branch(depth, in_loop) : loop(depth);
  }

  std::mt19937 random_;
};

TEST(Functions, MeanTheSameInterpretedInlinedAndCompiled) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    const ProgramMaker::Program program = ProgramMaker(seed).block(3, false);
    const std::string body =
        "input Integer u[4]; output Integer v[4] = u; algorithm " + program.text;
    const Trace trace = support::simulate(
        fmt::format(
            "function f {0} end f; impure function g {0} end g;"
            "model M Integer u[4] = {{3, 1, 4, 2}}, a[4] = f({{3, 1, 4, 2}}), b[4] = f(u), c[4];"
            "equation when initial() then c = g(u); end when; end M;",
            body),
        {.stop = 0, .engine = "interpreter"});
    ProgramMaker::State expected = {3, 1, 4, 2};
    program.run(expected);
    for (const char name : {'a', 'b', 'c'}) {
      for (std::size_t i = 0; i < expected.size(); ++i) {
        ASSERT_EQ(trace.last(fmt::format("{}[{}]", name, i + 1)), expected[i])
            << name << program.text;
      }
    }
  }
}

}  // namespace
}  // namespace looprig::modelica
