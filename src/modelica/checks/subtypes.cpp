#include "modelica/checks/subtypes.hpp"

namespace looprig::modelica {
namespace {

constexpr int deepest_comparison = 3;

std::string compare(Classes& classes, Class& candidate, Class& required, int depth);

std::string compare_components(Classes& classes, Member& given, Member& wanted, int depth) {
  if (given.element == wanted.element) return {};
  classes.declare(given);
  classes.declare(wanted);
  if (given.dimensions.size() != wanted.dimensions.size()) {
    return fmt::format("{} has another number of dimensions", wanted.name);
  }
  if (given.flow != wanted.flow) return fmt::format("{} differs in flow or stream", wanted.name);
  const std::string fault = compare(classes, *given.type, *wanted.type, depth + 1);
  return fault.empty() ? fault : fmt::format("in {}, {}", wanted.name, fault);
}

std::string compare(Classes& classes, Class& candidate, Class& required, int depth) {
  if (candidate.core->definition == required.core->definition || depth > deepest_comparison) {
    return {};
  }
  if (candidate.primitive != Base::none || required.primitive != Base::none) {
    const Type given = classes.type_of(candidate);
    const Type wanted = classes.type_of(required);
    if (given.base == wanted.base && is_convertible(given, wanted)) return {};
    return fmt::format("{} is not {}", describe(given), describe(wanted));
  }
  if (candidate.is_function() != required.is_function()) return "only one of them is a function";
  Instance& instance = classes.instance_of(*candidate.core);
  for (Member* wanted : classes.instance_of(*required.core).components) {
    if (wanted->is_protected) continue;
    Member* given = classes.find(instance, wanted->name);
    if (given == nullptr || given->is_protected || given->is_class) {
      return fmt::format("{} has no public component {}", candidate.name(), wanted->name);
    }
    std::string fault = compare_components(classes, *given, *wanted, depth);
    if (!fault.empty()) return fault;
  }
  return {};
}

}  // namespace

std::string subtype_fault(Classes& classes, Class& candidate, Class& required) {
  return compare(classes, candidate, required, 0);
}

}  // namespace looprig::modelica
