#include "sim/coupling/crew.hpp"

#include <algorithm>
#include <chrono>

#include "base/cores.hpp"

namespace looprig::sim {
namespace {

constexpr std::uint32_t steps_in_a_survey = 8;
constexpr std::uint32_t steps_between_surveys = 1024;
/// Several times what it costs to wake a thread and to wait for it.
constexpr double worthwhile_saving = 100e-6;

}  // namespace

Crew::~Crew() {
  {
    const std::lock_guard lock(mutex_);
    is_dismissed_ = true;
  }
  offered_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void Crew::step(std::span<Job> jobs, base::Time target) {
  if (pays(jobs)) return share(jobs, target);
  for (Job& job : jobs) run(job, target);
}

bool Crew::pays(std::span<const Job> jobs) const {
  double sum = 0;
  double longest = 0;
  for (const Job& job : jobs) {
    sum += timings_[job.member].seconds;
    longest = std::max(longest, timings_[job.member].seconds);
  }
  return sum - longest > worthwhile_saving &&
         std::ranges::all_of(jobs, [](const Job& job) { return job.side->suits_threads(); });
}

void Crew::run(Job& job, base::Time target) {
  using Clock = std::chrono::steady_clock;
  Timing& timing = timings_[job.member];
  const std::uint32_t phase = timing.steps++ % steps_between_surveys;
  const Clock::time_point began = phase < steps_in_a_survey ? Clock::now() : Clock::time_point{};
  job.arrival = job.side->step(target, job.may_stop);
  if (phase >= steps_in_a_survey) return;
  const double seconds = std::chrono::duration<double>(Clock::now() - began).count();
  timing.least = phase == 0 ? seconds : std::min(timing.least, seconds);
  if (phase + 1 == steps_in_a_survey) timing.seconds = timing.least;
}

void Crew::share(std::span<Job> jobs, base::Time target) {
  const std::size_t wanted = std::min<std::size_t>(jobs.size(), base::usable_cores()) - 1;
  while (workers_.size() < wanted) workers_.emplace_back([this] { work(); });
  std::unique_lock lock(mutex_);
  waiting_ = jobs;
  unfinished_ = jobs.size();
  target_ = target;
  offered_.notify_all();
  take_jobs(lock);
  finished_.wait(lock, [&] { return unfinished_ == 0; });
}

void Crew::take_jobs(std::unique_lock<std::mutex>& lock) {
  while (!waiting_.empty()) {
    Job& job = waiting_.front();
    waiting_ = waiting_.subspan(1);
    const base::Time target = target_;
    lock.unlock();
    run(job, target);
    lock.lock();
    if (--unfinished_ == 0) finished_.notify_one();
  }
}

void Crew::work() {
  std::unique_lock lock(mutex_);
  while (!is_dismissed_) {
    take_jobs(lock);
    offered_.wait(lock, [&] { return is_dismissed_ || !waiting_.empty(); });
  }
}

}  // namespace looprig::sim
