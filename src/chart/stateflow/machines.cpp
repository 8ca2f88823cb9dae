#include "chart/stateflow/machines.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "chart/stateflow/compiler.hpp"

namespace looprig::chart::stateflow {
namespace {

using Kind = Object::Kind;
using Scope = Variable::Scope;

void for_each_below(Object& object, const std::function<void(Object&)>& visit) {
  for (Object* child : object.children) {
    if (child->kind == Kind::chart) continue;
    visit(*child);
    for_each_below(*child, visit);
  }
}

void add_states(Chart& chart, Object& state, StateId parent) {
  state.id = chart.states.size();
  const std::vector<Object*> substates = state.substates();
  const bool is_parallel = state.text("decomposition").starts_with("SET_") && !substates.empty();
  chart.states.push_back({.name = state.name,
                          .parent = parent,
                          .kind = is_parallel ? State::Kind::parallel : State::Kind::exclusive,
                          .span = state.span()});
  for (Object* substate : substates) add_states(chart, *substate, state.id);
}

class Declarer {
 public:
  Declarer(Reading& reading, const Setup& setup) : reading_(reading), setup_(setup) {
    holders_.push_back(&setup.machine);
  }

  void run() {
    reading_.chart.states.push_back({.name = "", .kind = State::Kind::parallel});
    for (Object* chart : setup_.charts) {
      add_states(reading_.chart, *chart, 0);
      holders_.push_back(chart);
    }
    reading_.chart.connect();
    for_each([&](Object& object) { sort_out(object); });
    add_events("INPUT_EVENT");
    reading_.last_input_event = reading_.chart.events.size() - 1;
    add_events("LOCAL_EVENT");
    reading_.has_local_events = reading_.chart.events.size() - 1 > reading_.last_input_event;
    std::stable_partition(data_.begin(), data_.end(), is_constant);
    for (Object* data : data_) add_data(*data);
  }

 private:
  static bool is_constant(const Object* data) {
    return data->text("scope") == "CONSTANT_DATA" || data->text("scope") == "PARAMETER_DATA";
  }

  void for_each(const std::function<void(Object&)>& visit) {
    for (Object* holder : holders_) for_each_below(*holder, visit);
  }

  void sort_out(Object& object) {
    if (object.kind == Kind::data || object.kind == Kind::message) {
      object.id = none;
      data_.push_back(&object);
    } else if (object.kind == Kind::event) {
      if (object.text("scope").ends_with("PORTED_EVENT"))
        throw syntax::unsupported("an event of custom code", object.span());
      events_.push_back(&object);
    } else if (object.kind == Kind::junction && object.text("type") == "HISTORY_JUNCTION") {
      const Object& owner = object.parent->owner();
      if (owner.is_state()) reading_.chart.states[owner.id].has_history = true;
    } else if (object.kind == Kind::state && !object.parent->owner().is_state()) {
      throw invalid("a function cannot hold a state", object.span());
    }
  }

  void add_events(std::string_view scope) {
    for (Object* event : events_) {
      if (event->text("scope") != scope) continue;
      event->id = reading_.chart.events.size();
      reading_.chart.events.push_back(setup_.name_of(*event));
    }
  }

  void add_store(Object& data) {
    const Section* block = setup_.diagram.data_store(data.chart(), data.name, setup_.is_alone);
    if (block == nullptr)
      throw syntax::unsupported("a data store without a Data Store Memory block", data.span());
    if (!stores_.contains(block)) {
      const Property* type = setup_.file.parameter(*block, "OutDataTypeStr");
      stores_[block] = declare_store(reading_, setup_.machine, data.name, type,
                                     setup_.file.parameter(*block, "InitialValue"));
      if (language_of(data.chart()) != syntax::Language::matlab)
        reading_.chart.variables.back().first_index = 0;
    }
    data.id = stores_[block];
  }

  /// The first input that a root Inport feeds becomes its port.
  bool is_port(Object& input) {
    const std::vector<Origin> origins = setup_.origins(input.chart(), input.name);
    if (origins.empty()) return true;
    return origins.size() == 1 && type_of(*origins[0].block) == "Inport" &&
           inports_.insert(origins[0].block).second;
  }

  void add_data(Object& data) {
    const std::string_view scope = data.text("scope");
    const std::string name = setup_.name_of(data);
    if (data.kind == Kind::message) return declare_message(reading_, data, name);
    if (data.parent->kind == Kind::function &&
        (scope.starts_with("FUNCTION_") || scope == "TEMPORARY_DATA"))
      return;
    if (scope == "DATA_STORE_MEMORY_DATA") return add_store(data);
    if (is_constant(&data)) return declare_data(reading_, data, name, Scope::constant);
    if (scope == "OUTPUT_DATA") return declare_data(reading_, data, name, Scope::output);
    if (scope == "INPUT_DATA")
      return declare_data(reading_, data, name, is_port(data) ? Scope::input : Scope::local);
    if (scope == "LOCAL_DATA" || scope == "EXPORTED_DATA")
      return declare_data(reading_, data, name, Scope::local);
    throw syntax::unsupported(fmt::format("data of the scope {}", scope), data.span());
  }

  Reading& reading_;
  const Setup& setup_;
  std::vector<Object*> holders_;
  std::vector<Object*> data_;
  std::vector<Object*> events_;
  std::map<const Section*, VariableId> stores_;
  std::set<const Section*> inports_;
};

void require_within(const Chart& chart, const std::vector<TransitionId>& flow, StateId state,
                    std::set<std::uint32_t>& seen) {
  for (const TransitionId id : flow) {
    const Transition& segment = chart.transitions[id];
    const bool ends_within = segment.targets.empty() || (segment.targets[0] != state &&
                                                         chart.contains(state, segment.targets[0]));
    if (!chart.contains(state, segment.scope) || !ends_within) {
      throw invalid(fmt::format("a default transition of {} must lead to a state within it",
                                chart.path_of(state)),
                    segment.span);
    }
    if (segment.junction != none && seen.insert(segment.junction).second) {
      require_within(chart, chart.junctions[segment.junction].outgoing, state, seen);
    }
  }
}

void compile_state(Reading& reading, FlowCompiler& flows, Object& state) {
  const auto own = [&]() -> State& { return reading.chart.states[state.id]; };
  if (state.kind == Kind::state) compile_state_label(reading, state);
  own().initial = flows.compile(state.defaults, state.id);
  std::set<std::uint32_t> seen;
  require_within(reading.chart, own().initial, state.id, seen);
  own().outer = flows.compile(state.outgoing, state.id);
  own().inner = flows.compile(state.inner, state.id);
  for (Object* substate : state.substates()) compile_state(reading, flows, *substate);
}

}  // namespace

std::vector<Origin> Setup::origins(const Object& chart, std::string_view input) const {
  if (is_alone) return {};
  std::vector<Origin> found = diagram.origins(chart, input);
  if (found.size() == 1 && found[0].block == nullptr) found.clear();
  return found;
}

Object* Setup::producer(const Origin& origin) const {
  const Object* chart = origin.block == nullptr ? nullptr : diagram.chart_of(*origin.block);
  if (chart == nullptr) return nullptr;
  const auto found = chart->members.find(diagram.output_name(origin));
  if (found != chart->members.end() && found->second->text("scope").starts_with("OUTPUT_"))
    return found->second;
  throw invalid(fmt::format("{} has no output at its port {}", chart->name, origin.port),
                origin.block->span);
}

std::string Setup::name_of(const Object& object) const {
  const Object* parent = object.parent;
  const bool is_top =
      parent->kind == Kind::machine || (parent->kind == Kind::chart && charts.size() == 1);
  return is_top ? object.name : name_of(*parent) + "." + object.name;
}

void declare_charts(Reading& reading, const Setup& setup) { Declarer(reading, setup).run(); }

void compile_chart(Reading& reading, Object& chart) {
  FlowCompiler flows(reading, nullptr);
  compile_state(reading, flows, chart);
}

std::vector<Object*> members_of(const Object& chart, Object::Kind kind, std::string_view scope) {
  std::vector<Object*> members;
  for (Object* child : chart.children) {
    if (child->kind == kind && child->text("scope") == scope) members.push_back(child);
  }
  return members;
}

}  // namespace looprig::chart::stateflow
