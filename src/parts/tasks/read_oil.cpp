#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "parts/tasks/oil/document.hpp"
#include "parts/tasks/task_set.hpp"
#include "sim/network.hpp"

namespace looprig::tasks {
namespace {

using oil::Attribute;
using Objects = std::vector<const Attribute*>;

constexpr std::int64_t most_activations = 65'535;

/// The kinds of object that are modelled, and those of their attributes that are read.
const std::map<std::string, std::set<std::string>>& known_attributes() {
  static const std::map<std::string, std::set<std::string>> known = {
      {"OS", {"USERESSCHEDULER", "SCHEDULER"}},
      {"APPMODE", {"DEFAULT"}},
      {"TASK",
       {"PRIORITY", "SCHEDULE", "ACTIVATION", "AUTOSTART", "RESOURCE", "EVENT", "BCET", "WCET"}},
      {"ISR", {"CATEGORY", "PRIORITY", "RESOURCE", "BCET", "WCET"}},
      {"COUNTER", {"MAXALLOWEDVALUE", "MINCYCLE", "TICKSPERBASE", "SECONDSPERTICK"}},
      {"ALARM", {"COUNTER", "ACTION", "AUTOSTART"}},
      {"EVENT", {"MASK"}},
      {"RESOURCE", {"RESOURCEPROPERTY"}},
      {"SCHEDULETABLE", {"COUNTER", "AUTOSTART", "PERIODIC", "LENGTH", "EXPIRY_POINT"}},
      {"APPLICATION", {"CORE", "TASK", "ISR"}}};
  return known;
}

template <typename Named>
std::size_t position_of(const std::vector<Named>& objects, const Attribute& reference,
                        const char* kind) {
  const std::vector<std::string> names = base::names_of(objects);
  const auto found = std::ranges::find(names, reference.value);
  if (found != names.end()) return found - names.begin();
  throw base::with_suggestion(
      {"invalid-oil", fmt::format("there is no {} {}", kind, reference.value),
       reference.value_span},
      reference.value, names);
}

/// A whole number is refused, since tools differ in what it counts.
double seconds_of(const Attribute& attribute) {
  std::optional<double> seconds;
  if (attribute.type == Attribute::Type::text) seconds = base::parse_seconds(attribute.value);
  if (attribute.type == Attribute::Type::real) seconds = attribute.number;
  if (attribute.type == Attribute::Type::integer && attribute.number == 0) seconds = 0;
  if (seconds && *seconds >= 0) return *seconds;
  throw attribute.invalid("seconds with a decimal point, or a time in quotes such as \"200 us\"");
}

class Reader {
 public:
  Reader(const Attribute& cpu, const OilSettings& settings, const base::Reporter& warn)
      : cpu_(cpu), settings_(settings), warn_(warn) {}

  TaskSet read() && {
    set_.name = cpu_.value;
    choose_mode();
    read_system();
    read_resources();
    for (const Attribute* task : cpu_.all("TASK")) read_task(*task);
    for (const Attribute* routine : cpu_.all("ISR")) read_routine(*routine);
    for (const Attribute* application : cpu_.all("APPLICATION")) assign_core(*application);
    for (const Attribute* counter : cpu_.all("COUNTER")) read_counter(*counter);
    for (const Attribute* alarm : cpu_.all("ALARM")) read_alarm(*alarm);
    for (const Attribute* table : cpu_.all("SCHEDULETABLE")) read_table(*table);
    name_resources_across_cores();
    name_the_rest();
    return std::move(set_);
  }

 private:
  void not_modelled(std::string message, const Attribute& cause) const {
    warn_({base::Severity::warning, "not-modelled", std::move(message), cause.name_span.place()});
  }

  void choose_mode() {
    set_.mode = settings_.mode;
    std::string fallback;
    for (const Attribute* mode : cpu_.all("APPMODE")) {
      modes_.push_back(mode->value);
      const Attribute* flag = mode->find("DEFAULT");
      if (mode->value == "OSDEFAULTAPPMODE" || (flag != nullptr && flag->as_flag()))
        fallback = mode->value;
    }
    if (modes_.empty()) modes_.emplace_back("OSDEFAULTAPPMODE");
    if (set_.mode.empty()) set_.mode = fallback.empty() ? modes_.front() : fallback;
    if (settings_.mode.empty() && fallback.empty() && modes_.size() > 1) {
      warn_({base::Severity::warning,
             "assumed-timing",
             fmt::format("of the modes {}, the first is taken: {}", sim::list_names(modes_),
                         set_.mode),
             {},
             {},
             {"choose one with the key `mode`"}});
    }
    if (std::ranges::count(modes_, set_.mode) > 0) return;
    throw base::Error("invalid-rig", "the OIL file has no APPMODE " + set_.mode,
                      settings_.mode_place)
        .help("its modes are " + sim::list_names(modes_));
  }

  /// An autostart that names no mode holds in all.
  bool is_in_mode(const Attribute& autostart) const {
    const Objects modes = autostart.all("APPMODE");
    bool found = modes.empty();
    for (const Attribute* mode : modes) {
      const bool is_declared = std::ranges::count(modes_, mode->value) > 0;
      if (!is_declared && mode->value != "OSDEFAULTAPPMODE") {
        throw base::with_suggestion(
            {"invalid-oil", "there is no APPMODE " + mode->value, mode->value_span}, mode->value,
            modes_);
      }
      found |= mode->value == set_.mode || (!is_declared && settings_.mode.empty());
    }
    return found;
  }

  void read_system() {
    bool has_scheduler_resource = true;
    for (const Attribute* system : cpu_.all("OS")) {
      if (const Attribute* flag = system->find("USERESSCHEDULER"))
        has_scheduler_resource = flag->as_flag();
      const Attribute* policy = system->find("SCHEDULER");
      if (policy != nullptr && policy->value != "osek") {
        throw base::Error("unsupported",
                          fmt::format("the scheduler {} is not built; only OSEK's fixed "
                                      "priorities are",
                                      policy->value),
                          policy->value_span);
      }
      for (const Attribute& hook : system->members) {
        if ((hook.name == "PRETASKHOOK" || hook.name == "POSTTASKHOOK") && hook.value == "TRUE") {
          not_modelled(hook.name + " takes no time; add its time to that of each task", hook);
        }
      }
    }
    if (has_scheduler_resource) set_.resources.push_back({"RES_SCHEDULER"});
  }

  void read_resources() {
    std::map<std::size_t, const Attribute*> links;
    for (const Attribute* resource : cpu_.all("RESOURCE")) {
      if (std::ranges::count(set_.resources, resource->value, &Resource::name) > 0) continue;
      const Attribute& property = resource->require("RESOURCEPROPERTY");
      const std::string& kind = property.as_one_of({"STANDARD", "LINKED", "INTERNAL"});
      if (kind == "LINKED") links[set_.resources.size()] = &property.require("LINKEDRESOURCE");
      set_.resources.push_back({resource->value, kind == "INTERNAL", set_.resources.size()});
    }
    for (const auto& [index, link] : links) {
      std::size_t& root = set_.resources[index].root;
      for (std::size_t hops = 0; links.contains(root); ++hops) {
        if (hops == links.size()) throw link->invalid("a resource that does not link back");
        root = position_of(set_.resources, *links.at(root), "RESOURCE");
      }
      if (set_.resources[root].is_internal) throw link->invalid("a resource that is not INTERNAL");
    }
  }

  Task& add_task(const Attribute& object) {
    if (std::ranges::count(set_.tasks, object.value, &Task::name) > 0) {
      throw base::Error("invalid-oil", object.value + " is both a TASK and an ISR",
                        object.value_span);
    }
    Task& task = set_.tasks.emplace_back(Task{object.value, object.value_span.place()});
    bool may_be_internal = object.name == "TASK";
    for (const Attribute* reference : object.all("RESOURCE")) {
      const std::size_t resource = position_of(set_.resources, *reference, "RESOURCE");
      if (std::ranges::count(task.resources, resource) > 0) continue;
      if (set_.resources[resource].is_internal && !std::exchange(may_be_internal, false)) {
        throw reference->invalid("one that is not INTERNAL: a task has at most one, an ISR none");
      }
      task.resources.push_back(resource);
    }
    if (const Attribute* worst = object.find("WCET")) task.wcet = seconds_of(*worst);
    task.bcet = task.wcet.value_or(0);
    if (const Attribute* best = object.find("BCET")) {
      task.bcet = seconds_of(*best);
      if (task.bcet > seconds_of(object.require("WCET"))) throw best->invalid("at most the WCET");
    }
    return task;
  }

  void read_task(const Attribute& object) {
    Task& task = add_task(object);
    task.priority = object.require("PRIORITY").as_count();
    task.is_preemptive = object.require("SCHEDULE").as_one_of({"FULL", "NON"}) == "FULL";
    const Attribute& activations = object.require("ACTIVATION");
    task.activations = activations.as_count(1);
    if (task.activations > most_activations) throw activations.invalid("at most 65535");
    const Attribute& autostart = object.require("AUTOSTART");
    task.starts_itself = autostart.as_flag() && is_in_mode(autostart);
    for (const Attribute* event : object.all("EVENT")) {
      require_event(*event);
      task.has_events = true;
      if (task.activations > 1) throw activations.invalid("1 in a task that has events");
    }
    if (const Attribute* flag = object.find("TIMING_PROTECTION"); flag && flag->value == "TRUE") {
      not_modelled("the timing protection of " + task.name + " stops no job", *flag);
    }
  }

  void read_routine(const Attribute& object) {
    Task& task = add_task(object);
    const Attribute& category = object.require("CATEGORY");
    if (category.as_count(1) > 2) throw category.invalid("1 or 2");
    task.kind = category.number == 1 ? Task::Kind::category_1 : Task::Kind::category_2;
    if (const Attribute* priority = object.find("PRIORITY")) task.priority = priority->as_count();
  }

  void require_event(const Attribute& reference) const {
    std::vector<std::string> names;
    for (const Attribute* event : cpu_.all("EVENT")) names.push_back(event->value);
    if (std::ranges::count(names, reference.value) > 0) return;
    throw base::with_suggestion(
        {"invalid-oil", "there is no EVENT " + reference.value, reference.value_span},
        reference.value, names);
  }

  void assign_core(const Attribute& application) {
    const Attribute* core = application.find("CORE");
    for (const Attribute& member : application.members) {
      if (member.name != "TASK" && member.name != "ISR") continue;
      const std::size_t task = position_of(set_.tasks, member, member.name.c_str());
      set_.tasks[task].core = core != nullptr ? core->as_count() : 0;
    }
  }

  void read_counter(const Attribute& object) {
    Counter counter = {object.value, object.value_span.place()};
    if (const Attribute* key = object.find("MAXALLOWEDVALUE"); key && key->number < 0x1p32)
      counter.greatest_value = key->as_count(1);
    if (const Attribute* key = object.find("MINCYCLE")) counter.least_cycle = key->as_count();
    if (const Attribute* key = object.find("TICKSPERBASE"))
      counter.ticks_per_base = key->as_count();
    if (const Attribute* key = object.find("SECONDSPERTICK")) {
      counter.tick = key->type == Attribute::Type::integer ? key->number : seconds_of(*key);
      if (counter.tick <= 0) throw key->invalid("above zero");
    }
    set_.counters.push_back(std::move(counter));
  }

  /// Kernels bring this counter with them.
  std::size_t counter_of(const Attribute& reference) {
    if (reference.value == "SystemCounter" &&
        std::ranges::count(set_.counters, reference.value, &Counter::name) == 0) {
      set_.counters.push_back({reference.value, reference.value_span.place()});
    }
    return position_of(set_.counters, reference, "COUNTER");
  }

  /// Nothing for a callback.
  std::optional<Action> action_of(const Attribute& action) {
    const std::string& kind =
        action.as_one_of({"ACTIVATETASK", "SETEVENT", "ALARMCALLBACK", "INCREMENTCOUNTER"});
    if (kind == "ALARMCALLBACK") {
      not_modelled("this alarm's callback takes no time and has no effect", action);
      return std::nullopt;
    }
    if (kind == "INCREMENTCOUNTER")
      return Action{Action::Kind::increment, counter_of(action.require("COUNTER"))};
    const Attribute& reference = action.require("TASK");
    const std::size_t task = position_of(set_.tasks, reference, "TASK");
    if (set_.tasks[task].kind != Task::Kind::task) throw reference.invalid("a task, not an ISR");
    if (kind == "ACTIVATETASK") return Action{Action::Kind::activate, task};
    require_event(action.require("EVENT"));
    if (!set_.tasks[task].has_events) throw reference.invalid("a task that has events");
    return Action{Action::Kind::set_event, task};
  }

  void read_alarm(const Attribute& object) {
    Alarm alarm = {object.value, object.value_span.place(), counter_of(object.require("COUNTER"))};
    const std::optional<Action> action = action_of(object.require("ACTION"));
    const Attribute& autostart = object.require("AUTOSTART");
    if (autostart.as_flag()) {
      alarm.is_set = is_in_mode(autostart);
      alarm.first = autostart.require("ALARMTIME").as_count();
      alarm.cycle = autostart.require("CYCLETIME").as_count();
      require_valid_times(alarm, set_.counters[alarm.counter], autostart.name_span.place());
    }
    if (!action) return;
    alarm.action = *action;
    set_.alarms.push_back(std::move(alarm));
  }

  /// A schedule table of AUTOSAR is an alarm for each of its actions.
  void read_table(const Attribute& object) {
    Alarm alarm = {object.value, object.value_span.place(), counter_of(object.require("COUNTER"))};
    const Attribute* start = object.find("AUTOSTART");
    const std::string how =
        start != nullptr ? start->as_one_of({"NONE", "ABSOLUTE", "RELATIVE", "SYNCHRON"}) : "NONE";
    if (how == "NONE" || how == "SYNCHRON") {
      return not_modelled(object.value + " does not run, since the application starts it", object);
    }
    alarm.is_set = is_in_mode(*start);
    const std::int64_t origin = start->require(how == "ABSOLUTE" ? "START" : "OFFSET").as_count();
    const std::int64_t length = object.require("LENGTH").as_count(1);
    alarm.cycle = object.require("PERIODIC").as_flag() ? length : 0;
    for (const Attribute* point : object.all("EXPIRY_POINT")) {
      const Attribute& offset = point->require("OFFSET");
      if (offset.as_count() > length) throw offset.invalid("within the table's LENGTH");
      alarm.name = object.value + "." + point->value;
      alarm.first = origin + offset.as_count();
      for (const Attribute* entry : point->all("ACTION")) {
        entry->as_one_of({"ACTIVATETASK", "SETEVENT"});
        alarm.action = action_of(*entry).value_or(Action{});
        set_.alarms.push_back(alarm);
      }
    }
  }

  void name_resources_across_cores() const {
    std::map<std::string, std::set<std::int64_t>> cores;
    for (const Task& task : set_.tasks) {
      for (const std::size_t resource : task.resources)
        cores[set_.resources[set_.resources[resource].root].name].insert(task.core);
    }
    for (const Attribute* resource : cpu_.all("RESOURCE")) {
      if (cores[resource->value].size() < 2 || resource->value == "RES_SCHEDULER") continue;
      not_modelled(resource->value + " does not keep out the tasks of another core", *resource);
    }
  }

  void name_the_rest() {
    std::set<std::string> unread;
    std::map<std::string, Objects> others;
    for (const Attribute& object : cpu_.members) {
      const auto known = known_attributes().find(object.name);
      if (known == known_attributes().end()) {
        others[object.name].push_back(&object);
        continue;
      }
      for (const Attribute& member : object.members) {
        if (!known->second.contains(member.name)) unread.insert(member.name);
      }
    }
    set_.unread.assign(unread.begin(), unread.end());
    for (const auto& [kind, objects] : others) {
      std::vector<std::string> names(objects.size());
      std::ranges::transform(objects, names.begin(), &Attribute::value);
      not_modelled(fmt::format("objects of the kind {} have no effect: {}", kind,
                               sim::list_names(std::move(names))),
                   *objects.front());
    }
  }

  const Attribute& cpu_;
  const OilSettings& settings_;
  const base::Reporter& warn_;
  std::vector<std::string> modes_;
  TaskSet set_;
};

}  // namespace

TaskSet read_oil(const std::string& path, const OilSettings& settings, const base::Reporter& warn) {
  const oil::Document document = oil::read_document(path, settings.include_folders);
  return Reader(document.cpu, settings, warn).read();
}

}  // namespace looprig::tasks
