#include <fmt/core.h>

#include "chart/stateflow/compiler.hpp"

namespace looprig::chart::stateflow {
namespace {

using syntax::Parser;

constexpr std::size_t most_instances = 100'000;

struct Header {
  std::vector<std::string> results;
  std::vector<std::string> arguments;
};

std::vector<std::string> names_until(Parser& parser, std::string_view closer) {
  std::vector<std::string> names;
  while (!parser.accept(closer)) {
    names.push_back(parser.accept("~") ? "~" : parser.name().text);
    parser.accept(",");
  }
  return names;
}

/// Such as `[a, b] = name(x, y)`.
Header parse_header(Parser& parser) {
  Header header;
  parser.skip_line_breaks();
  parser.accept("function");
  if (parser.accept("[")) {
    header.results = names_until(parser, "]");
    parser.expect("=");
  } else if (parser.sees("=", 1)) {
    header.results = {parser.name().text};
    parser.take();
  }
  parser.name();
  if (parser.accept("(")) header.arguments = names_until(parser, ")");
  return header;
}

std::string signature_of(const std::vector<Value>& arguments) {
  std::string signature;
  for (const Value& argument : arguments) {
    signature += argument.text ? fmt::format("{}'{}", argument.text->size(), *argument.text)
                               : std::to_string(static_cast<int>(argument.elements[0].type));
    for (const std::uint32_t extent : argument.shape) signature += fmt::format("x{}", extent);
    signature += ',';
  }
  return signature;
}

/// One instance of a function. What its data inherit comes from the call.
class Instance {
 public:
  Instance(Reading& reading, Object& function, const std::string& signature, std::uint32_t number)
      : reading_(reading), function_(function), locals_{&function, signature, number} {}

  void compile(const std::vector<Value>& arguments, const base::Span& call) {
    const bool is_script = is_matlab_function(function_);
    const syntax::Language language =
        is_script ? syntax::Language::matlab : language_of(function_.chart());
    Parser parser(source_of(function_), syntax::Language::matlab);
    const Header header = parse_header(parser);
    if (header.arguments.size() != arguments.size()) {
      throw invalid(fmt::format("{} takes {} arguments, not {}", function_.name,
                                header.arguments.size(), arguments.size()),
                    call);
    }
    for (std::size_t i = 0; i < arguments.size(); ++i)
      add_argument(header.arguments[i], arguments[i], call);
    for (const std::string& name : header.results) {
      const VariableId result = variable(name, nullptr);
      own().results.push_back(result);
    }
    for (const Object* child : function_.children) {
      if (child->kind == Object::Kind::data && child->text("scope").ends_with("TEMPORARY_DATA"))
        variable(child->name, nullptr);
    }
    if (!is_script) {
      std::vector<TransitionId> flow =
          FlowCompiler(reading_, &locals_).compile(function_.defaults, timer());
      own().flow = std::move(flow);
      return;
    }
    const Node body = parser.statements([](const Parser& at) { return at.sees("end"); });
    if (parser.accept("end") && !parser.statements().children.empty())
      throw parser.unexpected("the end");
    parser.expect_end();
    Block block = Compiler(reading_, function_, timer(), &locals_, language).statements(body);
    own().body = {{.kind = Statement::Kind::scope, .body = std::move(block)}};
  }

 private:
  Function& own() { return reading_.chart.functions[locals_.number]; }
  StateId timer() const {
    const Object& owner = function_.parent->owner();
    return owner.is_state() ? owner.id : none;
  }

  void add_argument(const std::string& name, const Value& given, const base::Span& call) {
    if (given.text) {
      locals_.texts[name] = *given.text;
      return;
    }
    locals_.variables.erase(name);
    const VariableId id = variable(name, &given);
    own().arguments.push_back(id);
    if (reading_.chart.variables[id].length() == given.elements.size()) return;
    throw invalid(fmt::format("the argument {} of {} has another size", name, function_.name),
                  call);
  }

  VariableId variable(const std::string& name, const Value* given) {
    if (const auto known = locals_.variables.find(name); known != locals_.variables.end())
      return known->second;
    const auto member = function_.members.find(name);
    Declaration declared;
    if (member != function_.members.end()) declared = declaration_of(reading_, *member->second);
    if (given != nullptr && !declared.type) declared.type = given->elements[0].type;
    if (given != nullptr && !declared.shape) declared.shape = given->shape;
    Variable variable = {name, declared.type.value_or(Primitive::real), Variable::Scope::temporary,
                         declared.shape.value_or(Shape{})};
    variable.first_index = 0;
    const VariableId id = reading_.add_inheriting(
        std::move(variable), &function_, locals_.signature + name, !declared.type, !declared.shape);
    own().temporaries.push_back(id);
    return locals_.variables[name] = id;
  }

  Reading& reading_;
  Object& function_;
  Locals locals_;
};

}  // namespace

std::uint32_t instantiate(Reading& reading, Object& function, const std::vector<Value>& arguments,
                          const base::Span& span) {
  const std::string signature = signature_of(arguments);
  const auto known = reading.functions.find({&function, signature});
  if (known != reading.functions.end()) return known->second;
  if (reading.functions.size() >= most_instances || signature.size() > 1000) {
    throw syntax::unsupported("a function with so many or such long constant strings", span);
  }
  const std::uint32_t number = reading.add_function({function.name});
  reading.functions[{&function, signature}] = number;
  Instance(reading, function, signature, number).compile(arguments, span);
  return number;
}

Object* Compiler::function_of(const Node& node) {
  const Node& callee = node.kind == Node::Kind::call ? node[0] : node;
  if (reads_settings_ || variable_named(syntax::dotted(callee))) return nullptr;
  Object* object = object_named(callee);
  return object != nullptr && object->kind == Object::Kind::function ? object : nullptr;
}

std::uint32_t Compiler::call(Object& function, const Node& node, std::vector<Value>& results) {
  std::vector<Value> arguments;
  for (std::size_t i = 1; node.kind == Node::Kind::call && i < node.children.size(); ++i) {
    arguments.push_back(value(node[i]));
  }
  Call call = {instantiate(*reading_, function, arguments, node.span)};
  const Function& callee = reading_->chart.functions[call.function];
  std::erase_if(arguments, [](const Value& argument) { return argument.text.has_value(); });
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Primitive type = reading_->chart.variables[callee.arguments[i]].type;
    for (const Scalar item : arguments[i].elements)
      call.arguments.push_back(arithmetic_.convert(item, type));
  }
  std::uint32_t number = 0;
  for (const VariableId id : callee.results) {
    const Variable& result = reading_->chart.variables[id];
    Value& given = results.emplace_back(Value{.shape = result.shape});
    for (std::uint32_t i = 0; i < result.length(); ++i) {
      given.elements.push_back(
          {terms_.add(
               {.kind = Expr::Kind::result, .type = cell_type(result.type), .subject = number++}),
           result.type});
    }
  }
  return reading_->add_call(std::move(call));
}

Value Compiler::call_value(Object& function, const Node& node) {
  std::vector<Value> results;
  const std::uint32_t number = call(function, node, results);
  if (results.empty()) throw invalid(fmt::format("{} has no result", function.name), node.span);
  if (!results[0].shape.empty())
    throw syntax::unsupported("an array from a function within an expression", node.span);
  const Primitive type = results[0].elements[0].type;
  return Value::of(
      {terms_.add({.kind = Expr::Kind::call, .type = cell_type(type), .subject = number}), type});
}

}  // namespace looprig::chart::stateflow
