#include "modelica/syntax/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "base/suggest.hpp"
#include "modelica/syntax/grammar.hpp"

namespace looprig::modelica::syntax {
namespace grammar {
namespace {

template <typename Item>
void append(std::vector<Item>& all, std::vector<Item> more) {
  if (all.empty()) {
    all = std::move(more);
  } else {
    std::move(more.begin(), more.end(), std::back_inserter(all));
  }
}

bool at_any(const Tokens& tokens, std::initializer_list<std::string_view> words) {
  return tokens.at(Token::Kind::symbol) &&
         std::find(words.begin(), words.end(), tokens.current().text) != words.end();
}

bool at_class(const Tokens& tokens) {
  return at_any(tokens,
                {"encapsulated", "partial", "class", "model", "record", "block", "connector",
                 "expandable", "type", "package", "function", "pure", "impure", "operator"});
}

Causality causality(Tokens& tokens) {
  if (tokens.accept("input")) return Causality::input;
  return tokens.accept("output") ? Causality::output : Causality::none;
}

Restriction restriction(Tokens& tokens) {
  if (tokens.accept("operator")) {
    if (tokens.accept("record")) return Restriction::operator_record;
    return tokens.accept("function") ? Restriction::operator_function : Restriction::operator_;
  }
  if (tokens.accept("expandable")) {
    tokens.expect("connector");
    return Restriction::expandable_connector;
  }
  using enum Restriction;
  for (const Restriction plain :
       {model, function, package, type, record, block, connector, class_}) {
    if (tokens.accept(spelling(plain))) return plain;
  }
  throw base::with_suggestion(tokens.expected("a class, such as 'model Name'"),
                              tokens.current().text,
                              {"model", "function", "package", "record", "block", "connector"});
}

void class_prefixes(Tokens& tokens, Class& result) {
  result.encapsulated = tokens.accept("encapsulated");
  result.partial = tokens.accept("partial");
  if (tokens.accept("pure")) {
    result.purity = Purity::pure;
  } else if (tokens.accept("impure")) {
    result.purity = Purity::impure;
  }
  if (result.purity != Purity::none && !tokens.at("function") &&
      !(tokens.at("operator") && tokens.following().text == "function")) {
    throw tokens.expected("'function'");
  }
  result.restriction = restriction(tokens);
}

void enumeration(Tokens& tokens, Class& result) {
  tokens.expect("(");
  result.form = tokens.accept(":") ? Class::Form::open_enumeration : Class::Form::enumeration;
  if (result.form == Class::Form::enumeration && !tokens.at(")")) {
    do {
      EnumerationLiteral& literal = result.literals.emplace_back();
      literal.span = tokens.span();
      literal.name = tokens.identifier();
      literal.description = description_string(tokens);
      annotation(tokens);
    } while (tokens.accept(","));
  }
  tokens.close_list(")");
}

void derivative(Tokens& tokens, Class& result) {
  result.form = Class::Form::derivative;
  tokens.expect("(");
  result.base = name(tokens);
  tokens.expect(",");
  do {
    result.derivative_inputs.push_back(tokens.identifier());
  } while (tokens.accept(","));
  tokens.close_list(")");
}

void short_class(Tokens& tokens, Class& result) {
  if (tokens.accept("enumeration")) {
    enumeration(tokens, result);
  } else if (tokens.accept("der")) {
    derivative(tokens, result);
  } else {
    result.form = Class::Form::short_class;
    result.causality = causality(tokens);
    result.base = name(tokens);
    result.dimensions = array_subscripts(tokens);
    result.modification = class_modification(tokens);
  }
  result.description = description_string(tokens);
  result.annotation = annotation(tokens);
}

External external_clause(Tokens& tokens) {
  const std::uint32_t begin = tokens.current().begin;
  External result;
  tokens.advance();
  if (tokens.at(Token::Kind::string)) result.language = tokens.string();
  if (!tokens.at(";") && !tokens.at("annotation")) {
    if (tokens.following().text != "(") {
      result.result = component_reference(tokens);
      tokens.expect("=");
    }
    result.function = tokens.identifier();
    tokens.expect("(");
    if (!tokens.at(")")) {
      do {
        result.arguments.push_back(expression(tokens));
      } while (tokens.accept(","));
    }
    tokens.close_list(")");
  }
  result.span = tokens.span_from(begin);
  result.annotation = annotation(tokens);
  tokens.expect(";");
  return result;
}

void element(Tokens& tokens, bool is_protected, std::vector<Element>& elements);

enum class Section { public_elements, protected_elements, equations, algorithm, external };

/// Reads the keyword that starts a section, if there is one, and all of it that is not elements.
bool accept_section(Tokens& tokens, Class& result, Section& section) {
  const base::Span keyword = tokens.span();
  const bool initial = tokens.accept("initial");
  if (tokens.accept("equation")) {
    section = Section::equations;
    if (result.equation_section.file == nullptr) result.equation_section = keyword;
  } else if (tokens.accept("algorithm")) {
    section = Section::algorithm;
  } else if (initial) {
    throw tokens.expected("'equation' or 'algorithm'");
  } else if (at_any(tokens, {"public", "protected"})) {
    section = tokens.at("public") ? Section::public_elements : Section::protected_elements;
    tokens.advance();
  } else if (tokens.at("external")) {
    section = Section::external;
    result.external = external_clause(tokens);
  } else {
    return false;
  }
  if (section == Section::equations) {
    append(initial ? result.initial_equations : result.equations, equations(tokens));
  } else if (section == Section::algorithm) {
    (initial ? result.initial_algorithms : result.algorithms)
        .push_back({statements(tokens), keyword});
  }
  return true;
}

void composition(Tokens& tokens, Class& result) {
  Section section = Section::public_elements;
  while (!tokens.at("end")) {
    // The class's annotation belongs last, but older libraries put it among the elements.
    if (tokens.at("annotation")) {
      append(result.annotation.arguments, annotation(tokens).arguments);
      tokens.expect(";");
    } else if (section != Section::external && accept_section(tokens, result, section)) {
      continue;
    } else if (section <= Section::protected_elements && !tokens.at(Token::Kind::end_of_file)) {
      element(tokens, section == Section::protected_elements, result.elements);
      tokens.expect(";");
    } else {
      throw tokens.expected(fmt::format("'end {};'", result.name));
    }
  }
  tokens.advance();
  if (!tokens.at(Token::Kind::identifier) || identifier_value(tokens.current()) != result.name) {
    throw tokens.expected(fmt::format("'end {};'", result.name))
        .help(fmt::format("{} {} begins on line {}", spelling(result.restriction), result.name,
                          result.span.place().line));
  }
  tokens.advance();
}

enum class Forms { all, short_only };

void class_definition(Tokens& tokens, Element& element, Forms forms) {
  const Tokens::Nesting nesting(tokens);
  element.kind = Element::Kind::class_;
  element.definition = std::make_unique<Class>();
  Class& result = *element.definition;
  class_prefixes(tokens, result);
  const bool extends = forms == Forms::all && tokens.accept("extends");
  element.span = result.span = tokens.span();
  element.name = result.name = tokens.identifier();
  if (extends) {
    result.form = Class::Form::class_extends;
    result.modification = class_modification(tokens);
  } else if (forms == Forms::short_only || tokens.at("=")) {
    tokens.expect("=");
    short_class(tokens, result);
    return;
  }
  result.description = description_string(tokens);
  composition(tokens, result);
}

void element_prefixes(Tokens& tokens, Element& result) {
  result.redeclare = tokens.accept("redeclare");
  result.final = tokens.accept("final");
  result.inner = tokens.accept("inner");
  result.outer = tokens.accept("outer");
  result.replaceable = tokens.accept("replaceable");
}

void component_type(Tokens& tokens, Element& result) {
  if (tokens.accept("flow")) {
    result.flow = Flow::flow;
  } else if (tokens.accept("stream")) {
    result.flow = Flow::stream;
  }
  if (tokens.accept("parameter")) {
    result.variability = Variability::parameter;
  } else if (tokens.accept("constant")) {
    result.variability = Variability::constant;
  } else if (tokens.accept("discrete")) {
    result.variability = Variability::discrete;
  }
  result.causality = causality(tokens);
  if (at_any(tokens, {"redeclare", "final", "inner", "outer", "replaceable", "flow", "stream",
                      "discrete", "parameter", "constant", "input", "output"})) {
    throw tokens.error(fmt::format("the prefix '{}' cannot stand here", tokens.current().text))
        .help(
            "the order is: redeclare final inner outer replaceable flow|stream "
            "discrete|parameter|constant input|output");
  }
  if (at_any(tokens, {"der", "connect", "if", "for", "when"})) {
    throw tokens.expected("a declaration").help("is the keyword 'equation' missing before this?");
  }
  result.type = name(tokens);
}

void declaration(Tokens& tokens, Element& result, std::vector<Expression> type_dimensions) {
  if (tokens.at("=") || tokens.at(":=")) {
    throw tokens.expected("a name").help(
        "a declaration needs a type and a name, and an equation needs 'equation' before it");
  }
  result.name = tokens.identifier();
  result.span = tokens.span_from(result.type.span.begin);
  result.dimensions = array_subscripts(tokens);
  append(result.dimensions, std::move(type_dimensions));
  result.modification = modification(tokens);
}

void description(Tokens& tokens, Element& result) {
  if (tokens.at(Token::Kind::string)) result.description = description_string(tokens);
  append(result.annotation.arguments, annotation(tokens).arguments);
}

bool accept_constraint(Tokens& tokens, Element& result) {
  if (!tokens.at("constrainedby")) return false;
  if (!result.replaceable)
    throw tokens.error("only a replaceable element can have 'constrainedby'");
  const std::uint32_t begin = tokens.current().begin;
  tokens.advance();
  result.constraint = std::make_unique<Constraint>();
  result.constraint->type = name(tokens);
  result.constraint->modification = class_modification(tokens);
  result.constraint->span = tokens.span_from(begin);
  return true;
}

/// The components of one clause share its prefixes, type and constraint, so those parts are read
/// again for each: `clause` stands at the first prefix.
void component_clause(Tokens& tokens, const Tokens& clause, std::vector<Element>& elements) {
  const std::size_t first = elements.size() - 1;
  component_type(tokens, elements.back());
  std::vector<Expression> type_dimensions = array_subscripts(tokens);
  while (true) {
    Element& component = elements.back();
    declaration(tokens, component, type_dimensions);
    if (tokens.accept("if")) component.condition = expression(tokens);
    description(tokens, component);
    if (!tokens.accept(",")) break;
    Tokens again = clause;
    elements.emplace_back().is_protected = elements[first].is_protected;
    element_prefixes(again, elements.back());
    component_type(again, elements.back());
  }
  for (std::size_t i = first; i + 1 < elements.size(); ++i) {
    Tokens again = tokens;
    accept_constraint(again, elements[i]);
  }
}

void import_list(Tokens& tokens, std::vector<Element>& elements) {
  const Name package = elements.back().type;
  const bool is_protected = elements.back().is_protected;
  elements.pop_back();
  do {
    Element& member = elements.emplace_back();
    member.kind = Element::Kind::import;
    member.is_protected = is_protected;
    member.span = tokens.span();
    member.name = tokens.identifier();
    member.type = package;
    member.type.parts.push_back(member.name);
    member.type.span = member.span;
  } while (tokens.accept(","));
  tokens.close_list("}");
}

void import_clause(Tokens& tokens, std::vector<Element>& elements) {
  Element& result = elements.back();
  result.kind = Element::Kind::import;
  if (tokens.following().text == "=") {
    result.name = tokens.identifier();
    tokens.advance();
  }
  result.type = name(tokens);
  result.span = result.type.span;
  if (!result.name.empty()) return;
  const bool dot = tokens.accept(".");
  if (tokens.accept(dot ? "*" : ".*")) {
    result.kind = Element::Kind::import_all;
  } else if (dot) {
    tokens.expect("{");
    import_list(tokens, elements);
  } else {
    result.name = result.type.parts.back();
  }
}

void element(Tokens& tokens, bool is_protected, std::vector<Element>& elements) {
  const Tokens clause = tokens;
  Element& result = elements.emplace_back();
  result.is_protected = is_protected;
  if (tokens.accept("import")) {
    import_clause(tokens, elements);
    description(tokens, elements.back());
  } else if (tokens.accept("extends")) {
    result.kind = Element::Kind::extends;
    result.type = name(tokens);
    result.span = result.type.span;
    result.modification = class_modification(tokens, Context::extends_clause);
    result.annotation = annotation(tokens);
  } else {
    element_prefixes(tokens, result);
    if (at_class(tokens)) {
      class_definition(tokens, result, Forms::all);
    } else {
      component_clause(tokens, clause, elements);
    }
    if (accept_constraint(tokens, elements.back())) description(tokens, elements.back());
  }
}

void expect_end(const Tokens& tokens) {
  if (!tokens.at(Token::Kind::end_of_file)) throw tokens.expected("the end of the text");
}

}  // namespace

void redeclared_element(Tokens& tokens, Element& element) {
  element.replaceable = tokens.accept("replaceable");
  if (at_class(tokens)) {
    class_definition(tokens, element, Forms::short_only);
  } else {
    component_type(tokens, element);
    declaration(tokens, element, array_subscripts(tokens));
    description(tokens, element);
  }
  if (accept_constraint(tokens, element)) description(tokens, element);
}

}  // namespace grammar

StoredDefinition parse(const base::SourceFile& file) {
  Tokens tokens(file);
  StoredDefinition result;
  const base::Span first = tokens.span();
  if (tokens.accept("within")) {
    result.within = tokens.at(";") ? Name{{}, false, first} : grammar::name(tokens);
    tokens.expect(";");
  }
  while (!tokens.at(Token::Kind::end_of_file)) {
    Element& element = result.classes.emplace_back();
    element.final = tokens.accept("final");
    grammar::class_definition(tokens, element, grammar::Forms::all);
    tokens.expect(";");
  }
  return result;
}

Expression parse_expression(const base::SourceFile& file) {
  Tokens tokens(file);
  Expression result = grammar::expression(tokens);
  grammar::expect_end(tokens);
  return result;
}

Name parse_name(const base::SourceFile& file) {
  Tokens tokens(file);
  Name result = grammar::name(tokens);
  grammar::expect_end(tokens);
  return result;
}

}  // namespace looprig::modelica::syntax
