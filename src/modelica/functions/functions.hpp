#pragma once

#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "foreign/evaluator.hpp"
#include "modelica/evaluation/context.hpp"
#include "modelica/functions/signature.hpp"

namespace looprig::modelica {

/// Decides what becomes of each call: a constant, an inlined expression, or a call of a function
/// that is compiled once for each shape of its arguments.
class Functions {
 public:
  explicit Functions(Session& session) : session_(session), evaluator_(session.warn) {}

  const Signature& signature(Class& type);

  /// `inputs` are complete and have been checked.
  std::vector<Value> call(const Context& context, const Signature& signature,
                          const std::vector<Value>& inputs, const Span& span);

  /// The results of a compiled function on constants; nothing if it cannot run before the model.
  std::optional<std::vector<Expr>> run(equations::FunctionId id, const std::vector<Expr>& inputs,
                                       bool forced);

  equations::FunctionId destructor_of(Class& object, const Span& span);

 private:
  /// Which constant inputs a compiled function has built in.
  enum class Specialised : std::uint8_t { none, all_but_reals, all };
  using Key = std::vector<std::int64_t>;
  struct Compiled {
    const Signature* signature = nullptr;
    std::vector<Value> inputs = {};  ///< These and the outputs serve for their structure.
    std::vector<Value> outputs = {};
    bool called = false;
    bool calls_doubtful = false;  ///< It calls a function whose purity is not declared.
  };

  Key key_of(const Signature& signature, const std::vector<Value>& inputs,
             Specialised specialised) const;
  std::vector<Value> execute(const Context& context, const Signature& signature,
                             const std::vector<Value>& inputs, std::int64_t work_limit);
  std::vector<Value> interpret(const Context& context, const Signature& signature,
                               const std::vector<Value>& inputs, std::int64_t budget);
  std::optional<std::vector<Value>> try_constant(const Context& context, const Signature& signature,
                                                 const std::vector<Value>& inputs);
  std::optional<std::vector<Value>> try_inline(const Context& context, const Signature& signature,
                                               const std::vector<Value>& inputs);
  std::vector<Value> emit_call(const Context& context, equations::FunctionId id,
                               const std::vector<Value>& inputs, const Span& span);

  std::vector<Value> call_partial_derivative(const Context& context, const Signature& signature,
                                             const std::vector<Value>& inputs, const Span& span);

  equations::FunctionId compile_somehow(const Signature& signature, std::vector<Value> inputs);
  equations::FunctionId compile(const Signature& signature, const std::vector<Value>& inputs,
                                Specialised specialised);
  equations::Function build(equations::FunctionId id, Specialised specialised);
  std::optional<equations::Function::Derivative> compile_derivative(
      equations::FunctionId id, const Signature::Derivative& derivative);

  Session& session_;
  foreign::Evaluator evaluator_;
  std::unordered_map<const Instance*, Signature> signatures_;
  std::int64_t work_limit_ = 0;  ///< Of the running `interpret`.
  std::set<const Signature*> not_interpreted_;
  std::set<Key> not_inlined_;
  std::size_t doubtful_calls_ = 0;
  /// The calls that are being inlined, each with its guard.
  std::vector<std::pair<const Signature*, Expr>> inlining_;
  std::size_t calls_within_one_ = 0;  ///< Inlined since the outermost of those began.
  std::map<Key, equations::FunctionId> ids_;
  std::map<Key, Unresolved> failures_;
  std::map<equations::FunctionId, Compiled> compiled_;
};

}  // namespace looprig::modelica
