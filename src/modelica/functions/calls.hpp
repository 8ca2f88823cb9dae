#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "modelica/evaluation/context.hpp"
#include "modelica/functions/signature.hpp"

namespace looprig::modelica {

struct Arguments {
  std::vector<Value> positional;
  std::vector<std::pair<std::string_view, Value>> named = {};
};

/// All results of a call of a function, a built-in function or a constructor.
std::vector<Value> evaluate_call(const Context& context, const syntax::Expression& call);
/// A call that stands alone, for its effects.
void execute_call(const Context& context, const syntax::Expression& call);
Value evaluate_partial_call(const Context& context, const syntax::Expression& call);

/// Whether the arguments suit the inputs in number, names, types and dimensions.
bool accepts(Classes& classes, const Signature& signature, const Arguments& arguments);

/// Calls a function or a record's default constructor; once for each element where arguments have
/// more dimensions than their inputs. `bound` holds inputs that a partial call has given.
std::vector<Value> call_class(const Context& context, Class& type, Arguments arguments,
                              const Span& span, const Value* bound = nullptr);

}  // namespace looprig::modelica
