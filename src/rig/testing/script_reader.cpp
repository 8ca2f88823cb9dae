#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "rig/testing/stage.hpp"
#include "rig/testing/steps.hpp"
#include "rig/testing/waveform_reader.hpp"

namespace looprig::rig {
namespace {

using scenario::Instruction;
using StepKind = Instruction::Kind;

constexpr std::int64_t most_repeats = 1'000'000'000;

/// A value as it stands in the file, in short.
std::string shown(const Option& value) {
  if (value.type != Option::Type::table && value.type != Option::Type::list) return value.text;
  std::string text;
  for (const Option& member : value.members) {
    text += text.empty() ? "" : ", ";
    text += (value.type == Option::Type::table ? member.name + " " : "") + shown(member);
  }
  return text.size() > 60 ? "a waveform" : text;
}

/// Turns the steps of a scenario into instructions.
class ScriptReader {
 public:
  ScriptReader(const StageSite& site, const Option& scenario)
      : scenario_(scenario),
        values_(site.description),
        stage_(site, values_),
        steps_(all_steps(scenario)),
        instructions_(stage_.script().instructions) {}

  void read() && {
    describe();
    for (std::size_t number = 0; number < steps_.size(); ++number) add_switch(number);
    for (const Entry& entry : entries_of(scenario_.find("stimuli"))) add_stimulus(entry);
    for (const ThreadSteps& thread : threads_of(scenario_)) {
      const std::size_t first = instructions_.size();
      for (const Option& step : thread.steps) add_step(step);
      stage_.script().threads.push_back({thread.name, first, instructions_.size()});
    }
    require_partners();
    std::move(stage_).finish();
  }

 private:
  void describe() {
    scenario::Script& script = stage_.script();
    script.name = scenario_.text;
    script.fails_run = scenario_.find(judged_by_caller) == nullptr;
    script.facts.emplace_back("Scenario", fmt::format("{}, seed {}", script.name, values_.seed()));
    if (!values_.constants().empty()) script.facts.emplace_back("Random", values_.drawn_text());
  }

  /// All come before any step is read, since a step may refer to a later one's.
  void add_switch(std::size_t number) {
    const Option& step = *steps_[number];
    const Option* name = step.find("name");
    if (name == nullptr && step.find("fault") == nullptr) return;
    if (name != nullptr) {
      if (name->as_text().empty() || name->text.find_first_of(". ") != std::string::npos)
        throw name->invalid("one word");
      if (std::ranges::count(names_, name->text) > 0)
        throw name->invalid("another than that of an earlier step");
      names_.push_back(name->text);
    }
    switches_[&step] = stage_.add_switch(name != nullptr ? name->text : "");
    if (step.find("fault") != nullptr) stage_.add_fault(step, number, switches_[&step]);
  }

  /// A list has a value for each element of an array; anything else goes to all of them.
  std::vector<std::pair<Stage::Target, scenario::Waveform>> waveforms_of(const Entry& entry) {
    const Option& value = *entry.value;
    const std::vector<Stage::Target> targets = stage_.targets(entry.name, value.name_place);
    const bool is_list = value.type == Option::Type::list;
    if (is_list && value.members.size() != targets.size())
      throw value.invalid(fmt::format("one value, or a list of {}", targets.size()));
    std::vector<std::pair<Stage::Target, scenario::Waveform>> pairs;
    for (std::size_t i = 0; i < targets.size(); ++i) {
      pairs.emplace_back(
          targets[i], read_waveform(values_, is_list ? value.members[i] : value, targets[i].port));
    }
    return pairs;
  }

  void add_stimulus(const Entry& entry) {
    for (auto& [target, waveform] : waveforms_of(entry)) {
      if (waveform.present_point) {
        throw base::Error("invalid-rig", "a ramp among the stimuli needs the key from",
                          entry.value->value_place);
      }
      stage_.give_stimulus(
          target, stage_.add_waveform(target, std::move(waveform), entry.value->value_place));
    }
  }

  Instruction& emit(StepKind kind, const Option& key) {
    return instructions_.emplace_back(
        Instruction{.kind = kind, .text = key.name + " " + shown(key), .place = key.value_place});
  }

  void play(std::size_t channel, std::size_t waveform, std::string text = {}) {
    instructions_.push_back(
        {.kind = StepKind::play, .target = channel, .count = waveform, .text = std::move(text)});
  }

  void add_step(const Option& step) {
    add_waits(step);
    std::optional<std::size_t> guard;
    if (const Option* condition = step.find("if")) {
      guard = instructions_.size();
      instructions_.push_back(
          {.kind = StepKind::unless, .condition = stage_.condition(*condition)});
    }
    add_actions(step);
    if (guard) instructions_[*guard].target = instructions_.size();
  }

  void add_waits(const Option& step) {
    if (const Option* at = step.find("at")) emit(StepKind::at, *at).seconds = values_.seconds(*at);
    if (const Option* wait = step.find("wait"))
      emit(StepKind::wait, *wait).seconds = values_.duration(*wait);
    if (const Option* barrier = step.find("barrier")) {
      const std::size_t number =
          barriers_.emplace(barrier->as_text(), barriers_.size()).first->second;
      emit(StepKind::barrier, *barrier).target = number;
    }
    if (const Option* until = step.find("until")) {
      Instruction& wait = emit(StepKind::until, *until);
      wait.condition = stage_.condition(*until);
      if (const Option* timeout = step.find("timeout")) wait.seconds = values_.period(*timeout);
    }
  }

  void add_actions(const Option& step) {
    const Option* lasts = step.find("for");
    const double duration = lasts != nullptr ? values_.period(*lasts) : 0;
    if (const Option* expect = step.find("expect"))
      emit(StepKind::expect, *expect).condition = stage_.condition(*expect);
    for (const Option& name : step.list_at("clear")) add_clear(name);
    for (const Option& name : step.list_at("release")) add_release(name);
    for (const Entry& entry : entries_of(step.find("set"))) add_set(entry, duration);
    if (switches_.contains(&step)) {
      const Option* fault = step.find("fault");
      play(switches_[&step], stage_.switching(true, duration),
           fault != nullptr ? fault->as_text() + " on " + step.require("on").as_text()
                            : step.require("name").text);
    }
    if (const Option* inner = step.find("steps")) add_block(*inner, step.find("repeat"));
    const Option* stop = step.find("stop");
    if (stop != nullptr && stop->as_flag()) emit(StepKind::stop, *stop).text = "stop";
  }

  void add_block(const Option& steps, const Option* repeat) {
    const std::size_t first = instructions_.size();
    for (const Option& step : steps.as_list()) add_step(step);
    if (repeat == nullptr) return;
    const auto waits = [](const Instruction& instruction) {
      return instruction.kind == StepKind::until ||
             (instruction.kind == StepKind::wait && instruction.seconds > 0) ||
             instruction.kind == StepKind::barrier;
    };
    if (std::ranges::none_of(std::span(instructions_).subspan(first), waits)) {
      throw base::Error("invalid-rig", "steps that repeat need a wait, an until or a barrier",
                        repeat->name_place);
    }
    const auto count = static_cast<std::size_t>(values_.whole(*repeat, 1, most_repeats));
    instructions_.push_back({.kind = StepKind::loop, .target = first, .count = count});
  }

  void add_set(const Entry& entry, double duration) {
    const base::Place& place = entry.value->value_place;
    std::string text = fmt::format("set {} to {}", entry.name, shown(*entry.value));
    for (auto& [target, waveform] : waveforms_of(entry)) {
      if (duration > 0 && !target.override_switch) {
        if (entry.value->type == Option::Type::table || waveform.is_smooth()) {
          throw base::Error("invalid-rig", "with for, an input that has no wire takes only a value",
                            place);
        }
        waveform = {.times = {0, duration}, .values = {waveform.values[0], 0}, .present_point = 1};
      }
      play(target.channel, stage_.add_waveform(target, std::move(waveform), place),
           std::exchange(text, {}));
      if (target.override_switch) play(*target.override_switch, stage_.switching(true, duration));
    }
  }

  void add_release(const Option& name) {
    std::string text = "release " + name.as_text();
    for (const Stage::Target& target : stage_.targets(name.text, name.value_place)) {
      if (!target.override_switch) throw name.invalid("an input that has a wire to go back to");
      play(*target.override_switch, stage_.switching(false), std::exchange(text, {}));
    }
  }

  /// By a step's name, or by what faults are on.
  void add_clear(const Option& name) {
    std::string text = "clear " + name.as_text();
    std::vector<std::string> known = names_;
    for (const Option* step : steps_) {
      const Option* on = step->find("on");
      const Option* own = step->find("name");
      if (on != nullptr) known.push_back(on->as_text());
      if ((on != nullptr && base::is_within(on->text, name.text)) ||
          (own != nullptr && own->text == name.text)) {
        play(switches_[step], stage_.switching(false), std::exchange(text, {}));
      }
    }
    if (text.empty()) return;
    throw base::with_suggestion(name.invalid("the name of a step, or what some fault is on"),
                                name.text, known);
  }

  /// A barrier of one thread is a slip in its name.
  void require_partners() {
    const auto* all = instructions_.data();
    for (const Instruction& barrier : instructions_) {
      if (barrier.kind != StepKind::barrier) continue;
      const auto is_same = [&](const Instruction& other) {
        return other.kind == StepKind::barrier && other.target == barrier.target;
      };
      const auto has_it = [&](const scenario::Thread& thread) {
        return std::any_of(all + thread.first, all + thread.end, is_same);
      };
      if (std::ranges::count_if(stage_.script().threads, has_it) > 1) continue;
      throw base::Error("invalid-rig", "no other thread has the " + barrier.text, barrier.place);
    }
  }

  const Option& scenario_;
  ValueReader values_;
  Stage stage_;
  std::vector<const Option*> steps_;
  std::vector<Instruction>& instructions_;
  std::map<const Option*, std::size_t> switches_;  ///< Of the steps with a fault or a name.
  std::vector<std::string> names_;
  std::map<std::string, std::size_t> barriers_;
};

}  // namespace

void stage_scenario(const StageSite& site) {
  if (const Option* scenario = chosen_scenario(site.description))
    ScriptReader(site, *scenario).read();
}

}  // namespace looprig::rig
