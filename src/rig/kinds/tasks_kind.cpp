#include <fmt/core.h>

#include <algorithm>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/tasks/response_times.hpp"
#include "parts/tasks/summary.hpp"
#include "parts/tasks/tasks_part.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {
namespace {

using tasks::Action;
using tasks::Task;

constexpr double assumed_tick = 1e-3;
constexpr std::int64_t greatest_count = 0xffff'ffff;
/// Sums of times that are meant to be equal differ by less than this many seconds.
constexpr double rounding = 1e-13;

template <typename Named>
std::size_t position_of(const std::vector<Named>& objects, const std::string& name,
                        const char* kind, const base::Place& place) {
  const std::vector<std::string> names = base::names_of(objects);
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return found - names.begin();
  throw base::with_suggestion(
      {"invalid-rig", fmt::format("the OIL file has no {} {}", kind, name), place}, name, names);
}

/// The parameters `seed` and `TASK.KEY` stand for those keys, so that --set and sweeps reach them.
Option keys_of(const PartDescription& part) {
  Option options = part.options;
  for (const Setting& parameter : part.parameters) {
    const std::size_t dot = parameter.name.find('.');
    Option option = {.name = parameter.name.substr(dot + 1),
                     .type = Option::Type::word,
                     .text = parameter.value,
                     .name_place = parameter.name_place,
                     .value_place = parameter.value_place};
    if (dot != std::string::npos) {
      const Option task = {.name = parameter.name.substr(0, dot),
                           .members = {option},
                           .name_place = parameter.name_place};
      option = {.name = "tasks", .members = {task}};
    } else if (option.name != "seed" && option.name != "tick") {
      throw base::Error("unknown-parameter", "a task set has no parameter " + option.name,
                        parameter.name_place)
          .help("it has seed, tick, and the keys of its tasks, such as TASK.wcet");
    }
    options.set(std::move(option));
  }
  return options;
}

/// What the OIL file leaves to the application's code, from the part's keys.
class TasksReader {
 public:
  explicit TasksReader(const Loading& loading)
      : loading_(loading), part_(loading.part), options_(keys_of(loading.part)) {}

  Loaded load() && {
    read_file();
    read_execution();
    for (const Option& entry : options_.table_at("alarms")) read_alarm(entry);
    for (const tasks::Alarm& alarm : set_.alarms) {
      if (alarm.is_set && alarm.action.kind == Action::Kind::set_event)
        set_.tasks[alarm.action.target].waits = true;
    }
    for (const Setting& input : part_.inputs) add_input(input.name, &input.name_place);
    for (const std::string& column : loading_.columns) add_input(column, nullptr);
    for (const Option& entry : options_.table_at("counters")) read_counter(entry);
    for (std::size_t counter = 0; counter < set_.counters.size(); ++counter) settle_tick(counter);
    for (const Option& entry : options_.table_at("tasks")) read_task(entry);
    for (std::size_t task = 0; task < set_.tasks.size(); ++task) {
      if (!set_.tasks[task].deadline) set_.tasks[task].deadline = tasks::period_of(set_, task);
    }
    name_what_is_missing();
    Loaded loaded = {.model = set_.name, .facts = tasks::describe(set_), .wired = require_events};
    loaded.part = tasks::make_part(
        std::move(set_), std::move(triggers_),
        [&](const std::string& name, bool hidden) { return loading_.records(name, hidden); });
    return loaded;
  }

 private:
  void warn(const char* code, std::string message, base::Place place, std::string help) const {
    loading_.warn({base::Severity::warning,
                   code,
                   std::move(message),
                   std::move(place),
                   {},
                   {std::move(help)}});
  }

  void read_file() {
    if (part_.source.empty() || !part_.model.empty()) {
      throw base::Error("invalid-rig", "a task set needs an OIL file as its source, and no model",
                        part_.place);
    }
    tasks::OilSettings settings;
    for (const Option& folder : options_.list_at("include"))
      settings.include_folders.push_back(folder.as_path());
    if (const Option* mode = options_.find("mode")) {
      settings.mode = mode->as_text();
      settings.mode_place = mode->value_place;
    }
    set_ = tasks::read_oil(part_.source, settings, loading_.warn);
  }

  void read_execution() {
    if (const Option* seed = options_.find("seed")) set_.seed = seed->as_integer();
    const Option* key = options_.find("execution");
    if (key == nullptr || key->as_text() == "random") return;
    if (key->text != "best" && key->text != "worst")
      throw key->invalid("\"random\", \"best\" or \"worst\"");
    set_.execution = key->text == "best" ? tasks::Execution::best : tasks::Execution::worst;
  }

  void read_alarm(const Option& entry) {
    tasks::Alarm& alarm =
        set_.alarms[position_of(set_.alarms, entry.name, "alarm", entry.name_place)];
    alarm.is_set = entry.text != "false";
    if (!alarm.is_set) return;
    if (entry.type != Option::Type::table) throw entry.invalid("false, or { first, cycle }");
    entry.allow_only({"first", "cycle"});
    if (const Option* cycle = entry.find("cycle"))
      alarm.cycle = cycle->as_integer(0, greatest_count);
    if (const Option* first = entry.find("first"))
      alarm.first = first->as_integer(0, greatest_count);
    tasks::require_valid_times(alarm, set_.counters[alarm.counter], entry.name_place);
  }

  /// A column of --input, which has no place, need not be meant for this part.
  void add_input(const std::string& name, const base::Place* place) {
    if (std::ranges::any_of(triggers_, [&](const auto& old) { return old.port.name == name; }))
      return;
    std::vector<tasks::Trigger> offered;
    const auto offer = [&](const std::string& owner, const char* edge, Action action) {
      offered.push_back({{owner + edge, sim::ValueType::boolean}, action});
      offered.push_back({{owner + ".trigger"}, action});
    };
    for (std::size_t i = 0; i < set_.tasks.size(); ++i)
      offer(set_.tasks[i].name, ".activate", {Action::Kind::release, i});
    for (std::size_t i = 0; i < set_.counters.size(); ++i)
      offer(set_.counters[i].name, ".increment", {Action::Kind::increment, i});
    std::vector<std::string> names;
    for (const tasks::Trigger& trigger : offered) {
      names.push_back(trigger.port.name);
      if (trigger.port.name != name) continue;
      if (trigger.action.kind == Action::Kind::release) {
        ++set_.tasks[trigger.action.target].input_count;
      } else if (std::exchange(set_.counters[trigger.action.target].has_input, true)) {
        throw base::Error("two-drivers", "two inputs drive the counter of " + name,
                          place != nullptr ? *place : part_.place);
      }
      return triggers_.push_back(trigger);
    }
    if (place == nullptr) return;
    throw base::with_suggestion({"unknown-port", "the task set has no input " + name, *place}, name,
                                names)
        .help(
            "a task has NAME.activate and NAME.trigger, a counter NAME.increment and NAME.trigger");
  }

  static void require_events(sim::Network& network, sim::PartId id) {
    for (const sim::Wire& wire : network.wires()) {
      if (wire.to.part != id || !wire.continuous) continue;
      throw base::Error("type-mismatch",
                        fmt::format("{} is continuous, but {} acts on each change",
                                    network.output_name(wire.from), network.input_name(wire.to)),
                        wire.place);
    }
  }

  bool counts_by_clock(std::size_t counter) const {
    return !set_.counters[counter].has_input &&
           std::ranges::none_of(set_.alarms, [&](const tasks::Alarm& alarm) {
             return alarm.action.kind == Action::Kind::increment && alarm.action.target == counter;
           });
  }

  void read_counter(const Option& entry) {
    const std::size_t index = position_of(set_.counters, entry.name, "counter", entry.name_place);
    entry.allow_only({"tick", "gap"});
    if (const Option* tick = entry.find("tick")) {
      if (!counts_by_clock(index))
        throw tick->invalid("left out, since an input or an alarm drives this counter");
      set_.counters[index].tick = tick->as_positive_seconds();
    }
    if (const Option* gap = entry.find("gap"))
      set_.counters[index].gap = gap->as_positive_seconds();
  }

  void require_no_circle(std::size_t counter, std::vector<std::size_t>& path) const {
    if (std::ranges::count(path, counter) > 0) {
      throw base::Error("invalid-oil", set_.counters[counter].name + " increments itself",
                        set_.counters[counter].place);
    }
    path.push_back(counter);
    for (const tasks::Alarm& alarm : set_.alarms) {
      if (alarm.counter == counter && alarm.action.kind == Action::Kind::increment)
        require_no_circle(alarm.action.target, path);
    }
    path.pop_back();
  }

  void settle_tick(std::size_t index) {
    std::vector<std::size_t> path;
    require_no_circle(index, path);
    tasks::Counter& counter = set_.counters[index];
    if (!counts_by_clock(index)) counter.tick = 0;
    const bool is_used = std::ranges::any_of(set_.alarms, [&](const tasks::Alarm& alarm) {
      return alarm.is_set && alarm.counter == index;
    });
    if (!counts_by_clock(index) || counter.tick > 0 || !is_used) return;
    const Option* tick = options_.find("tick");
    counter.tick = tick != nullptr ? tick->as_positive_seconds() : assumed_tick;
    if (tick == nullptr) {
      warn("assumed-timing", fmt::format("a tick of {} is taken to last 1 ms", counter.name),
           counter.place, "OIL does not say how long it lasts; give the key `tick`");
    }
    if (counter.ticks_per_base <= 1) return;
    warn("assumed-timing",
         fmt::format("the TICKSPERBASE of {} does not lengthen its ticks", counter.name),
         counter.place,
         fmt::format("if the kernel divides its timer by it, as Trampoline does, give the whole "
                     "tick as counters.{}.tick",
                     counter.name));
  }

  void read_task(const Option& entry) {
    const std::size_t index = position_of(set_.tasks, entry.name, "task", entry.name_place);
    Task& task = set_.tasks[index];
    entry.allow_only({"wcet", "bcet", "holds", "activates", "period", "offset", "gap", "deadline",
                      "priority", "waits"});
    read_times(entry, task);
    if (const Option* key = entry.find("gap")) task.gap = key->as_positive_seconds();
    if (const Option* key = entry.find("deadline")) task.deadline = key->as_positive_seconds();
    if (const Option* key = entry.find("priority"))
      task.priority = key->as_integer(0, greatest_count);
    if (const Option* key = entry.find("waits")) {
      task.waits = key->as_flag();
      if (task.waits && !task.has_events) throw key->invalid("false in a task without events");
    }
    for (const Option& name : entry.list_at("activates"))
      task.successors.push_back(position_of(set_.tasks, name.as_text(), "task", name.value_place));
    for (const Option& resource : entry.table_at("holds")) {
      for (const Option& section : resource.as_list()) read_section(resource, section, task);
    }
    if (entry.find("period") != nullptr || entry.find("offset") != nullptr) add_clock(entry, index);
  }

  static void read_times(const Option& entry, Task& task) {
    const Option* worst = entry.find("wcet");
    const Option* best = entry.find("bcet");
    const bool is_fixed = task.bcet == task.wcet.value_or(0);
    if (worst != nullptr) task.wcet = worst->as_duration();
    if (is_fixed) task.bcet = task.wcet.value_or(0);
    if (best != nullptr) task.bcet = best->as_duration();
    if (best != nullptr && !task.wcet) entry.require("wcet");
    if (task.bcet <= task.wcet.value_or(0)) return;
    if (best != nullptr) throw best->invalid("at most the wcet");
    throw entry.require("wcet").invalid("at least the BCET of the OIL file");
  }

  void read_section(const Option& name, const Option& key, Task& task) const {
    tasks::Section section = {position_of(set_.resources, name.name, "resource", name.name_place)};
    const bool is_scheduler = name.name == "RES_SCHEDULER" && task.kind == Task::Kind::task;
    if (set_.resources[section.resource].is_internal ||
        (!is_scheduler && std::ranges::count(task.resources, section.resource) == 0)) {
      throw base::Error("invalid-rig", fmt::format("{} cannot take {}", task.name, name.name),
                        name.name_place)
          .help("it must be a RESOURCE of the task in the OIL file, and not an INTERNAL one");
    }
    if (key.type == Option::Type::table) key.allow_only({"after", "time"});
    section.length = (key.type == Option::Type::table ? key.require("time") : key).as_duration();
    if (const Option* after = key.find("after")) section.after = after->as_duration();
    const double end = section.after + section.length;
    if (end > task.wcet.value_or(0) + rounding) throw key.invalid("held within the task's wcet");
    for (const tasks::Section& other : task.sections) {
      const double overlap =
          std::min(end, other.after + other.length) - std::max(section.after, other.after);
      const bool is_nested = overlap > std::min(section.length, other.length) - rounding;
      if (overlap > rounding && (!is_nested || other.resource == section.resource)) {
        throw key.invalid("given back in the reverse order of taking, and not taken twice");
      }
    }
    task.sections.push_back(section);
  }

  /// Stands for a timer or an alarm that the application sets.
  void add_clock(const Option& entry, std::size_t task) {
    const Option* period = entry.find("period");
    const Option* offset = entry.find("offset");
    set_.alarms.push_back({.name = entry.name,
                           .counter = set_.counters.size(),
                           .action = {Action::Kind::release, task},
                           .is_set = true,
                           .cycle = period != nullptr ? 1 : 0});
    set_.counters.push_back({.name = entry.name,
                             .tick = period != nullptr ? period->as_positive_seconds() : 1,
                             .offset = offset != nullptr ? offset->as_duration() : 0});
  }

  void name_what_is_missing() const {
    const std::vector<bool> is_released = tasks::released_tasks(set_);
    const auto tell = [&](const char* code, const char* what, const char* help, auto applies) {
      std::vector<std::string> names;
      for (std::size_t i = 0; i < set_.tasks.size(); ++i) {
        if (applies(set_.tasks[i], is_released[i])) names.push_back(set_.tasks[i].name);
      }
      if (!names.empty()) warn(code, what + sim::list_names(std::move(names)), part_.place, help);
    };
    tell("assumed-timing", "without an execution time, these take none: ",
         "give tasks.NAME.wcet, or WCET in the OIL file",
         [](const Task& task, bool runs) { return runs && !task.wcet; });
    tell("assumed-timing", "these declare a resource that they never take here: ",
         "say for how long they do with tasks.NAME.holds",
         [&](const Task& task, bool runs) { return runs && leaves_a_resource(task); });
    tell("not-modelled", "these have events, but run from start to end without waiting: ",
         "with tasks.NAME.waits = true, a task has one job for each event",
         [](const Task& task, bool runs) { return runs && task.has_events && !task.waits; });
    tell("not-modelled", "only the application's code or an interrupt could release ",
         "say when with `period`, `activates`, `alarms` or an input",
         [](const Task& /*task*/, bool runs) { return !runs; });
  }

  bool leaves_a_resource(const Task& task) const {
    return std::ranges::any_of(task.resources, [&](std::size_t resource) {
      return !set_.resources[resource].is_internal &&
             std::ranges::count(task.sections, resource, &tasks::Section::resource) == 0;
    });
  }

  const Loading& loading_;
  const PartDescription& part_;
  Option options_;
  tasks::TaskSet set_;
  std::vector<tasks::Trigger> triggers_;
};

}  // namespace

Kind tasks_kind() {
  return {.name = "tasks",
          .extensions = {".oil"},
          .keys = {"tick", "mode", "include", "execution", "seed", "tasks", "alarms", "counters"},
          .load = [](const Loading& loading) { return TasksReader(loading).load(); }};
}

}  // namespace looprig::rig
