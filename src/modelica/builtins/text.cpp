#include "modelica/evaluation/text.hpp"

#include <algorithm>

#include "modelica/builtins/builtins.hpp"
#include "modelica/evaluation/known.hpp"

namespace looprig::modelica {
namespace {

enum Option : std::uint8_t { minimum_length = 1, left_justified, significant_digits, format };

Expr known(const BuiltinCall& call, std::size_t i, Base base) {
  return call.context.session.known->require(call.scalar(i, base), call.arguments[i]->span,
                                             "this argument");
}

struct Padding {
  std::size_t length = 0;
  bool left = true;

  Expr apply(Pool& pool, std::string text) const {
    if (text.size() < length) text.insert(left ? text.size() : 0, length - text.size(), ' ');
    return pool.string(text);
  }
};

Expr conversion_of(const BuiltinCall& call, Type type, const Padding& padding) {
  Pool& pool = call.pool();
  if (call.has(format)) {
    const Expr given = call.scalar(format, Base::string);
    if (pool.is_constant(given) && !is_conversion(pool.text(given))) {
      fail(call.arguments[format]->span, "invalid-argument", "this is no format for a number");
    }
    return given;
  }
  std::string text;
  if (padding.length > 0) text = (padding.left ? "-" : "") + std::to_string(padding.length);
  if (type.is(Base::integer) && !call.has(significant_digits)) return pool.string(text + "d");
  const std::int64_t digits =
      call.has(significant_digits) ? call.known_integer(significant_digits) : 6;
  return pool.string(fmt::format("{}.{}g", text, std::clamp<std::int64_t>(digits, 0, 99)));
}

Expr text_of(const BuiltinCall& call, Type type, Expr cell, const Padding& padding) {
  Pool& pool = call.pool();
  if (type.is(Base::boolean)) {
    return pool.select(cell, padding.apply(pool, "true"), padding.apply(pool, "false"));
  }
  if (type.is(Base::enumeration)) {
    std::vector<Expr> operands = {pool.subtract(cell, pool.integer(1))};
    for (const auto& literal : type.of->definition->literals) {
      operands.push_back(padding.apply(pool, literal.name));
    }
    return pool.make(Kind::pick, ir::Type::string, operands);
  }
  if (call.has(significant_digits)) cell = pool.to_real(cell);
  return format_number(pool, cell, conversion_of(call, type, padding));
}

Value string(const BuiltinCall& call) {
  Value value = call.value(0);
  if (value.type.is(Base::string)) return value;
  if (!value.type.is_number() && !value.type.is(Base::boolean) &&
      !value.type.is(Base::enumeration)) {
    call.refuse(0, "a number, a Boolean or an enumeration", value);
  }
  Padding padding;
  if (call.has(minimum_length)) {
    padding.length = std::clamp<std::int64_t>(call.known_integer(minimum_length), 0, 9999);
  }
  if (call.has(left_justified)) {
    padding.left = !call.pool().is_zero(known(call, left_justified, Base::boolean));
  }
  for (Expr& cell : value.cells) cell = text_of(call, value.type, cell, padding);
  value.type = {Base::string};
  return value;
}

Value ordinal(const BuiltinCall& call) {
  Value value = call.value(0);
  if (!value.type.is(Base::enumeration)) call.refuse(0, "an enumeration", value);
  value.type = {Base::integer};
  return value;
}

Value instance_name(const BuiltinCall& call) {
  const Session& session = call.context.session;
  const std::string& model = session.instances.front()->type->name();
  const std::string& path = call.context.scope->instance->name;
  return Value::scalar(Base::string, call.pool().string(path.empty() ? model : model + "." + path));
}

Value load_resource(const BuiltinCall& call) {
  const std::string uri = call.pool().text(known(call, 0, Base::string));
  const std::optional<std::string> path = call.context.session.loader.resolve_uri(uri);
  if (!path) fail(call.span, "unknown-resource", "the package in {} is not known", uri);
  return Value::scalar(Base::string, call.pool().string(*path));
}

constexpr Builtin builtins[] = {
    {"String", "value minimumLength leftJustified significantDigits format", 1, string},
    {"Integer", "e", 1, ordinal},
    {"getInstanceName", "", 0, instance_name},
    {"loadResource", "uri", 1, load_resource},
};

}  // namespace

std::span<const Builtin> text_builtins() { return builtins; }

}  // namespace looprig::modelica
