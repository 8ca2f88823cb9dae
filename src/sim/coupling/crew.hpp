#pragma once

#include <condition_variable>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "sim/stepped.hpp"

namespace looprig::sim {

/// Steps parts that do not depend on each other. It times them now and then, and uses threads only
/// where that saves more than waking them costs. The results are the same either way.
class Crew {
 public:
  struct Job {
    Stepped* side = nullptr;
    std::size_t member = 0;
    bool may_stop = false;
    Stepped::Arrival arrival = {};
  };

  explicit Crew(std::size_t member_count) : timings_(member_count) {}
  ~Crew();

  void step(std::span<Job> jobs, base::Time target);

 private:
  struct Timing {
    std::uint32_t steps = 0;
    double least = 0;    ///< In seconds, in the present survey.
    double seconds = 0;  ///< As the last survey found.
  };

  bool pays(std::span<const Job> jobs) const;
  void run(Job& job, base::Time target);
  void share(std::span<Job> jobs, base::Time target);
  void take_jobs(std::unique_lock<std::mutex>& lock);
  void work();

  std::vector<Timing> timings_;
  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable offered_;
  std::condition_variable finished_;
  std::span<Job> waiting_;
  std::size_t unfinished_ = 0;
  base::Time target_;
  bool is_dismissed_ = false;
};

}  // namespace looprig::sim
