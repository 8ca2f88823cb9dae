#pragma once

#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "modelica/evaluation/context.hpp"

namespace looprig::modelica {

/// The present values of the variables of a function, of a record under construction, or of what
/// an algorithm section assigns.
struct Frame {
  Frame() = default;
  Frame(Instance& own, Frame* around)
      : instance(&own),
        outer(around),
        values(own.components.size()),
        progress(own.components.size(), Progress::waiting) {}

  Instance* instance = nullptr;  ///< Null for an algorithm section.
  Frame* outer = nullptr;        ///< That in which a record's modifiers are evaluated.
  std::vector<Value> values;
  std::vector<Progress> progress;

  // Of an algorithm section.
  std::unordered_map<const Member*, std::size_t> positions;
  std::unordered_set<std::uint32_t> written;  ///< The ids of variable references.
};

bool is_local(const Context& context, const Member& member);
/// The value of a variable of the running function, which gets its initial value if it has none
/// yet; null for any other component.
const Value* find_local(const Context& context, Member& member);

/// What the running algorithm section has for a component that it assigns; otherwise null.
const Value* find_assigned(const Context& context, const Member& member);
/// Replaces the variables in `value` that the running algorithm section assigns.
void read_assigned(const Context& context, Value& value);

/// Gives the context's frame the `given` values of `members`, converted and checked against their
/// declarations. Empty values are replaced by the defaults.
void pass_values(const Context& context, const std::vector<Member*>& members,
                 std::vector<Value>& given, const Span& span);
/// All variables of the context's frame, as a record of this class.
Value record_of(const Context& context, Class& type);

}  // namespace looprig::modelica
