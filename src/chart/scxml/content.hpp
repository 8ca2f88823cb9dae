#pragma once

#include <span>

#include "chart/scxml/document.hpp"
#include "chart/scxml/script.hpp"

namespace looprig::chart::scxml {

/// Compiles executable content and guards. What ECMAScript or the recommendation would reject at
/// run time becomes the event `error.execution`, and a warning.
class Content {
 public:
  /// The chart's events are known, and sorted by `event_order`.
  Content(Chart& chart, Document& document, Script& script);

  /// The children of `<onentry>`, `<onexit>` or `<transition>`. An error ends them.
  void append_block(const Section& parent, Block& block);
  /// One `<script>` or `<data>`.
  void append_element(const Section& element, Block& block);
  /// Of a transition: its events and its condition.
  ExprId guard(const Section& transition);

  EventId event_named(const std::string& name) const;
  /// The expression of a `<data>` or `<assign>`, if it has one.
  std::optional<syntax::Node> value_of(const Section& element);
  const std::vector<base::Diagnostic>& warnings() const { return warnings_; }

 private:
  void append_all(std::span<const Section> elements, Block& block);
  void append(const Section& element, Block& block);
  void append_if(const Section& clause, std::span<const Section> rest, Block& block);
  Statement send(const Section& element);
  ExprId condition(const Property& source);
  std::optional<std::string> text_of(const Section& element, const std::string& attribute);
  std::uint32_t label_of(const std::string& name);
  Statement raise_error(const ExecutionError& error);

  Chart* chart_;
  Terms terms_;
  Document* document_;
  Script* script_;
  std::map<std::string, std::uint32_t> labels_;
  std::vector<base::Diagnostic> warnings_;
  bool may_fail_ = false;
};

/// Token by token, so that the events that a descriptor matches are neighbours.
bool event_order(const std::string& a, const std::string& b);

}  // namespace looprig::chart::scxml
