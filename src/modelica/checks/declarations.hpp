#pragma once

#include "modelica/instances/classes.hpp"

namespace looprig::modelica {

/// The rules that a class's text must keep by itself.
void check_definition(const syntax::Class& definition);
void check_short_class(const Class& type, const Class& base);
/// `clause` is null for a `model extends`.
void check_base(const Scope& scope, const Class& base, const syntax::Element* clause);
/// Two elements of one name meet through inheritance.
void check_duplicate(const syntax::Element& first, const syntax::Element& second);
/// The rules on all elements of a class together, inherited ones included.
void check_instance(const Instance& instance);
/// The prefixes that the component itself has suit its class and its owner.
void check_component(const Member& member);
void check_lookup_within(Classes& classes, Class& outer, Member& found, const Span& span);
void check_import_source(const Class& source, const Member& imported, const Span& span);
void check_inner(Classes& classes, Member& outer, Member& inner);

}  // namespace looprig::modelica
