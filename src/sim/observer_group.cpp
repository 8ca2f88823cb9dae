#include "sim/observer_group.hpp"

#include <exception>
#include <utility>

#include "base/diagnostic.hpp"

namespace looprig::sim {

void ObserverGroup::begin(const Layout& layout) {
  for (; begun_ < members_.size(); ++begun_) members_[begun_]->begin(layout);
}

void ObserverGroup::begin_or_abandon(const Layout& layout) {
  try {
    begin(layout);
  } catch (const base::Error&) {
    abandon();
    throw;
  }
}

void ObserverGroup::note(const Findings& findings) const {
  for (Observer* member : std::span(members_).first(begun_)) member->note(findings);
}

void ObserverGroup::end(Ending ending) {
  std::exception_ptr first;
  for (Observer* member : std::span(members_).first(std::exchange(begun_, 0))) {
    try {
      member->end(ending);
    } catch (...) {
      if (!first) first = std::current_exception();
    }
  }
  if (first) std::rethrow_exception(first);
}

void ObserverGroup::abandon() {
  try {
    end(Ending::failed);
  } catch (const base::Error&) {
    return;
  }
}

}  // namespace looprig::sim
