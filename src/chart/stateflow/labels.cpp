#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "chart/stateflow/compiler.hpp"

namespace looprig::chart::stateflow {
namespace {

using syntax::Parser;

constexpr int longest_path = 500;
constexpr int deepest_triggers = 1000;

bool is_keyword(const Parser& parser, std::size_t ahead) {
  return std::ranges::any_of(std::array{"en", "entry", "du", "during", "ex", "exit", "bind"},
                             [&](const char* word) { return parser.sees(word, ahead); });
}

/// Whether such as `en:`, `en, du:` or `on E:` comes next.
bool starts_section(const Parser& parser) {
  if (parser.sees("on")) return parser.peek(1).kind == syntax::Token::Kind::name;
  return is_keyword(parser, 0) &&
         (parser.sees(":", 1) ||
          (parser.sees(",", 1) && (is_keyword(parser, 2) || parser.sees("on", 2))));
}

ExprId triggers(Parser& parser, Compiler& compiler, Terms& terms, int depth = 0) {
  if (depth > deepest_triggers) throw invalid("triggers are nested too deeply", parser.peek().span);
  ExprId any = terms.boolean(false);
  do {
    parser.skip_line_breaks();
    const bool is_group = parser.accept("(");
    any = terms.either(any, is_group ? triggers(parser, compiler, terms, depth + 1)
                                     : compiler.trigger(parser.reference()));
    if (is_group) parser.expect(")");
  } while (parser.accept("|") || parser.accept("||"));
  return any;
}

Block braced(Parser& parser, Compiler& compiler) {
  const Node list = parser.statements();
  parser.expect("}");
  parser.skip_line_breaks();
  return compiler.statements(list);
}

/// `triggers [condition] {condition action} / transition action`
void compile_label(Parser& parser, Compiler& compiler, Terms& terms, Transition& transition) {
  parser.skip_line_breaks();
  ExprId guard = terms.boolean(true);
  if (parser.peek().kind == syntax::Token::Kind::name || parser.sees("("))
    guard = triggers(parser, compiler, terms);
  parser.skip_line_breaks();
  if (parser.accept("[") && !parser.accept("]"))
    guard = terms.both(guard, compiler.condition(parser.enclosed("]")));
  if (terms.known_number(guard) != 1.0) transition.guard = guard;
  parser.skip_line_breaks();
  if (parser.accept("{")) transition.condition_action = braced(parser, compiler);
  if (parser.accept("/")) {
    parser.skip_line_breaks();
    transition.action =
        parser.accept("{") ? braced(parser, compiler) : compiler.statements(parser.statements());
  }
  parser.accept(";");
  parser.expect_end();
}

struct Timing {
  bool entry = false;
  bool during = false;
  bool exit = false;
  ExprId trigger = none;
};

Timing parse_timing(Parser& parser, Compiler& compiler, Terms& terms) {
  Timing timing;
  do {
    const Node word = parser.name();
    if (word.text == "bind") throw syntax::unsupported("a `bind` action", word.span);
    if (word.text == "on") {
      const ExprId trigger = triggers(parser, compiler, terms);
      timing.trigger = timing.trigger == none ? trigger : terms.either(timing.trigger, trigger);
    }
    timing.entry = timing.entry || word.text.starts_with("en");
    timing.during = timing.during || word.text.starts_with("du");
    timing.exit = timing.exit || word.text.starts_with("ex");
  } while (parser.accept(","));
  parser.expect(":");
  return timing;
}

}  // namespace

/// Actions without a keyword are entry and during actions, but only the first after a slash.
void compile_state_label(Reading& reading, Object& state) {
  const Property* label = state.nested({"labelString"});
  if (label == nullptr || label->value == state.name) return;
  const syntax::Language language = language_of(state.chart());
  Parser parser(*label, language);
  Compiler compiler(reading, state, state.id, nullptr, language);
  parser.skip_line_breaks();
  parser.name();
  Timing timing = {.entry = true, .during = !parser.accept("/")};
  for (;; timing = parse_timing(parser, compiler, reading.terms)) {
    const Block block = compiler.statements(parser.statements(starts_section));
    State& own = reading.chart.states[state.id];
    if (timing.entry) own.entry.insert(own.entry.end(), block.begin(), block.end());
    if (timing.during) own.during.insert(own.during.end(), block.begin(), block.end());
    if (timing.exit) own.exit.insert(own.exit.end(), block.begin(), block.end());
    if (timing.trigger != none && !timing.during)
      own.during.push_back(branch(timing.trigger, block));
    if (parser.at_end()) return;
  }
}

std::vector<TransitionId> FlowCompiler::compile(const std::vector<Object*>& transitions,
                                                StateId origin) {
  std::vector<TransitionId> ids;
  ids.reserve(transitions.size());
  for (Object* transition : transitions) ids.push_back(compile(*transition, origin));
  return ids;
}

StateId FlowCompiler::scope_of(Object& transition) const {
  const Object& owner = transition.parent->owner();
  const bool stays = transition.destination->kind == Object::Kind::junction &&
                     &transition.destination->parent->owner() == &owner;
  if (locals_ == nullptr ? !owner.is_state() : &owner != locals_->function || !stays) {
    throw invalid("a transition cannot cross the border of a function", transition.span());
  }
  return locals_ == nullptr ? owner.id : none;
}

TransitionId FlowCompiler::compile(Object& transition, StateId origin) {
  Chart& chart = reading_->chart;
  Transition made = {.scope = scope_of(transition), .span = transition.span()};
  if (transition.source != nullptr && transition.source->is_state())
    made.source = transition.source->id;
  const Property* label = transition.nested({"labelString"});
  if (label != nullptr && label->value != "?") {
    const syntax::Language language = language_of(transition.chart());
    Parser parser(*label, language);
    Compiler compiler(*reading_, *transition.parent, origin, locals_, language);
    compile_label(parser, compiler, reading_->terms, made);
    if (compiler.has_used_timer()) temporal_ = made.span;
  }
  if (locals_ != nullptr && !made.action.empty()) {
    throw invalid("a transition action in a function would never run", made.span)
        .help("make it a condition action");
  }
  Object& destination = *transition.destination;
  const bool is_history = destination.text("type") == "HISTORY_JUNCTION";
  Object& target = is_history ? destination.parent->owner() : destination;
  if (target.is_state()) made.targets = {target.id};
  if (!target.is_state() && target.kind != Object::Kind::junction)
    throw invalid("a function has no history", made.span);
  const auto id = static_cast<TransitionId>(chart.transitions.size());
  chart.transitions.push_back(std::move(made));
  if (!target.is_state()) {
    const std::uint32_t junction = reach(target, origin);
    chart.transitions[id].junction = junction;
  }
  return id;
}

/// Temporal logic after a junction counts for the state from which the path comes.
std::uint32_t FlowCompiler::reach(Object& junction, StateId origin) {
  std::vector<Junction>& junctions = reading_->chart.junctions;
  const auto [entry, is_new] = junctions_.try_emplace(
      &junction, Reached{static_cast<std::uint32_t>(junctions.size()), origin});
  Reached& reached = entry->second;
  if (!is_new) {
    if (reached.temporal && reached.origin != origin) {
      throw syntax::unsupported("temporal logic on a path that several states lead to",
                                *reached.temporal);
    }
    if (reached.temporal) temporal_ = reached.temporal;
    return reached.junction;
  }
  if (++depth_ > longest_path)
    throw syntax::unsupported("a path through so many junctions", junction.span());
  junctions.emplace_back();
  const std::optional<base::Span> before = std::exchange(temporal_, std::nullopt);
  std::vector<TransitionId> outgoing = compile(junction.outgoing, origin);
  junctions[reached.junction].outgoing = std::move(outgoing);
  reached.temporal = temporal_;
  if (!temporal_) temporal_ = before;
  --depth_;
  return reached.junction;
}

}  // namespace looprig::chart::stateflow
