#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "parts/can/station.hpp"

namespace looprig::can {
namespace {

using Clock = std::chrono::steady_clock;

/// It holds one frame from outside at a time; the others wait in the adapter's own queue.
class Bridge final : public Station {
 public:
  explicit Bridge(BridgeSettings settings) : settings_(std::move(settings)) {}

  void start(const sim::RunContext& context) override {
    adapter_ = settings_.open();
    context_ = context;
    next_poll_ = context.start;
    poll_ = std::clamp(context.base.nearest(settings_.poll), Time{1},
                       context.stop - context.start + Time{1});
  }
  Time next_event() const override { return next_poll_; }

  Offer update(Time now, std::span<const double> /*values*/) override {
    if (now >= next_poll_) {
      if (settings_.paces) pace(now);
      next_poll_ = now + poll_;
      if (!held_) held_ = adapter_->receive();
    }
    return {.frame = held_.value_or(Frame{}), .pending = held_.has_value(), .acknowledges = true};
  }

  void notify(const Notice& notice) override {
    if (notice.kind == Notice::Kind::received) {
      adapter_->send(notice.frame);
      ++sent_;
    } else if (notice.kind == Notice::Kind::sent || notice.kind == Notice::Kind::error) {
      held_ = adapter_->receive();
      ++received_;
    }
  }

  bool can_restore() const override { return false; }

  void report(sim::Findings& findings) const override {
    std::string text =
        fmt::format("{} frames to {} and {} from it", sent_, settings_.name, received_);
    if (adapter_ && adapter_->faults > 0) {
      text += fmt::format(", {} refused or unreadable", adapter_->faults);
    }
    if (settings_.paces)
      text += fmt::format(", at most {:.3g} ms behind the wall clock", 1e3 * lag_);
    findings.facts.emplace_back("Bridge", text);
  }

 private:
  void pace(Time now) {
    if (now == context_.start) began_ = Clock::now();
    const std::chrono::duration<double> due(context_.base.seconds(now - context_.start));
    std::this_thread::sleep_until(began_ + due);
    lag_ = std::max(lag_, std::chrono::duration<double>(Clock::now() - began_ - due).count());
  }

  BridgeSettings settings_;
  std::unique_ptr<Adapter> adapter_;
  sim::RunContext context_;
  Time poll_;
  Time next_poll_;
  std::optional<Frame> held_;
  Clock::time_point began_;
  double lag_ = 0;
  std::int64_t sent_ = 0;
  std::int64_t received_ = 0;
};

}  // namespace

std::unique_ptr<Station> make_bridge(BridgeSettings settings) {
  return std::make_unique<Bridge>(std::move(settings));
}

}  // namespace looprig::can
