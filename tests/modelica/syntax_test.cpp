#include <gtest/gtest.h>

#include <cstdlib>

#include "base/process.hpp"
#include "modelica/syntax/loader.hpp"
#include "modelica/syntax/parser.hpp"
#include "support/error_of.hpp"

namespace looprig::modelica::syntax {
namespace {

using Kind = Expression::Kind;
using Names = std::vector<std::string>;
using support::error_of;

/// Fully bracketed, to show how operators group.
std::string shape(const Expression& expression) {
  if (expression.kind == Kind::reference) return expression.reference.text();
  std::string text(spelling(expression.op));
  if (expression.kind == Kind::conditional) text = "if";
  if (expression.kind == Kind::range) text = ":";
  for (const Expression& operand : expression.operands) text += ' ' + shape(operand);
  return '(' + text + ')';
}

Expression expression_of(const std::string& text) { return parse_expression({"text", text}); }

base::Diagnostic fault_in(const std::string& text) {
  return error_of([&] { parse({"a.mo", text}); });
}

TEST(Parser, OperatorsGroupAsTheSpecificationSays) {
  EXPECT_EQ(shape(expression_of("-a*b^c - d - e")), "(- (- (- (* a (^ b c))) d) e)");
  EXPECT_EQ(shape(expression_of("not a < b or c and d")), "(or (not (< a b)) (and c d))");
  EXPECT_EQ(shape(expression_of("a ./ b .* (c .+ .d.e)")), "(.* (./ a b) (.+ c .d.e))");
  EXPECT_EQ(shape(expression_of("if a then b elseif c then d else e:f+g:h")),
            "(if a b (if c d (: e (+ f g) h)))");
}

TEST(Parser, ReadsLiterals) {
  EXPECT_EQ(expression_of("42").integer, 42);
  EXPECT_EQ(expression_of("13.").kind, Kind::real);
  EXPECT_EQ(expression_of(".13E2").real, 13);
  EXPECT_EQ(expression_of("1e-999").real, 0);
  EXPECT_EQ(expression_of("100000000000000000000").real, 1e20);
  EXPECT_EQ(expression_of(R"("a\t\"b\\" // comment)").text, "a\t\"b\\");
  EXPECT_EQ(expression_of(R"('a b\?' /* comment */)").reference.text(), "'a b?'");
}

TEST(Parser, ReadsCallsAndConstructors) {
  const Expression call = expression_of("f(x[end, :], function g(k = 2), n = {i for i in r, j})");
  EXPECT_EQ(call.operands.at(0).reference.parts.at(0).subscripts.at(1).kind, Kind::colon);
  EXPECT_EQ(call.operands.at(1).kind, Kind::partial_call);
  EXPECT_FALSE(call.named.at(0).value.iterators.at(1).range);
  EXPECT_EQ(shape(expression_of("[a, b; c, d]")), "( ( a b) ( c d))");
  EXPECT_EQ(expression_of("(a, , b)").operands.at(1).kind, Kind::omitted);
  EXPECT_EQ(expression_of("(a + b)[1]").kind, Kind::subscripted);
}

TEST(Parser, ComponentsOfOneClauseShareItsPrefixesAndType) {
  const base::SourceFile file(
      "a.mo",
      "model A protected replaceable parameter T[2] x[3], y = 1 if c constrainedby U; end A;");
  const StoredDefinition stored = parse(file);
  const std::vector<Element>& elements = stored.classes.at(0).definition->elements;
  ASSERT_EQ(elements.size(), 2U);
  for (const Element& element : elements) {
    EXPECT_TRUE(element.is_protected && element.replaceable);
    EXPECT_EQ(element.variability, Variability::parameter);
    EXPECT_EQ(element.dimensions.back().integer, 2);
    EXPECT_EQ(element.constraint->type.text(), "U");
  }
  EXPECT_EQ(elements[0].dimensions.front().integer, 3);
  EXPECT_TRUE(elements[1].condition && !elements[0].condition);
}

TEST(Parser, ReadsEveryKindOfElementAndSection) {
  const base::SourceFile file("a.mo", R"(within P.Q; model A
    import B.{c, d}; import E.*; import F = G.H;
    extends B(break x, break connect(a, b), y = break, redeclare each final T z);
    type E = enumeration(one "1", two);
    function f = der(g, x);
    impure function h external "C" y = sine(x, 2) annotation(Library = "m"); end h;
  initial equation x = 1;
  equation when initial() then f(x); elsewhen b then for i loop end for; end when;
  initial algorithm (a, b) := f(x); while a loop break; end while;
  end A;)");
  const StoredDefinition stored = parse(file);
  const Class& model = *stored.classes.at(0).definition;
  Names names;
  for (const Element& element : model.elements)
    names.push_back(element.name + '=' + element.type.text());
  EXPECT_EQ(names, (Names{"c=B.c", "d=B.d", "=E", "F=G.H", "=B", "E=", "f=", "h="}));
  const std::vector<Argument>& arguments = model.elements[4].modification.arguments;
  EXPECT_EQ(arguments.at(1).kind, Argument::Kind::break_connection);
  EXPECT_TRUE(arguments.at(2).modification.break_value);
  EXPECT_TRUE(arguments.at(3).each && arguments.at(3).element->redeclare);
  EXPECT_EQ(model.initial_equations.size(), 1U);
  EXPECT_EQ(model.equations.at(0).branches.size(), 2U);
  EXPECT_EQ(model.initial_algorithms.at(0).statements.at(1).kind, Statement::Kind::while_);
}

TEST(Parser, SkipsGraphicsAndForeignAnnotationsButKeepsTheRest) {
  const base::SourceFile file("a.mo", R"mo(model A annotation(Icon(g = {"),\"", /* ) */ ')'}),
    __Tool(x = {}), experiment(StopTime = 2), Documentation(info = "C:\dos")); end A;)mo");
  const StoredDefinition stored = parse(file);
  const Modification& annotation = stored.classes.at(0).definition->annotation;
  ASSERT_EQ(annotation.arguments.size(), 1U);
  EXPECT_EQ(annotation.find("experiment")->find_value("StopTime")->real, 2);
}

TEST(Parser, AMissingSemicolonIsShownWhereItBelongs) {
  const base::Diagnostic fault = fault_in("model A\n  Real x\n  Real y;\nend A;");
  EXPECT_EQ(fault.code, "syntax");
  EXPECT_EQ(fault.place.line, 2);
  EXPECT_EQ(fault.place.column, 9);
}

TEST(Parser, NamesTheCauseOfCommonSlips) {
  for (const auto& [body, cause] : std::vector<std::pair<std::string, std::string>>{
           {"Real x = 2*-1;", "in parentheses"},
           {"Real x = a^b^c;", "(a^b)^c"},
           {"Real x = if a then 1;", "every case"},
           {"Real x = f(a = 1, 2);", "positional"},
           {"Real x = 1e999;", "too large"},
           {"Real x[0] = {};", "fill(0, 0)"},
           {"Boolean b = x != 1;", "<>"},
           {"Real flow;", "reserved"},
           {"Real größe;", "outside ASCII"},
           {"parameter final Real x;", "the order is"},
           {"String s = \"C:\\data\";", "unknown escape"},
           {"Real x \"open;", "never closed"},
           {"/* open", "never closed"},
           {"annotation(Icon(;", "never closed"},
           {"der(x) = 1;", "'equation' missing"},
           {"equation x := 1;", "written with '='"},
           {"algorithm x = 1;", "written with ':='"},
           {"equation if a then x = 1;", "'if' on line 1"},
           {"model B end C;", "'end B;'"}}) {
    const std::string text = base::render(fault_in("model A " + body + " end A;"));
    EXPECT_NE(text.find(cause), std::string::npos) << text;
  }
}

TEST(Parser, RefusesNestingThatWouldExhaustTheStack) {
  std::string sum = "1";
  for (int i = 0; i < 6000; ++i) sum += "+1";
  EXPECT_EQ(error_of([&] { expression_of(sum); }).code, "nesting-too-deep");
  EXPECT_EQ(error_of([] { expression_of(std::string(100'000, '(')); }).code, "nesting-too-deep");
}

class Libraries : public ::testing::Test {
 protected:
  void SetUp() override {
    folder.write("libs/P/package.mo", "package P model Inline end Inline; end P;");
    folder.write("libs/P/Q/package.mo", "within P; package Q end Q;");
    folder.write("libs/P/Q/M.mo", "within P.Q; model M end M;");
    folder.write("libs/P/Broken.mo", "not Modelica");
    folder.write("libs/V 3.2.3/package.mo",
                 R"(package V "old" annotation(version = "3.2.3"); end V;)");
    folder.write("libs/V 10.0.0+build.mo", R"(package V "new"
      annotation(version = "10.0.0", conversion(noneFromVersion = "9.0")); end V;)");
  }

  /// The description of the V that a model gets.
  std::string version_for(const std::string& annotation) {
    Loader loader({root},
                  [&](const base::Diagnostic& warning) { warnings.push_back(warning.code); });
    loader.load_text("a.mo", "model A annotation(" + annotation + "); end A;");
    return loader.find_top_level("V")->description;
  }

  base::TemporaryFolder folder;
  std::string root = folder.path() + "/libs";
  Names warnings;
};

TEST_F(Libraries, OnlyTheFilesAskedForAreParsed) {
  Loader loader({root});
  EXPECT_EQ(loader.top_level_names(), (Names{"P", "V"}));
  const Class& package = *loader.find_top_level("P");
  EXPECT_EQ(loader.stored_names(package), (Names{"Broken", "Q"}));
  EXPECT_EQ(loader.find_stored(*loader.find_stored(package, "Q"), "M")->name, "M");
  EXPECT_EQ(loader.find_stored(package, "Inline"), nullptr);
  EXPECT_EQ(loader.find_top_level("None"), nullptr);
  EXPECT_EQ(error_of([&] { loader.find_stored(package, "Broken"); }).code, "syntax");
}

TEST_F(Libraries, TheUsesAnnotationChoosesTheVersion) {
  EXPECT_EQ(version_for(""), "new");
  EXPECT_EQ(version_for(R"(uses(V(version = "3.2.3")))"), "old");
  EXPECT_EQ(version_for(R"(uses(V(version = "9.0.0")))"), "new");
  EXPECT_EQ(warnings, Names{});
  EXPECT_EQ(version_for(R"(uses(V(version = "2.2")))"), "new");
  EXPECT_EQ(warnings, Names{"library-version"});
}

TEST_F(Libraries, ARootMayBeThePackageItself) {
  Loader loader({root + "/P/"});
  EXPECT_NE(loader.find_top_level("P"), nullptr);
  EXPECT_NE(loader.find_top_level("V"), nullptr);
}

TEST_F(Libraries, AFileBringsThePackageThatItIsWithin) {
  Loader loader({});
  EXPECT_EQ(loader.load(root + "/P/Q/M.mo").at(0).text(), "P.Q.M");
  loader.load(folder.write("Copy.mo", "within P; model Copy end Copy;"));
  EXPECT_NE(loader.find_stored(*loader.find_top_level("P"), "Copy"), nullptr);
  EXPECT_EQ(error_of([&] { loader.load_text("a.mo", "within None; model A end A;"); }).code,
            "misplaced-class");
  EXPECT_EQ(error_of([&] { loader.load_text("a.mo", "model A end A; model A end A;"); }).code,
            "duplicate-class");
}

TEST_F(Libraries, AStoredClassMustMatchItsPlace) {
  folder.write("libs/P/Elsewhere.mo", "within R; model Elsewhere end Elsewhere;");
  folder.write("libs/P/Misnamed.mo", "within P; model Other end Other;");
  folder.write("libs/P/Q.mo", "within P; package Q end Q;");
  Loader loader({root});
  for (const char* name : {"Elsewhere", "Misnamed", "Q"}) {
    EXPECT_EQ(error_of([&] { loader.find_stored(*loader.find_top_level("P"), name); }).code,
              "misplaced-class");
  }
}

TEST_F(Libraries, ResolvesUris) {
  Loader loader({root});
  EXPECT_EQ(loader.resolve_uri("Modelica://P.Q/Data/a%20b.txt"), root + "/P/Q/Data/a b.txt");
  EXPECT_EQ(loader.resolve_uri("file:///data/x"), "/data/x");
  EXPECT_EQ(loader.resolve_uri("modelica://None/x"), std::nullopt);
}

TEST_F(Libraries, RootsComeInOrder) {
  setenv("MODELICAPATH", "/first:/second", 1);
  const Names roots = library_roots({root});
  unsetenv("MODELICAPATH");
  EXPECT_EQ(Names(roots.begin() + 1, roots.end()), (Names{root, "/first", "/second"}));
  EXPECT_NE(Loader(roots).find_top_level("Looprig"), nullptr);
  EXPECT_EQ(error_of([&] { library_roots({root + "/none"}); }).code, "file-not-found");
}

}  // namespace
}  // namespace looprig::modelica::syntax
