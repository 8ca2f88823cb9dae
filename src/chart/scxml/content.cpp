#include "chart/scxml/content.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/words.hpp"

namespace looprig::chart::scxml {
namespace {

using syntax::Node;
using Kind = Statement::Kind;

constexpr auto language = syntax::Language::ecmascript;

/// Only what no ECMAScript could mean is an error of execution. Other text that does not parse may
/// be syntax that is unknown here, and is refused.
Node parse(const Property& source) {
  const syntax::Parser parser(source, language);
  if (parser.at_end() || parser.sees("return")) {
    throw ExecutionError{"this is no expression", source.span};
  }
  return syntax::parse_expression(source, language);
}

bool is_uri(const std::string& text) { return text.find_first_of(":#/") != std::string::npos; }

/// A chart is the only session that it can reach.
[[noreturn]] void refuse_target(const std::string& target, const base::Span& span) {
  if (!is_uri(target)) throw ExecutionError{fmt::format("`{}` is no target", target), span};
  if (target.starts_with("#_scxml_"))
    throw ExecutionError{fmt::format("there is no session `{}`", target), span,
                         "error.communication"};
  throw syntax::unsupported(fmt::format("<send> to `{}`", target), span);
}

}  // namespace

bool event_order(const std::string& a, const std::string& b) {
  const auto rank = [](char letter) {
    return letter == '.' ? -1 : static_cast<unsigned char>(letter);
  };
  return std::ranges::lexicographical_compare(a, b, {}, rank, rank);
}

Content::Content(Chart& chart, Document& document, Script& script)
    : chart_(&chart), terms_(chart), document_(&document), script_(&script) {}

EventId Content::event_named(const std::string& name) const {
  const std::vector<std::string>& events = chart_->events;
  return std::lower_bound(events.begin() + 1, events.end(), name, event_order) - events.begin();
}

Statement Content::raise_error(const ExecutionError& error) {
  warnings_.push_back({base::Severity::warning, "execution-error",
                       error.message + ", which raises " + error.event, error.span.place()});
  return {.kind = Kind::raise, .event = event_named(error.event)};
}

ExprId Content::condition(const Property& source) {
  try {
    return script_->condition(parse(source));
  } catch (const ExecutionError& error) {
    const VariableId result =
        add_variable(*chart_, {"result", Primitive::boolean, Variable::Scope::temporary});
    chart_->calls.push_back({static_cast<std::uint32_t>(chart_->functions.size())});
    chart_->functions.push_back(
        {"failing condition", {}, {result}, {result}, {raise_error(error)}});
    return terms_.add({.kind = Expr::Kind::call,
                       .type = ir::Type::boolean,
                       .subject = static_cast<std::uint32_t>(chart_->calls.size() - 1)});
  }
}

ExprId Content::guard(const Section& transition) {
  const std::vector<std::string> descriptors = descriptors_of(transition);
  ExprId trigger =
      descriptors.empty() ? terms_.event_in(no_event, no_event) : terms_.boolean(false);
  for (const std::string& descriptor : descriptors) {
    const EventId first = event_named(descriptor);
    EventId end = first;
    while (end < chart_->events.size() && matches(descriptor, chart_->events[end])) ++end;
    if (end > first) trigger = terms_.either(trigger, terms_.event_in(first, end - 1));
  }
  const Property* source = transition.find("cond");
  return source == nullptr ? trigger : terms_.both(trigger, condition(*source));
}

std::optional<Node> Content::value_of(const Section& element) {
  const Property* source = element.find("expr");
  if (source != nullptr) return parse(*source);
  source = document_->content_of(element);
  if (source == nullptr) return std::nullopt;
  const std::vector<std::string> words = base::words_of(source->value);
  const bool is_literal =
      words.size() == 1 && (words[0] == "true" || words[0] == "false" ||
                            words[0].find_first_not_of("0123456789.eE+-") == std::string::npos);
  if (!is_literal) throw syntax::unsupported("content that is no number or Boolean", source->span);
  return parse(*source);
}

std::optional<std::string> Content::text_of(const Section& element, const std::string& attribute) {
  if (const Property* literal = element.find(attribute)) return std::string(literal->value);
  const Property* computed = element.find(attribute + "expr");
  if (computed == nullptr) return std::nullopt;
  return script_->constant_text(parse(*computed));
}

std::uint32_t Content::label_of(const std::string& name) {
  return labels_.try_emplace(name, labels_.size() + 1).first->second;
}

Statement Content::send(const Section& element) {
  const std::optional<std::string> type = text_of(element, "type");
  if (type && *type != "scxml" && *type != "http://www.w3.org/TR/scxml/#SCXMLEventProcessor") {
    if (!is_uri(*type)) throw ExecutionError{fmt::format("`{}` is no type", *type), element.span};
    throw syntax::unsupported(fmt::format("<send> of the type `{}`", *type), element.span);
  }
  const std::optional<std::string> target = text_of(element, "target");
  const bool is_internal = target == "#_internal";
  if (target && !is_internal && *target != std::string("#_scxml_") + session_id)
    refuse_target(*target, element.span);
  const std::optional<std::string> event = text_of(element, "event");
  if (!event) required(element, "event");
  ExprId delay = terms_.real(0);
  if (const Property* computed = element.find("delayexpr")) {
    delay = script_->seconds(parse(*computed));
  } else if (const Property* literal = element.find("delay")) {
    const std::optional<double> seconds = parse_delay(literal->value);
    if (!seconds) throw invalid("a delay is a time such as 2s or 50ms", literal->span);
    delay = terms_.real(*seconds);
  }
  if (is_internal && terms_.known_number(delay) != 0.0) {
    throw invalid("an internal event cannot have a delay", element.span);
  }
  const Property* label = element.find("id");
  return {.kind = is_internal ? Kind::raise : Kind::send,
          .subject = label == nullptr ? none : label_of(std::string(label->value)),
          .event = event_named(event.value_or("")),
          .values = {delay}};
}

void Content::append_if(const Section& clause, std::span<const Section> rest, Block& block) {
  const auto next = std::ranges::find_if(
      rest, [](const Section& element) { return element.name.starts_with("else"); });
  if (clause.name == "else") {
    if (next != rest.end()) throw invalid("nothing may follow the part of <else>", next->span);
    return append_all(rest, block);
  }
  Statement choice = branch(condition(required(clause, "cond")), {});
  append_all({rest.begin(), next}, choice.body);
  if (next != rest.end()) append_if(*next, {next + 1, rest.end()}, choice.other);
  block.push_back(std::move(choice));
}

void Content::append(const Section& element, Block& block) {
  const std::string_view name = element.name;
  if (name == "if") return append_if(element, element.children, block);
  if (name == "send") return block.push_back(send(element));
  if (name == "raise") {
    const std::string event(required(element, "event").value);
    block.push_back({.kind = Kind::raise, .event = event_named(event)});
  } else if (name == "cancel") {
    const std::optional<std::string> label = text_of(element, "sendid");
    if (!label) required(element, "sendid");
    block.push_back({.kind = Kind::cancel, .subject = label_of(label.value_or(""))});
  } else if (name == "log") {
    const bool has_value = !element.text("expr").empty();
    const Node value = has_value ? parse(*element.find("expr")) : Node{};
    block.push_back(
        script_->print(std::string(element.text("label")), has_value ? &value : nullptr));
  } else if (name == "script") {
    const Property* source = document_->content_of(element);
    if (source == nullptr) return;
    syntax::Parser parser(*source, language);
    const Node list = parser.statements();
    parser.expect_end();
    for (const Node& item : list.children) {
      for (Statement& statement : script_->statements(item)) block.push_back(std::move(statement));
    }
  } else if (const std::optional<Node> value = value_of(element)) {
    const Property& target = required(element, name == "data" ? "id" : "location");
    block.push_back(script_->assignment(parse(target), *value));
  } else if (name == "assign") {
    required(element, "expr");
  }
}

void Content::append_all(std::span<const Section> elements, Block& block) {
  for (const Section& element : elements) {
    try {
      append(element, block);
    } catch (const ExecutionError& error) {
      block.push_back(raise_error(error));
      block.push_back({.kind = Kind::leave});
      may_fail_ = true;
    }
  }
}

void Content::append_block(const Section& parent, Block& block) {
  Statement scope = {.kind = Kind::scope};
  may_fail_ = false;
  append_all(parent.children, scope.body);
  if (may_fail_) return block.push_back(std::move(scope));
  std::ranges::move(scope.body, std::back_inserter(block));
}

void Content::append_element(const Section& element, Block& block) {
  block.push_back({.kind = Kind::scope});
  append_all({&element, 1}, block.back().body);
}

}  // namespace looprig::chart::scxml
