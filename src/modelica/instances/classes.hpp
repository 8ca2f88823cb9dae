#pragma once

#include <deque>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "modelica/instances/tree.hpp"
#include "modelica/syntax/loader.hpp"

namespace looprig::modelica {

/// Owns the instance tree, and does all for it that needs no evaluation: lookup, inheritance,
/// redeclaration and the passing on of modifiers.
class Classes {
 public:
  struct Found {
    Member* member = nullptr;
    bool enclosing = false;  ///< It lies outside the class in which the search began.
  };

  Classes(syntax::Loader& loader, base::Reporter warn);

  Scope& top() { return *top_.root; }
  /// `Real`, `StateSelect` and the like, or null.
  Member* predefined(std::string_view name);

  /// The element of an instance, or null.
  Member* find(Instance& instance, std::string_view name);
  /// What a simple name means in a scope.
  Found lookup(Scope& scope, std::string_view name, const Span& span, bool inherited = true);
  /// The first part of a name, which must exist.
  Found lookup_first(Scope& scope, std::string_view name, bool global, const Span& span,
                     bool inherited = true);
  /// The element `name` in `Class.name`, which must exist and be accessible.
  Member& lookup_within(Class& outer, std::string_view name, const Span& span);
  /// The same for `component.name`.
  Member& lookup_within(Instance& outer, std::string_view name, const Span& span);
  Class& lookup_class(Scope& scope, const syntax::Name& name, bool inherited = true);
  /// The inner element that an outer one stands for; any other element is itself.
  Member& actual(Member& member);

  Class& class_of(Member& member);
  /// Settles the class, dimensions, prefixes and modifiers of a component.
  void declare(Member& member);
  Type type_of(Class& type);
  /// The instance in which the names of a package, a function or any other class are looked up.
  Instance& instance_of(Class& type);
  /// Fills in `instance`, whose `type` is set. `layers` include those of that class.
  Instance& instantiate(Instance instance, std::span<const Layer> layers);
  /// Adds a copy of the component `model` to an instance, which does not declare it.
  Member& add_component(Instance& instance, std::string_view name, Member& model);

  const Selector* select(const Selector& selector) { return &selectors_.emplace_back(selector); }
  std::vector<std::string> names_in(Instance& instance);
  /// The name from the top level.
  static std::string full_name(const Class& type);

 private:
  void predefine(std::string name, Base base, const std::vector<std::string>& literals = {});
  const Index& index_of(const syntax::Class& definition);
  Member& add_stored(Scope& scope, const syntax::Class& definition);
  Member* find_stored(Scope& scope, std::string_view name);
  Member* find_in(Scope& scope, std::string_view name, bool inherited = true);
  Member* find_imported(Scope& scope, std::string_view name, const Span& span);
  Member& resolve_import(const syntax::Name& name);
  void add_names(Scope& scope, std::vector<std::string>& names);
  Member& add_missing_inner(Member& outer, Instance& model);

  Class& make_class(Member& member, std::span<const Layer> layers);
  void complete(Class& type);
  void collect(Scope& scope, std::span<const Layer> layers, std::uint16_t rank, bool is_protected);
  void add_element(Scope& scope, std::size_t position, std::uint16_t rank, bool is_protected);
  void inherit(Scope& scope, Class& base, const syntax::Element* clause, std::uint16_t rank,
               bool is_protected);
  void distribute(Scope& scope, std::span<const Layer> layers, std::uint16_t rank);
  Scope& add_scope(Class& core, Instance& instance);

  syntax::Loader& loader_;
  base::Reporter warn_;
  Instance top_;
  std::deque<syntax::Class> predefined_definitions_;
  std::unordered_map<std::string_view, Member*> predefined_;
  std::unordered_map<const syntax::Class*, Index> indices_;
  /// Members that no element declares, and null for names that have been sought in vain.
  std::unordered_map<const Scope*, std::map<std::string, Member*, std::less<>>> added_;
  std::deque<Class> classes_;
  std::deque<Instance> instances_;
  std::deque<Scope> scopes_;
  std::deque<Member> members_;
  std::deque<Selector> selectors_;
};

}  // namespace looprig::modelica
