#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <vector>

namespace looprig::rig::sweep {

/// Runs in a worker. It should return soon once `stop` is set, and its answer is then dropped.
using Task = std::function<std::string(std::size_t index, const std::atomic<bool>& stop)>;

struct Delivery {
  std::size_t index = 0;
  std::string bytes = {};
  std::string accident = {};  ///< If the task threw or its process died: how. There are no bytes.
};

struct WorkerOptions {
  int jobs = 0;                               ///< Zero for one on each core.
  bool process_per_task = false;              ///< For tasks that leave traces in their process.
  const std::atomic<bool>* cancel = nullptr;  ///< Tasks that have not ended are then left out.
  std::function<void()> meanwhile = {};  ///< Called on the caller's thread every few milliseconds.
};

/// Does the tasks from 0 to `count` in forked copies of this process, so that they share all that
/// is compiled already, need not be safe for threads, and cannot take the caller down. `receive` is
/// called on the caller's thread, in any order. Throws `base::Error` if no process can be started.
void run_in_workers(std::size_t count, const WorkerOptions& options, const Task& task,
                    const std::function<void(Delivery)>& receive);

/// The answers in the order of the tasks. Throws `base::Error` if one has an accident.
std::vector<std::string> run_in_workers(std::size_t count, int jobs,
                                        const std::function<std::string(std::size_t)>& task);

}  // namespace looprig::rig::sweep
