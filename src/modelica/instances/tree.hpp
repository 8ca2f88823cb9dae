#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "modelica/syntax/ast.hpp"
#include "modelica/value.hpp"

/// The instance tree. Its nodes are made and completed on demand, and `Classes` owns them all.
namespace looprig::modelica {

struct Instance;
struct Member;
struct Scope;

/// A step from the value in a modifier to the part of it that one element or field receives.
struct Selector {
  const Selector* before = nullptr;
  std::int64_t index = 0;  ///< From 0, among `size`.
  std::int64_t size = 0;
  std::string_view field = {};  ///< If not empty, this and not an index.
};

/// One declaration or modifier of an element. An element has a list of them, outermost first.
struct Layer {
  const syntax::Element* declaration = nullptr;
  const syntax::Modification* modification = nullptr;
  /// What it was written in. Without either of the above, it stands for the rest of the dotted
  /// name, from `next_part` on.
  const syntax::Argument* argument = nullptr;
  const syntax::Modification* origin = nullptr;  ///< The whole modification that it is a part of.
  Scope* scope = nullptr;                        ///< Where its names are looked up.
  const Selector* selector = nullptr;
  const Selector* selector_for_each = nullptr;  ///< Without the indices of the nearest array.
  std::uint16_t rank = 0;  ///< Orders layers: it rises with the depth of inheritance.
  std::uint8_t next_part = 0;
  std::uint8_t skipped = 0;  ///< Leading dimensions that were added after it was written.
  bool final = false;
  bool whole = false;         ///< It is a field's share of a record's value.
  bool constraining = false;  ///< It comes from a constraining type.

  static Layer of(const syntax::Modification& modification, Scope* scope) {
    return {.modification = &modification, .origin = &modification, .scope = scope};
  }
  bool has_value() const {
    return modification != nullptr && (modification->value || modification->break_value);
  }
  /// Null for a modifier without a value.
  const syntax::Expression* value() const {
    return modification != nullptr && modification->value ? &*modification->value : nullptr;
  }
  Span span() const {
    if (argument != nullptr) return argument->span;
    return declaration != nullptr ? declaration->span : modification->span;
  }
};
using Layers = std::vector<Layer>;

struct Dimension {
  const syntax::Expression* size = nullptr;
  Scope* scope = nullptr;
};

/// A class as some scope sees it: after redeclarations, and with its modifiers.
struct Class {
  const syntax::Class* definition = nullptr;
  Scope* enclosing = nullptr;
  Member* member = nullptr;
  Class* replaced = nullptr;  ///< What a `model extends` extends.
  Class* base = nullptr;      ///< What a short class, or one as simple, is defined as.
  Class* core = nullptr;      ///< The end of the chain of `base`.

  // Gathered along that chain.
  Layers layers = {};
  std::vector<Dimension> dimensions = {};
  Base primitive = Base::none;
  syntax::Causality causality = syntax::Causality::none;
  bool connector = false;
  bool expandable = false;
  bool partial = false;

  bool modified = false;  ///< It has modifiers beyond those of `base`.
  bool checked = false;
  Instance* instance = nullptr;               ///< For looking names up in; see `instance_of`.
  std::vector<std::string_view> fields = {};  ///< The components of a core that has an instance.

  const std::string& name() const { return definition->name; }
  syntax::Restriction restriction() const { return definition->restriction; }
  bool is_function() const {
    return restriction() == syntax::Restriction::function ||
           restriction() == syntax::Restriction::operator_function;
  }
  bool is_record() const {
    return core->restriction() == syntax::Restriction::record ||
           core->restriction() == syntax::Restriction::operator_record;
  }
  std::optional<std::size_t> field_position(std::string_view wanted) const {
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (fields[i] == wanted) return i;
    }
    return std::nullopt;
  }
};

/// Orders from the least to the most restricted, so that the stricter of two is their maximum.
using Variability = syntax::Variability;

enum class Progress : std::uint8_t { waiting, working, done };

/// A component or a class within an instance.
struct Member {
  std::string_view name;
  Instance* owner = nullptr;
  const syntax::Element* element = nullptr;  ///< The declaration in force; null for a stored class.
  Scope* scope = nullptr;                    ///< Of that declaration.
  /// All declarations and modifiers. `Classes::declare` leaves only the modifiers in force.
  Layers layers = {};
  Class* type = nullptr;  ///< The class itself, or that of the component.
  bool is_class = false;
  bool is_protected = false;
  bool removed = false;  ///< By `break`.
  bool listed = false;
  Progress resolving = Progress::waiting;
  std::uint32_t position = 0;  ///< In `Instance::components`.

  // Of a component, once declared. The prefixes include those of its class and its owner.
  const syntax::Element* original = nullptr;
  Scope* original_scope = nullptr;
  std::vector<Dimension> dimensions = {};
  Variability variability = Variability::none;
  syntax::Causality causality = syntax::Causality::none;
  syntax::Flow flow = syntax::Flow::none;
  bool inner = false;
  bool outer = false;
  bool evaluate = false;     ///< It has `Evaluate = true`.
  Member* target = nullptr;  ///< The inner that an outer stands for.

  // Of a component, once expanded.
  Progress condition = Progress::waiting;
  Progress expansion = Progress::waiting;
  Progress bound = Progress::waiting;
  bool present = true;
  Shape shape = {};
  std::vector<Type> index_types = {};  ///< Empty if all are Integer.
  std::vector<Instance*> elements = {};
  Value variables = {};
  Value binding = {};
  const Value* value = nullptr;  ///< Which of the two a reference to it stands for.

  Span span() const { return element != nullptr ? element->span : type->definition->span; }
  bool is_primitive() const { return type->primitive != Base::none; }
};

/// What is known of a class's text, whatever it is part of.
struct Index {
  std::unordered_map<std::string_view, std::uint32_t> positions;  ///< In `elements`.
  std::vector<const syntax::Element*> imports;
  bool checked = false;
};

/// The text of one class, as the whole or an inherited part of an instance.
struct Scope {
  Class* type = nullptr;  ///< Null for the top level.
  const syntax::Class* definition = nullptr;
  const Index* index = nullptr;
  Scope* enclosing = nullptr;
  Instance* instance = nullptr;
  Scope* derived = nullptr;
  const syntax::Element* clause = nullptr;  ///< The `extends` that brought it in.
  std::vector<Member*> members = {};        ///< One for each element; null for those without.
  std::vector<Scope*> bases = {};
  bool repeated = false;  ///< The instance inherits this text by another way too.
};

struct Instance {
  Class* type = nullptr;
  Scope* root = nullptr;
  Instance* parent = nullptr;
  Member* component = nullptr;  ///< Null for a class's own instance, and for the model.
  std::string name = {};
  std::vector<Member*> components = {};  ///< In the order of declaration.
  std::uint16_t depth = 0;
  bool in_model = false;  ///< Its variables are those of the flat model.
  bool in_connector = false;
  bool is_port = false;  ///< It is the model, or a public connector or record of a port.
  std::uint32_t origin = equations::absent;  ///< Its position in `Model::components`.
  std::uint32_t cardinality = 0;             ///< How often a connector is connected.

  // What it extends that is no composition.
  Class* simple_base = nullptr;
  const syntax::Modification* simple_modification = nullptr;
  bool external_object = false;
};

/// Calls `visit` on each class text of an instance, bases first.
template <class Visit>
void for_each_scope(Scope& scope, Visit&& visit) {
  for (Scope* base : scope.bases) for_each_scope(*base, visit);
  if (!scope.repeated) visit(scope);
}

}  // namespace looprig::modelica
