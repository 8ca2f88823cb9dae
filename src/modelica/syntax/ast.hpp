#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/source.hpp"

/// The syntax tree of Modelica 3.6. A quoted identifier keeps its quotes, since `'a'` and `a` are
/// different names. Strings have their escapes resolved. Parentheses leave no node.
namespace looprig::modelica::syntax {

struct Expression;
struct NamedArgument;
struct ForIndex;
struct Argument;
struct Element;

/// A dotted name without subscripts, such as a type.
struct Name {
  std::vector<std::string> parts;
  bool global = false;  ///< Written with a leading dot.
  base::Span span;

  bool empty() const { return parts.empty(); }
  std::string text() const;
};

struct ReferencePart {
  std::string name;
  std::vector<Expression> subscripts;
  base::Span span;
};

/// A dotted name whose parts may have subscripts, such as `a[1].b`.
struct Reference {
  std::vector<ReferencePart> parts;
  bool global = false;

  /// Without the subscripts.
  std::string text() const;
};

enum class Operator : std::uint8_t {
  none,
  negate,  ///< Unary `-` and `.-`.
  plus,    ///< Unary `+` and `.+`.
  logical_not,
  add,
  subtract,
  multiply,
  divide,
  power,
  element_add,
  element_subtract,
  element_multiply,
  element_divide,
  element_power,
  less,
  less_equal,
  greater,
  greater_equal,
  equal,
  not_equal,
  logical_and,
  logical_or,
};

/// As it is written, such as `.*` or `and`.
std::string_view spelling(Operator op);

struct Expression {
  enum class Kind : std::uint8_t {
    integer,      ///< `integer`.
    real,         ///< `real`.
    boolean,      ///< `boolean`.
    string,       ///< `text`.
    reference,    ///< `reference`; `time` is one too.
    unary,        ///< `op` on one operand.
    binary,       ///< `op` on two operands.
    conditional,  ///< Condition, then-value, else-value; `elseif` nests in the third.
    range,        ///< Start and stop, or start, step and stop.
    /// `reference(operands, named)`, with `der`, `initial` and `pure` as ordinary names. A
    /// reduction, `sum(e for i in r)`, has one operand and `iterators`.
    call,
    partial_call,  ///< `function reference(named)`, as an argument.
    array,         ///< `{operands}`, or `{operand for iterators}`.
    matrix,        ///< `[a, b; c, d]`; every operand is a `matrix_row`.
    matrix_row,
    tuple,        ///< `(a, , b)`; the gaps are `omitted`. Never exactly one operand.
    omitted,      ///< A gap in a tuple.
    subscripted,  ///< `(e)[i, j]`: the first operand is `e`, the others are the subscripts.
    end,          ///< `end` in a subscript.
    colon,        ///< `:` as a subscript or a dimension.
  };

  Kind kind = Kind::omitted;
  Operator op = Operator::none;
  bool boolean = false;
  std::int64_t integer = 0;
  double real = 0;  ///< Also set for an integer.
  std::string text;
  Reference reference;
  std::vector<Expression> operands;
  std::vector<NamedArgument> named;
  std::vector<ForIndex> iterators;
  base::Span span;
};

struct NamedArgument {
  std::string name;
  Expression value;
  base::Span span;
};

/// `name in range`; without a range it is deduced from the subscripts that use it.
struct ForIndex {
  std::string name;
  std::optional<Expression> range;
  base::Span span;
};

/// `(arguments) = value`, either half of which may be absent. An annotation is one without a value.
struct Modification {
  std::vector<Argument> arguments;
  std::optional<Expression> value;
  bool break_value = false;  ///< `= break`, which removes an inherited value.
  base::Span span;

  bool empty() const { return arguments.empty() && !value && !break_value; }
  /// The first argument with this undotted name, or null.
  const Modification* find(std::string_view name) const;
  /// The value of that argument, or null.
  const Expression* find_value(std::string_view name) const;
};

struct Argument {
  enum class Kind : std::uint8_t {
    modification,     ///< `name modification`; the name may be dotted.
    redeclaration,    ///< `element`, written with `redeclare`, `replaceable` or both; `name` too.
    break_element,    ///< `break name`, in an extends clause only.
    break_connection  ///< `break connect(connection[0], connection[1])`, likewise.
  };

  Kind kind = Kind::modification;
  bool each = false;
  bool final = false;
  Name name;
  Modification modification;
  std::unique_ptr<Element> element;
  std::vector<Expression> connection;
  std::string description;
  base::Span span;
};

/// One arm of an `if` or a `when`. The `else` arm has no condition.
template <typename Item>
struct Branch {
  std::optional<Expression> condition;
  std::vector<Item> body;
};

struct Equation {
  enum class Kind : std::uint8_t {
    equality,  ///< `left = right`.
    connect,   ///< `connect(left, right)`; both are references.
    call,      ///< `left` is the call.
    if_,       ///< `branches`.
    when,      ///< `branches`.
    for_,      ///< `indices` and `body`.
  };

  Kind kind = Kind::equality;
  Expression left;
  Expression right;
  std::vector<Branch<Equation>> branches;
  std::vector<ForIndex> indices;
  std::vector<Equation> body;
  base::Span span;
};

struct Statement {
  enum class Kind : std::uint8_t {
    assignment,  ///< `left := right`; `left` is a reference, or a tuple when `right` is a call.
    call,        ///< `left` is the call.
    if_,         ///< `branches`.
    when,        ///< `branches`.
    for_,        ///< `indices` and `body`.
    while_,      ///< `left` is the condition; `body`.
    break_,
    return_,
  };

  Kind kind = Kind::assignment;
  Expression left;
  Expression right;
  std::vector<Branch<Statement>> branches;
  std::vector<ForIndex> indices;
  std::vector<Statement> body;
  base::Span span;
};

struct Algorithm {
  std::vector<Statement> statements;
  base::Span span;  ///< Of the keyword.
};

/// `external "language" result = function(arguments) annotation(...)`.
struct External {
  std::string language;  ///< Empty when it is left out.
  std::string function;  ///< Empty when the call is left out.
  std::optional<Expression> result;
  std::vector<Expression> arguments;
  Modification annotation;
  base::Span span;
};

enum class Flow : std::uint8_t { none, flow, stream };
enum class Variability : std::uint8_t { none, discrete, parameter, constant };
enum class Causality : std::uint8_t { none, input, output };
enum class Purity : std::uint8_t { none, pure, impure };

enum class Restriction : std::uint8_t {
  class_,
  model,
  record,
  operator_record,
  block,
  connector,
  expandable_connector,
  type,
  package,
  function,
  operator_function,
  operator_,
};

/// As it is written, such as `expandable connector`.
std::string_view spelling(Restriction restriction);

struct EnumerationLiteral {
  std::string name;
  std::string description;
  base::Span span;
};

struct Class {
  enum class Form : std::uint8_t {
    composition,       ///< `model A ... end A`.
    class_extends,     ///< `model extends A(modification) ... end A`.
    short_class,       ///< `type A = causality base[dimensions](modification)`.
    enumeration,       ///< `literals`.
    open_enumeration,  ///< `enumeration(:)`.
    derivative,        ///< `function A = der(base, derivative_inputs)`.
  };

  std::string name;
  Form form = Form::composition;
  Restriction restriction = Restriction::class_;
  Purity purity = Purity::none;
  bool encapsulated = false;
  bool partial = false;
  std::string description;
  Modification annotation;  ///< Without graphics and documentation.

  std::vector<Element> elements;
  std::vector<Equation> equations;  ///< Of all sections, in order.
  std::vector<Equation> initial_equations;
  std::vector<Algorithm> algorithms;
  std::vector<Algorithm> initial_algorithms;
  std::optional<External> external;
  /// The keyword of the first equation section, even an empty one; no file when there is none.
  base::Span equation_section;

  Causality causality = Causality::none;
  Name base;
  std::vector<Expression> dimensions;
  Modification modification;
  std::vector<EnumerationLiteral> literals;
  std::vector<std::string> derivative_inputs;

  /// The folder of a class read from `package.mo`, whose files hold more classes (see Loader).
  std::string folder;
  base::Span span;  ///< Of the name.
};

/// `constrainedby type(modification)`.
struct Constraint {
  Name type;
  Modification modification;
  base::Span span;
};

/// A member of a class. `Real a, b;` gives two, and `import A.{b, c};` gives two.
struct Element {
  enum class Kind : std::uint8_t {
    component,   ///< `type name[dimensions] modification if condition`.
    class_,      ///< `definition`, whose name `name` repeats.
    extends,     ///< `extends type(modification)`.
    import,      ///< `import name = type`; for `import A.B`, `name` is `B`.
    import_all,  ///< `import type.*`.
  };

  Kind kind = Kind::component;
  bool is_protected = false;
  bool redeclare = false;
  bool final = false;
  bool inner = false;
  bool outer = false;
  bool replaceable = false;
  Flow flow = Flow::none;
  Variability variability = Variability::none;
  Causality causality = Causality::none;

  std::string name;
  Name type;
  /// Those after the name and then those after the type: `Real[2] x[3]` has 3, 2.
  std::vector<Expression> dimensions;
  Modification modification;
  std::optional<Expression> condition;
  std::unique_ptr<Class> definition;
  std::unique_ptr<Constraint> constraint;
  std::string description;
  Modification annotation;  ///< Without graphics and documentation.
  base::Span span;          ///< For a component, from its type to its name.
};

/// A file.
struct StoredDefinition {
  std::optional<Name> within;    ///< Present but empty for `within;`.
  std::vector<Element> classes;  ///< Of kind `class_`.
};

}  // namespace looprig::modelica::syntax
