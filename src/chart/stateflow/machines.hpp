#pragma once

#include "chart/stateflow/diagram.hpp"
#include "chart/stateflow/reading.hpp"

namespace looprig::chart::stateflow {

/// What stays the same in all passes over a file.
struct Setup {
  const simulink::File& file;
  Object& machine;
  Diagram& diagram;
  std::vector<Object*> charts;  ///< Each after those that feed it.
  /// One chart runs without the diagram around it.
  bool is_alone = false;

  /// The signals at an input, or at the trigger for an empty name; none if it is a port.
  std::vector<Origin> origins(const Object& chart, std::string_view input) const;
  /// The data, message or event of another chart at which a signal starts; null if none.
  Object* producer(const Origin& origin) const;
  /// With the names of its states, and of its chart if there are several.
  std::string name_of(const Object& object) const;
};

/// Adds the states, events and data of all charts, then their actions and transitions.
void declare_charts(Reading& reading, const Setup& setup);
void compile_chart(Reading& reading, Object& chart);

/// Adds what the charts' inputs, outputs and triggers do. `compile` runs in between, once sending
/// an output event has a meaning.
void wire_charts(Reading& reading, const Setup& setup, const std::function<void()>& compile);

/// A chart's own members of one kind and scope, in the order of their ports.
std::vector<Object*> members_of(const Object& chart, Object::Kind kind, std::string_view scope);

}  // namespace looprig::chart::stateflow
