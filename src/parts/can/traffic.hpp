#pragma once

#include <vector>

#include "parts/can/database.hpp"
#include "parts/can/medium.hpp"
#include "sim/findings.hpp"

namespace looprig::can {

/// Counts the frames of each identifier, in a table of fixed size.
class Traffic {
 public:
  /// It has room for so many messages, and for some hundred unknown ones.
  explicit Traffic(std::size_t messages);

  void note(const Medium::Delivery& delivery, Time now);
  sim::Findings::Table table(const Database& database, const base::TimeBase& base) const;
  void archive(base::StateArchive& archive);

 private:
  struct Tally {
    Frame first;
    std::int64_t frames = 0;
    Time first_end = {};
    Time last_end = {};
    Time longest_delay = {};
  };

  std::vector<Tally> tallies_;  ///< The first `used_` are in the order of priority.
  std::size_t used_ = 0;
};

}  // namespace looprig::can
