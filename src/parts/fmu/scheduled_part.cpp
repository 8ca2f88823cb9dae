#include "parts/fmu/common_part.hpp"

namespace looprig::fmu {
namespace {

/// Scheduled Execution. Each microstep runs one partition to its end, the most urgent first, and in
/// no simulated time.
class ScheduledPart final : public CommonPart {
 public:
  using CommonPart::CommonPart;

  bool enter(sim::Time now, bool terminal) override {
    at_.now = now;
    at_.is_idle = terminal;
    return true;
  }

  bool fire() override { return true; }

  sim::Commit commit() override {
    if (clocks_.lower()) return sim::Commit::unsettled;
    if (at_.is_idle || !clocks_.is_due(at_.now)) return sim::Commit::settled;
    const bool has_run = perform(send_smooth_) && perform(send_discrete_) &&
                         clocks_.activate_next(*instance_, at_.now) && perform(fetch_outputs_) &&
                         clocks_.close(*instance_, at_.now);
    return has_run ? sim::Commit::unsettled : sim::Commit::failed;
  }

 private:
  struct Position {
    sim::Time now;
    bool is_idle = false;
  };

  void archive_own(base::StateArchive& archive) override {
    CommonPart::archive_own(archive);
    archive(at_);
  }

  Position at_;
};

}  // namespace

std::unique_ptr<FmuPart> make_scheduled_part(Ingredients ingredients) {
  return std::make_unique<ScheduledPart>(std::move(ingredients));
}

}  // namespace looprig::fmu
