#include "harness/harness.hpp"
#include "parts/tasks/task_set.hpp"

namespace looprig::fuzz {
namespace {

void require_valid(const tasks::TaskSet& set) {
  for (const tasks::Resource& resource : set.resources)
    require(resource.root < set.resources.size(), "a link ends at a resource");
  for (const tasks::Task& task : set.tasks) {
    for (const std::size_t resource : task.resources)
      require(set.ceiling(resource) >= task.level(), "a ceiling is above all users");
    require(set.threshold(task) >= task.level(), "a started job is no less urgent");
  }
  for (const tasks::Alarm& alarm : set.alarms) {
    require(alarm.counter < set.counters.size(), "an alarm has a counter");
    const bool counts = alarm.action.kind == tasks::Action::Kind::increment;
    require(alarm.action.target < (counts ? set.counters.size() : set.tasks.size()),
            "an action has a target");
  }
}

}  // namespace

/// An OIL file, and after a line `MORE` the file `more.oil` that it may include.
void fuzz_oil(std::string_view input) {
  if (may_leave_folder(input, "include")) return;
  const auto [first, more] = split_at(input, "\nMORE\n");
  scratch_file("more.oil", more);
  require_valid(tasks::read_oil(scratch_file("in.oil", first), {}, examine));
}

}  // namespace looprig::fuzz
