#include "parts/can/traffic.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::can {

Traffic::Traffic(std::size_t messages) : tallies_(messages + 512) {}

void Traffic::note(const Medium::Delivery& delivery, Time now) {
  const auto rank_of = [](const Tally& tally) { return tally.first.rank(); };
  const auto end = tallies_.begin() + static_cast<std::ptrdiff_t>(used_);
  const auto tally =
      std::ranges::lower_bound(tallies_.begin(), end, delivery.frame.rank(), {}, rank_of);
  if (tally == end || rank_of(*tally) != delivery.frame.rank()) {
    if (end == tallies_.end()) return;
    std::move_backward(tally, end, end + 1);
    *tally = {.first = delivery.frame, .first_end = now};
    ++used_;
  }
  ++tally->frames;
  tally->last_end = now;
  tally->longest_delay = std::max(tally->longest_delay, delivery.delay);
}

sim::Findings::Table Traffic::table(const Database& database, const base::TimeBase& base) const {
  sim::Findings::Table table = {
      used_ < tallies_.size() ? "Messages" : fmt::format("The first {} identifiers", used_),
      {"Identifier", "Message", "Frames", "Mean period (ms)", "Longest delay (ms)"}};
  for (const Tally& tally : std::span(tallies_).first(used_)) {
    const Frame& frame = tally.first;
    const Message* message = database.find(frame.id, frame.extended);
    const double span = 1e3 * base.seconds(tally.last_end - tally.first_end);
    table.rows.push_back(
        {fmt::format("{:0{}X}{}", frame.id, frame.extended ? 8 : 3, frame.remote ? " remote" : ""),
         message != nullptr ? message->name : "", std::to_string(tally.frames),
         tally.frames > 1 ? fmt::format("{:.3f}", span / static_cast<double>(tally.frames - 1))
                          : "",
         fmt::format("{:.3f}", 1e3 * base.seconds(tally.longest_delay))});
  }
  return table;
}

void Traffic::archive(base::StateArchive& archive) {
  archive(used_);
  archive.bytes(tallies_.data(), used_ * sizeof(Tally));
}

}  // namespace looprig::can
