#pragma once

#include <vector>

#include "base/state_archive.hpp"
#include "base/time.hpp"

namespace looprig::logic {

/// The pending events, of which each gate has at most one. So it never grows, and is saved flat.
class Agenda {
 public:
  explicit Agenda(std::size_t gates = 0) : heap_(gates), place_(gates, nowhere) {}

  base::Time next() const { return size_ > 0 ? heap_[0].time : base::Time::never(); }
  bool has(std::uint32_t gate) const { return place_[gate] != nowhere; }

  void add(std::uint32_t gate, base::Time time) { put(size_++, {time, gate}); }

  void cancel(std::uint32_t gate) {
    const std::uint32_t hole = place_[gate];
    place_[gate] = nowhere;
    if (hole != --size_) put(hole, heap_[size_]);
  }

  /// Removes an earliest event, and returns its gate.
  std::uint32_t take() {
    const std::uint32_t gate = heap_[0].gate;
    cancel(gate);
    return gate;
  }

  void archive(base::StateArchive& archive) {
    archive(size_, place_);
    archive.bytes(heap_.data(), size_ * sizeof(Event));
  }

 private:
  struct Event {
    base::Time time;
    std::uint64_t gate = 0;
  };
  static constexpr std::uint32_t nowhere = ~0U;

  /// Moves the hole up or down a binary heap until the event fits it.
  void put(std::uint32_t hole, Event event) {
    for (; hole > 0 && event.time < heap_[(hole - 1) / 2].time; hole = (hole - 1) / 2) {
      fill(hole, heap_[(hole - 1) / 2]);
    }
    for (std::uint32_t child = 2 * hole + 1; child < size_; child = 2 * hole + 1) {
      if (child + 1 < size_ && heap_[child + 1].time < heap_[child].time) ++child;
      if (event.time <= heap_[child].time) break;
      fill(hole, heap_[child]);
      hole = child;
    }
    fill(hole, event);
  }

  void fill(std::uint32_t hole, Event event) {
    heap_[hole] = event;
    place_[event.gate] = hole;
  }

  std::vector<Event> heap_;
  std::vector<std::uint32_t> place_;
  std::uint32_t size_ = 0;
};

}  // namespace looprig::logic
