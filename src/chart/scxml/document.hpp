#pragma once

#include <map>
#include <set>

#include "chart/model.hpp"
#include "chart/tree/section.hpp"

namespace looprig::chart::scxml {

using tree::Property;
using tree::Section;

/// An SCXML file whose elements and attributes have been checked.
class Document {
 public:
  explicit Document(const std::string& path);
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;

  /// Its elements are named without a prefix. Those of other namespaces, which editors use for
  /// their layout, are gone; within executable content they are refused.
  const Section& root() const { return root_; }

  /// The text of a `<script>` or `<data>`, from the file `src` if it names one; null if none.
  const Property* content_of(const Section& element);

  /// The names of all events that the document raises or sends to itself.
  const std::set<std::string>& own_events() const { return own_events_; }
  /// Those that transitions wait for, without a trailing `.*`.
  const std::set<std::string>& descriptors() const { return descriptors_; }

 private:
  void check(Section& element, const std::map<std::string_view, std::string_view>& namespaces);
  void note_events(const Section& element);

  tree::Storage storage_;
  Section root_;
  std::map<const Section*, Property> included_;
  std::set<std::string> own_events_;
  std::set<std::string> descriptors_;
};

/// Those of a transition's `event`, without a trailing `.*`. The wildcard is empty.
std::vector<std::string> descriptors_of(const Section& transition);
/// Whether an event matches a descriptor, token by token.
bool matches(std::string_view descriptor, std::string_view event);
bool is_state(const Section& element);

base::Error invalid(std::string message, const base::Span& span);
/// Throws if the attribute is missing.
const Property& required(const Section& element, std::string_view attribute);

}  // namespace looprig::chart::scxml
