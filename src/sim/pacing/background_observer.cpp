#include "sim/pacing/background_observer.hpp"

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>
#include <utility>

#include "base/diagnostic.hpp"
#include "sim/pacing/ring.hpp"

namespace looprig::sim {
namespace {

constexpr std::size_t fewest_rows = 4;
constexpr std::size_t most_rows = 1 << 17;
/// The thread looks for rows by itself, since waking it would cost the caller a system call.
constexpr std::chrono::milliseconds time_between_looks{10};
constexpr std::chrono::microseconds time_between_looks_for_room{200};

}  // namespace

class BackgroundObserver::Queue {
 public:
  Queue(const Layout& layout, std::size_t bytes)
      : source_(layout),
        layout_(layout),
        shown_(layout.texts.size()),
        ring_(std::clamp(bytes / (sizeof(Head) + layout.row_size * sizeof(double) +
                                  layout.texts.size() * sizeof(std::string)),
                         fewest_rows, most_rows)),
        heads_(ring_.capacity()),
        values_(ring_.capacity() * layout.row_size),
        texts_(ring_.capacity() * layout.texts.size()) {
    for (std::size_t i = 0; i < shown_.size(); ++i) layout_.texts[i].texts = &shown_[i];
  }
  ~Queue() { drain(); }

  /// Its texts are those of the row that is being handed on.
  const Layout& layout() const { return layout_; }

  void start(const ObserverGroup& observers) {
    thread_ = std::thread([this, &observers] { serve(observers); });
  }

  /// Whether there was room at once.
  bool add(double time, std::span<const double> values, RowKind kind) {
    const bool has_room = !ring_.is_full();
    while (ring_.is_full() && !has_failed_)
      std::this_thread::sleep_for(time_between_looks_for_room);
    if (has_failed_) {
      rethrow();
      return has_room;
    }
    const std::size_t slot = ring_.back();
    heads_[slot] = {time, kind};
    std::ranges::copy(values, values_.data() + slot * layout_.row_size);
    for (std::size_t i = 0; i < shown_.size(); ++i)
      texts_[slot * shown_.size() + i] = source_.texts[i].value(values);
    ring_.push();
    return has_room;
  }

  void drain() {
    is_closed_ = true;
    if (thread_.joinable()) thread_.join();
  }

  /// Throws a failure once.
  void rethrow() {
    if (has_failed_ && failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  struct Head {
    double time = 0;
    RowKind kind = RowKind::grid;
  };

  void serve(const ObserverGroup& observers) {
    try {
      for (bool is_last = false; !is_last;) {
        if (ring_.is_empty() && !is_closed_) std::this_thread::sleep_for(time_between_looks);
        is_last = is_closed_;
        for (; !ring_.is_empty(); ring_.pop()) hand_on(ring_.front(), observers);
      }
    } catch (...) {
      failure_ = std::current_exception();
      has_failed_ = true;
    }
  }

  void hand_on(std::size_t slot, const ObserverGroup& observers) {
    for (std::size_t i = 0; i < shown_.size(); ++i)
      shown_[i].fill(texts_[slot * shown_.size() + i]);
    const std::span<const double> values(values_.data() + slot * layout_.row_size,
                                         layout_.row_size);
    observers.row(heads_[slot].time, values, heads_[slot].kind);
  }

  const Layout& source_;
  Layout layout_;
  std::vector<TextColumn::Texts> shown_;
  Ring ring_;
  std::vector<Head> heads_;
  std::vector<double> values_;
  std::vector<std::string> texts_;
  std::atomic<bool> is_closed_ = false;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr failure_;
  std::thread thread_;
};

BackgroundObserver::BackgroundObserver(std::span<Observer* const> observers, std::size_t bytes)
    : observers_(observers), bytes_(bytes) {}

BackgroundObserver::~BackgroundObserver() = default;

void BackgroundObserver::begin(const Layout& layout) {
  queue_ = std::make_unique<Queue>(layout, bytes_);
  observers_.begin_or_abandon(queue_->layout());
  queue_->start(observers_);
}

void BackgroundObserver::row(double time, std::span<const double> values, RowKind kind) {
  stalls_ += queue_->add(time, values, kind) ? 0 : 1;
}

void BackgroundObserver::note(const Findings& findings) {
  queue_->drain();
  observers_.note(findings);
}

void BackgroundObserver::end(Ending ending) {
  queue_->drain();
  try {
    queue_->rethrow();
  } catch (...) {
    observers_.abandon();
    throw;
  }
  observers_.end(ending);
}

}  // namespace looprig::sim
