#pragma once

#include <span>
#include <vector>

#include "sim/observer.hpp"

namespace looprig::sim {

/// Several observers, each of which is ended once if it has begun, whichever of them fails.
class ObserverGroup {
 public:
  explicit ObserverGroup(std::span<Observer* const> members)
      : members_(members.begin(), members.end()) {}

  bool is_empty() const { return members_.empty(); }
  /// Whether any has begun and is still to be ended.
  bool is_open() const { return begun_ > 0; }

  /// If one throws, those before it are still to be ended.
  void begin(const Layout& layout);
  /// For the `begin` of an observer, which no master ends after it has thrown.
  void begin_or_abandon(const Layout& layout);

  void row(double time, std::span<const double> values, RowKind kind) const {
    for (Observer* member : members_) member->row(time, values, kind);
  }
  void note(const Findings& findings) const;

  /// Ends all that have begun, and then throws the first error among them.
  void end(Ending ending);
  /// Ends them as `failed` and drops their errors, for a caller that has one of its own to throw.
  void abandon();

 private:
  std::vector<Observer*> members_;
  std::size_t begun_ = 0;
};

}  // namespace looprig::sim
