#pragma once

#include <string>

#include "modelica/evaluation/context.hpp"

/// Completes components as far as that needs values: conditions, sizes, elements and bindings.
namespace looprig::modelica {

/// Makes the instance of the model and, on demand, all below it.
Instance& instantiate_model(Session& session, Class& type, Layers layers);
/// Expands every component that is present, but for those that an expandable connector declares.
void expand_all(Session& session, Instance& instance);

/// False for a conditional component that is switched off.
bool is_present(Session& session, Member& member);
/// The size of one dimension, which needs no other dimension.
std::int64_t extent(Session& session, Member& member, std::size_t dimension);
/// Gives a component its shape, and its variables or elements.
void expand(Session& session, Member& member);
/// The same, with a shape that its dimensions do not give.
void expand_as(Session& session, Member& member, Shape shape);

/// The value of the outermost binding of a primitive component; empty if it has none.
const Value& binding_of(Session& session, Member& member);
/// What a reference to a primitive component stands for.
const Value& value_of(Session& session, Member& member, const Span& use);
/// All components of an instance, as a record.
Value value_of(Session& session, Instance& instance, const Span& use);

/// The part of `layer`'s value that falls to its element. If `lenient`, a scalar serves for all.
Value share_of(const Context& context, const Layer& layer, bool lenient = false);
/// The size that a dimension other than `:` gives, and the type of its subscripts.
std::int64_t size_of(const Context& context, const Dimension& dimension, Type* index = nullptr);

/// Runs `action`, and adds to its error which instance it is about, since many share one text.
template <class Action>
void within(const Instance& instance, Action&& action) {
  try {
    action();
  } catch (base::Error& error) {
    if (instance.name.empty()) throw;
    throw std::move(error).help("this arose in the component " + instance.name);
  }
}

std::string full_name(const Member& member);

}  // namespace looprig::modelica
