#include "rig/kinds/software_kind.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "parts/software/software_part.hpp"
#include "rig/kinds/variable_ports.hpp"

namespace looprig::rig {

software::Sources software_sources(const PartDescription& part) {
  software::Sources sources = {.place = part.source.empty() ? part.place : part.source_place};
  if (!part.source.empty()) sources.paths.push_back(part.source);
  for (const Option& path : part.options.list_at("sources"))
    sources.paths.push_back(path.as_existing_path());
  if (sources.paths.empty())
    throw base::Error("invalid-rig", part.name + " has no source", part.place);
  for (const Option& folder : part.options.list_at("include")) {
    sources.options.push_back("-I" +
                              std::filesystem::absolute(folder.as_existing_path() + "/").string());
  }
  for (const Option& define : part.options.table_at("defines")) {
    if (define.type == Option::Type::table || define.type == Option::Type::list) {
      throw define.invalid("a number, a Boolean or a string");
    }
    const bool is_flag = define.type == Option::Type::boolean;
    const std::string value = !is_flag ? define.text : define.as_flag() ? "1" : "0";
    sources.options.push_back(fmt::format("-D{}={}", define.name, value));
  }
  for (const Option& flag : part.options.list_at("flags"))
    sources.options.push_back(flag.as_text());
  return sources;
}

std::pair<double, double> timing_of(const Option& step) {
  const bool is_table = step.type == Option::Type::table;
  if (is_table) step.allow_only({"period", "offset", "on"});
  const double period = (is_table ? step.require("period") : step).as_positive_seconds();
  const Option* offset = step.find("offset");
  if (offset != nullptr && offset->as_seconds() < 0) throw offset->invalid("zero or more");
  return {period, offset != nullptr ? offset->as_seconds() : 0};
}

namespace {

std::size_t trigger_of(const Option& step, const PartDescription& part,
                       std::vector<std::string>& triggers) {
  const Option& name = step.require("on");
  if (step.members.size() > 1) throw step.invalid("either periodic or run `on` an input");
  if (std::ranges::count(part.inputs, name.as_text(), &Setting::name) == 0)
    throw name.invalid("one of the part's inputs");
  if (std::ranges::count(triggers, name.text) == 0) triggers.push_back(name.text);
  return std::ranges::find(triggers, name.text) - triggers.begin();
}

software::Task task_of(const Option& step, const PartDescription& part,
                       software::Software& software) {
  software::Task task = {software.program->entry(step.name, step.name_place)};
  if (step.find("on") != nullptr) {
    task.trigger = trigger_of(step, part, software.triggers);
    return task;
  }
  std::tie(task.period, task.offset) = timing_of(step);
  return task;
}

Loaded load(const Loading& loading) {
  const PartDescription& part = loading.part;
  const Option* steps = part.options.find("steps");
  if (steps == nullptr || steps->as_table().empty()) {
    throw base::Error("invalid-rig", "a software part needs a step function and its period",
                      part.place)
        .help("give steps = { NAME = \"1 ms\" } in the rig, or --option steps.NAME=1ms");
  }
  const software::Sources sources = software_sources(part);
  software::Software software = {
      std::make_unique<software::Program>(sources, base::Cache::of_user())};
  const software::Program& program = *software.program;
  Loaded loaded = {.model = sources.paths.front(),
                   .variable_names = program.image().variable_names()};
  if (const Option* init = part.options.find("init")) {
    software.init = program.entry(init->as_text(), init->value_place);
  }
  for (const Option& step : steps->as_table()) {
    const software::Task& task = software.tasks.emplace_back(task_of(step, part, software));
    loaded.facts.emplace_back(
        "Step", task.trigger ? step.name + " on " + software.triggers[*task.trigger]
                             : step.name + " every " + base::format_seconds(task.period));
  }
  if (const Option* flag = part.options.find("feed_through"))
    software.feeds_through = flag->as_flag();
  if (const Option* timeout = part.options.find("timeout")) {
    software.timeout = timeout->as_seconds();
    if (software.timeout < 0) throw timeout->invalid("a time, or 0 for none");
  }
  if (const std::string outside = program.outside_state(); !outside.empty()) {
    loaded.facts.emplace_back("State", "cannot be saved, since the program uses " + outside);
  }
  software.bindings = bind_variables(loading, program.image(), {.others = software.triggers});
  loaded.part = software::make_part(std::move(software), loading.warn);
  return loaded;
}

}  // namespace

Kind software_kind() {
  return {.name = "software",
          .extensions = {".c", ".cpp", ".cc", ".cxx"},
          .keys = {"sources", "include", "defines", "flags", "init", "steps", "ports",
                   "feed_through", "timeout"},
          .load = load};
}

}  // namespace looprig::rig
