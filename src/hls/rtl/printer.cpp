#include "hls/rtl/printer.hpp"

#include <fmt/core.h>

#include <map>

namespace looprig::hls::rtl {

std::string Printer::alone(const Bits& bits) const {
  const bool is_nameless =
      bits.size() == 1 && !bits[0].is_constant() && module_.nets[bits[0].net].name.empty();
  return is_nameless ? expression(module_.nets[bits[0].net]) : spell(bits);
}

std::string Printer::remark(const std::string& comment) const {
  return comment.empty() ? "" : fmt::format("  {} {}", syntax_.remark, comment);
}

std::string Printer::ports(char separator) const {
  std::string text;
  std::string comment;
  const auto add = [&](const auto& signal, int width, bool is_input) {
    text += fmt::format("{}{}\n{}", separator, remark(comment), port(signal.name, width, is_input));
    comment = signal.comment;
  };
  for (const Net& net : module_.nets) {
    if (net.operation == Operation::port) add(net, net.width, true);
  }
  for (const Output& output : module_.outputs) add(output, width_of(output.value), false);
  return text + remark(comment);
}

std::string Printer::logic() const {
  std::string text;
  for (const Net& net : module_.nets) {
    if (is_source(net) || net.name.empty()) continue;
    if (!net.heading.empty()) text += "\n" + remark(net.heading) + "\n";
    text += fmt::format("  {} {};\n", assignment(net), expression(net));
  }
  return text;
}

std::string Printer::conditional(Bit bit, const std::vector<std::string>& statements) const {
  std::string text;
  for (const std::string& statement : statements) {
    text += fmt::format("{}{}{};\n", syntax_.indent, bit == high ? "" : "  ", statement);
  }
  if (bit == high || text.empty()) return text;
  return fmt::format("{0}{1}{2}{3}\n{4}{0}{5}\n", syntax_.indent, syntax_.begin_if, condition(bit),
                     syntax_.then, text, syntax_.end_if);
}

std::string Printer::loads() const {
  std::vector<Bit> enables;
  std::map<Bit, std::vector<std::string>> statements;
  std::vector<std::string> resets;
  for (const Net& net : module_.nets) {
    if (net.operation != Operation::flip_flops) continue;
    const Bit enable = net.operands.at(0).front();
    if (!statements.contains(enable)) enables.push_back(enable);
    statements[enable].push_back(net.name + " <= " + alone(net.operands[1]));
    if (net.start) resets.push_back(net.name + " <= " + literal(*net.start, net.width));
  }
  std::string text;
  for (const Bit enable : enables) text += conditional(enable, statements[enable]);
  return text + conditional(module_.reset, resets);
}

}  // namespace looprig::hls::rtl
