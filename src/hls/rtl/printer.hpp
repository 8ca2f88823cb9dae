#pragma once

#include <string>
#include <string_view>

#include "hls/rtl/module.hpp"

namespace looprig::hls::rtl {

/// The parts of a module's text that have one shape in both languages.
class Printer {
 public:
  virtual ~Printer() = default;

 protected:
  /// The words of a language.
  struct Syntax {
    std::string_view remark;
    std::string_view indent;  ///< Of a clocked statement.
    std::string_view begin_if;
    std::string_view then;
    std::string_view end_if;
  };

  Printer(const Module& module, const Syntax& syntax) : module_(module), syntax_(syntax) {}

  virtual std::string literal(Word value, int width) const = 0;
  virtual std::string spell(const Bits& bits) const = 0;
  virtual std::string expression(const Net& net) const = 0;
  virtual std::string condition(Bit bit) const = 0;
  virtual std::string assignment(const Net& net) const = 0;
  virtual std::string port(const std::string& name, int width, bool is_input) const = 0;

  /// Without the brackets that a nameless net needs inside a larger expression.
  std::string alone(const Bits& bits) const;
  /// For the end of a line; empty for no comment.
  std::string remark(const std::string& comment) const;
  /// Those after the clock, each with the separator before it.
  std::string ports(char separator) const;
  std::string logic() const;
  /// What happens at a clock edge; empty if nothing does.
  std::string loads() const;

  const Module& module_;

 private:
  std::string conditional(Bit bit, const std::vector<std::string>& statements) const;

  Syntax syntax_;
};

}  // namespace looprig::hls::rtl
