#include "csource/external_calls.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "csource/routines.hpp"
#include "csource/spelling.hpp"

namespace looprig::csource {
namespace {

using ir::Type;
using Argument = ir::External::Argument;

bool is_integral(Type type) { return type == Type::integer || type == Type::boolean; }

std::string_view foreign_type(Type type) {
  return is_integral(type) ? "int" : type == Type::string ? "const char*" : c_type(type);
}

/// A value of the foreign function as one of ours.
std::string taken(Type type, const std::string& value) {
  if (type == Type::string) return fmt::format("keep_text(model, {})", value);
  return type == Type::boolean ? value + " != 0" : value;
}

class CallWriter {
 public:
  explicit CallWriter(const ir::External& external) : external_(external) {
    for (std::size_t i = 0; i < external.arguments.size(); ++i) {
      const Argument& argument = external.arguments[i];
      const std::string name = fmt::format("argument_{}", i);
      argument.length == 0 ? pass_scalar(argument, name) : pass_array(argument, name);
    }
    for (const std::string& text : fortran_texts_) pass("size_t", fmt::format("strlen({})", text));
    if (external.result != Type::none)
      parameters_.push_back(fmt::format("{}* result", c_type(external.result)));
  }

  std::string write(const std::string& name, const std::string& wrapper) const {
    const Type result = external_.result;
    std::string call = fmt::format("{}({})", wrapper, wrapped(passed_, "      "));
    std::string results;
    if (result != Type::none) {
      call = fmt::format("{} const returned = {}", foreign_type(result), call);
      results = fmt::format("  *result = {};\n", taken(result, "returned"));
    }
    const std::string where =
        fmt::format(", in a call of `{}`{}", external_.symbol, place_suffix(external_.place));
    return fmt::format(
        "{} {}({});\n\n{}\nstatic bool {}({}) {{\n{}"
        "  LooprigCall call;\n  begin_call(model, &call);\n"
        "  if (setjmp(call.escape) != 0) return abandon_call(model, {});\n"
        "  {};\n  looprig_set_call(NULL);\n{}{}  return true;\n}}\n",
        foreign_type(result), wrapper, types_.empty() ? "void" : wrapped(types_, "    "),
        comment(external_.symbol), name, wrapped(parameters_, "    "), before_,
        string_literal(where), call, after_, results);
  }

 private:
  void pass(std::string_view type, std::string value) {
    types_.emplace_back(type);
    passed_.push_back(std::move(value));
  }

  void narrow(const std::string& name, const std::string& source, std::size_t count) {
    before_ += fmt::format(
        "  int int_{0}[{1}] = {{0}};\n  if (!narrow_integers(model, int_{0}, {2}, {3})) return "
        "false;\n",
        name, std::max<std::size_t>(count, 1), source, count);
  }

  void pass_scalar(const Argument& argument, const std::string& name) {
    const bool is_fortran = external_.fortran;
    const std::string_view type = is_fortran ? "void*" : foreign_type(argument.type);
    parameters_.push_back(fmt::format(
        "{} {}", c_type(is_integral(argument.type) ? Type::integer : argument.type), name));
    if (argument.type == Type::string) {
      const std::string text = fmt::format("text_of(model, {})", name);
      if (is_fortran) fortran_texts_.push_back(text);
      pass(type, is_fortran ? "(void*)" + text : text);
    } else if (argument.is_size && !is_fortran) {
      pass("size_t", "(size_t)" + name);
    } else if (is_integral(argument.type)) {
      narrow(name, '&' + name, 1);
      pass(type, fmt::format("int_{}{}", name, is_fortran ? "" : "[0]"));
    } else {
      pass(type, is_fortran ? '&' + name : name);
    }
  }

  void pass_array(const Argument& argument, const std::string& name) {
    const std::size_t count = argument.length == ir::External::empty_array ? 0 : argument.length;
    const std::string each = fmt::format("  for (int i = 0; i < {}; ++i) ", count);
    std::string passed = name;
    parameters_.push_back(fmt::format(
        "{}* {}", c_type(is_integral(argument.type) ? Type::integer : argument.type), name));
    if (is_integral(argument.type)) {
      narrow(name, name, count);
      passed = "int_" + name;
    } else if (argument.type == Type::string) {
      if (external_.fortran) {
        throw base::Error("unsupported", "Fortran functions take strings only as scalar inputs",
                          external_.place);
      }
      passed = "text_" + name;
      before_ +=
          fmt::format("  const char* {0}[{1}] = {{\"\"}};\n{2}{0}[i] = text_of(model, {3}[i]);\n",
                      passed, std::max<std::size_t>(count, 1), each, name);
    }
    pass("void*", passed);
    if (!argument.written || passed == name) return;
    after_ += fmt::format("{}{}[i] = {};\n", each, name, taken(argument.type, passed + "[i]"));
  }

  const ir::External& external_;
  std::vector<std::string> parameters_ = {"Model* model"};
  std::vector<std::string> types_;  ///< Of the wrapper's parameters.
  std::vector<std::string> passed_;
  std::vector<std::string> fortran_texts_;  ///< Their lengths are passed last.
  std::string before_;
  std::string after_;
};

}  // namespace

std::string external_call(const Layout& layout, std::uint32_t external) {
  return CallWriter(layout.program.externals[external])
      .write(fmt::format("call_external_{}", external), wrapper_symbol(layout, external));
}

std::string wrapper_symbol(const Layout& layout, std::uint32_t external) {
  return fmt::format("{}_external_{}", layout.identifier, external);
}

}  // namespace looprig::csource
