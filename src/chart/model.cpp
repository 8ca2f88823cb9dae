#include "chart/model.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdio>

namespace looprig::chart {
namespace {

template <typename Number>
std::string printed(const std::string& conversion, Number number) {
  std::string text(std::snprintf(nullptr, 0, conversion.c_str(), number), ' ');
  std::snprintf(text.data(), text.size() + 1, conversion.c_str(), number);
  return text;
}

/// As MATLAB does it: an integer conversion of any other number falls back to `%e`.
std::string converted(std::string conversion, double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "Inf" : "-Inf";
  if (std::string_view("eEfgG").find(conversion.back()) != std::string_view::npos) {
    return printed(conversion, value);
  }
  if (value != std::floor(value) || std::abs(value) >= 0x1p63) {
    conversion.back() = 'e';
    return printed(conversion, value);
  }
  conversion.insert(conversion.size() - 1, "ll");
  return printed(conversion, static_cast<long long>(value));
}

std::string shown(Format::Tag tag, double value) {
  if (tag == Format::Tag::undefined) return "undefined";
  if (tag == Format::Tag::boolean) return value != 0 ? "true" : "false";
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "Infinity" : "-Infinity";
  return fmt::format("{}", value + 0.0);
}

}  // namespace

std::string Variable::element_name(std::uint32_t element) const {
  if (length() == 1) return name;
  std::string indices;
  for (const std::uint32_t extent : shape) {
    const bool is_vector = extent == length();
    if (is_vector) return fmt::format("{}[{}]", name, static_cast<int>(element) + first_index);
  }
  for (const std::uint32_t extent : shape) {
    indices += fmt::format(",{}", static_cast<int>(element % extent) + first_index);
    element /= extent;
  }
  return fmt::format("{}[{}]", name, indices.substr(1));
}

std::string Format::render(const double* values) const {
  std::string text;
  for (const Piece& piece : pieces) {
    text += piece.text;
    if (piece.conversion == "value") {
      text += shown(static_cast<Tag>(values[0]), values[1]);
      values += 2;
    } else if (!piece.conversion.empty()) {
      text += converted(piece.conversion, *values++);
    }
  }
  return text;
}

void Chart::connect() {
  for (StateId id = 0; id < states.size(); ++id) {
    State& state = states[id];
    state.end = id + 1;
    if (state.parent == none) continue;
    state.depth = states[state.parent].depth + 1;
    states[state.parent].children.push_back(id);
  }
  for (auto state = states.rbegin(); state != states.rend(); ++state) {
    if (!state->children.empty()) state->end = states[state->children.back()].end;
  }
}

StateId Chart::common_ancestor(StateId a, StateId b) const {
  while (!contains(a, b)) a = states[a].parent;
  return a;
}

StateId Chart::child_towards(StateId outer, StateId inner) const {
  while (states[inner].parent != outer) inner = states[inner].parent;
  return inner;
}

std::string Chart::path_of(StateId state) const {
  const State& own = states[state];
  const bool is_top = own.depth <= 1 || (own.depth == 2 && states[0].children.size() == 1);
  if (is_top || semantics == Semantics::scxml) return own.name;
  return path_of(own.parent) + "." + own.name;
}

std::optional<double> Chart::shortest_period() const {
  std::optional<double> shortest;
  for (const Clock& clock : clocks) {
    if (clock.period > 0 && (!shortest || clock.period < *shortest)) shortest = clock.period;
  }
  return shortest;
}

Fault endless_fault(const Chart& chart) {
  return {"endless-chart",
          chart.semantics == Chart::Semantics::scxml
              ? "transitions and events follow each other without end"
              : "a step does not end: a loop goes on, or an event broadcasts itself"};
}

Fault full_queue_fault(const Chart& chart) {
  return {"full-queue",
          fmt::format("more than {} events are waiting; the option `queue` makes room",
                      chart.queue_length)};
}

Fault inconsistency_fault(const Chart& chart, StateId state) {
  return {"state-inconsistency",
          fmt::format("no default transition of {} leads to a state", chart.path_of(state)),
          chart.states[state].span};
}

}  // namespace looprig::chart
