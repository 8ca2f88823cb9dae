#include <algorithm>
#include <limits>
#include <optional>

#include "hls/schedule/schedule.hpp"

namespace looprig::hls {
namespace {

/// Another shared task, and the fewest cycles between the two begins.
struct Neighbour {
  std::size_t choice = 0;
  int distance = 0;
};

/// A shared task and the cycles in which it may still begin. Such a task starts with its cycle, so
/// all the chained logic between two of them comes down to a distance in cycles.
struct Choice {
  int task = 0;
  int pool = 0;
  int first = 0;
  int last = 0;
  std::vector<Neighbour> earlier = {};
  std::vector<Neighbour> later = {};
};

void link_neighbours(const Graph& graph, Picoseconds budget, std::vector<Choice>& choices) {
  std::vector<std::size_t> choice_of(graph.tasks.size());
  for (std::size_t at = 0; at < choices.size(); ++at) choice_of[choices[at].task] = at;
  for (std::size_t from = 0; from < choices.size(); ++from) {
    std::vector<std::optional<Moment>> ends(graph.tasks.size());
    ends[choices[from].task] = end_of(graph.tasks[choices[from].task], {});
    for (std::size_t index = choices[from].task + 1; index < graph.tasks.size(); ++index) {
      const Task& task = graph.tasks[index];
      std::optional<Moment> ready;
      for (const int before : task.before) ready = std::max(ready, ends[before]);
      if (!ready) continue;
      const Moment begin = earliest_begin(task, *ready, budget);
      if (task.pool == none) {
        ends[index] = end_of(task, begin);
      } else {
        choices[from].later.push_back({choice_of[index], begin.cycle});
        choices[choice_of[index]].earlier.push_back({from, begin.cycle});
      }
    }
  }
}

void narrow(std::vector<Choice>& choices) {
  for (Choice& choice : choices) {
    for (const auto& [other, distance] : choice.earlier) {
      choice.first = std::max(choice.first, choices[other].first + distance);
    }
  }
  for (auto choice = choices.rbegin(); choice != choices.rend(); ++choice) {
    for (const auto& [other, distance] : choice->later) {
      choice->last = std::min(choice->last, choices[other].last - distance);
    }
  }
}

/// How many tasks of each pool are expected in each cycle, if each is anywhere in its window.
class Distribution {
 public:
  Distribution(const std::vector<Choice>& choices, int cycles) {
    for (const Choice& choice : choices) {
      if (choice.pool >= static_cast<int>(sums_.size())) {
        sums_.resize(choice.pool + 1, std::vector<double>(cycles + 1));
      }
      const double share = 1.0 / (choice.last - choice.first + 1);
      for (int cycle = choice.first; cycle <= choice.last; ++cycle) {
        sums_[choice.pool][cycle + 1] += share;
      }
    }
    for (std::vector<double>& sums : sums_) {
      for (int cycle = 0; cycle < cycles; ++cycle) sums[cycle + 1] += sums[cycle];
    }
  }

  /// Of narrowing the choice's window to these cycles.
  double force(const Choice& choice, int first, int last) const {
    // The look-ahead: a third of the change itself counts as there already.
    const double own = (1.0 / (last - first + 1) - 1.0 / (choice.last - choice.first + 1)) / 3;
    return own + mean(choice.pool, first, last) - mean(choice.pool, choice.first, choice.last);
  }

 private:
  double mean(int pool, int first, int last) const {
    return (sums_[pool][last + 1] - sums_[pool][first]) / (last - first + 1);
  }

  std::vector<std::vector<double>> sums_;
};

double total_force(const std::vector<Choice>& choices, const Distribution& distribution,
                   const Choice& choice, int cycle) {
  double force = distribution.force(choice, cycle, cycle);
  for (const auto& [index, distance] : choice.earlier) {
    const Choice& other = choices[index];
    if (cycle - distance < other.last) {
      force += distribution.force(other, other.first, cycle - distance);
    }
  }
  for (const auto& [index, distance] : choice.later) {
    const Choice& other = choices[index];
    if (cycle + distance > other.first) {
      force += distribution.force(other, cycle + distance, other.last);
    }
  }
  return force;
}

/// Fixes the task and cycle of least force. False if none was left to fix.
bool fix_one(std::vector<Choice>& choices, int cycles) {
  const Distribution distribution(choices, cycles);
  double least = std::numeric_limits<double>::infinity();
  Choice* best = nullptr;
  int best_cycle = 0;
  for (Choice& choice : choices) {
    if (choice.first == choice.last) continue;
    for (int cycle = choice.first; cycle <= choice.last; ++cycle) {
      const double force = total_force(choices, distribution, choice, cycle);
      if (force >= least) continue;
      least = force;
      best = &choice;
      best_cycle = cycle;
    }
  }
  if (best == nullptr) return false;
  best->first = best->last = best_cycle;
  return true;
}

}  // namespace

Schedule schedule_force_directed(const Graph& graph, const Constraints& constraints) {
  const int cycles = std::max(constraints.cycles, schedule_list(graph, constraints).cycles);
  const Schedule soonest = schedule_asap(graph, {constraints.budget});
  const Schedule latest = schedule_alap(graph, {constraints.budget, {}, cycles});
  std::vector<Choice> choices;
  for (int index = 0; index < static_cast<int>(graph.tasks.size()); ++index) {
    const int pool = graph.tasks[index].pool;
    if (pool == none) continue;
    choices.push_back({index, pool, soonest.begin[index].cycle, latest.begin[index].cycle});
  }
  link_neighbours(graph, constraints.budget, choices);
  while (fix_one(choices, cycles)) narrow(choices);

  std::vector<int> releases(graph.tasks.size());
  for (const Choice& choice : choices) releases[choice.task] = choice.first;
  return schedule_released(graph, constraints, releases);
}

}  // namespace looprig::hls
