#include <fmt/core.h>

#include <algorithm>

#include "hls/rtl/printer.hpp"

namespace looprig::hls::rtl {
namespace {

std::string range(int width) { return width == 1 ? "" : fmt::format("[{}:0] ", width - 1); }

class VerilogPrinter : Printer {
 public:
  explicit VerilogPrinter(const Module& module)
      : Printer(module, {"//", "    ", "if (", ") begin", "end"}) {}

  std::string print() && {
    text_ = fmt::format("// {}\nmodule {} (\n  input  wire clk{}\n);\n", module_.comment,
                        module_.name, ports(','));
    for (const Table& table : module_.tables) declare(table);
    sources();
    text_ += logic();
    for (const Instance& instance : module_.instances) instantiate(instance);
    if (const std::string clocked = loads(); !clocked.empty()) {
      text_ += "\n  always @(posedge clk) begin\n" + clocked + "  end\n";
    }
    text_ += '\n';
    for (const Output& output : module_.outputs) {
      text_ += fmt::format("  assign {} = {};\n", output.name, spell(output.value));
    }
    return std::move(text_) + "endmodule\n";
  }

 private:
  std::string literal(Word value, int width) const override {
    return fmt::format("{}'{}{}", width, width == 1 ? 'b' : 'h', hexadecimal(value, width));
  }

  std::string condition(Bit bit) const override { return alone({bit}); }

  std::string assignment(const Net& net) const override {
    return fmt::format("wire {}{} =", range(net.width), net.name);
  }

  std::string port(const std::string& name, int width, bool is_input) const override {
    return fmt::format("  {} wire {}{}", is_input ? "input " : "output", range(width), name);
  }

  std::string spell(Bit lowest, int width) const {
    if (lowest.is_constant()) return literal(lowest.index, 1);
    const Net& net = module_.nets[lowest.net];
    if (net.name.empty()) return "(" + expression(net) + ")";
    if (width == net.width) return net.name;
    if (width == 1) return fmt::format("{}[{}]", net.name, lowest.index);
    return fmt::format("{}[{}:{}]", net.name, lowest.index + width - 1, lowest.index);
  }

  std::string spell(const Run& run) const {
    if (run.kind == Run::Kind::constant) return literal(run.value, run.width);
    if (run.kind == Run::Kind::range) return spell(run.lowest, run.width);
    return fmt::format("{{{}{{{}}}}}", run.width, spell(run.lowest, 1));
  }

  std::string spell(const Bits& bits) const override {
    std::vector<std::string> terms;
    for (const Run& run : runs_of(bits)) terms.push_back(spell(run));
    return terms.size() == 1 ? terms.front() : "{" + wrapped_list(terms, ",") + "}";
  }

  std::string expression(const Net& net) const override {
    if (net.operation == Operation::copy) return alone(net.operands[0]);
    std::vector<std::string> x;
    x.reserve(net.operands.size());
    for (const Bits& operand : net.operands) x.push_back(spell(operand));
    switch (net.operation) {
      case Operation::add: return wrapped_list(x, " +");
      case Operation::subtract: return wrapped_list(x, " -");
      case Operation::multiply: return fmt::format("$signed({}) * $signed({})", x[0], x[1]);
      case Operation::all: return wrapped_list(x, " &");
      case Operation::any: return wrapped_list(x, " |");
      case Operation::differ: return wrapped_list(x, " ^");
      case Operation::invert: return "~" + x[0];
      case Operation::less: return fmt::format("$signed({}) < $signed({})", x[0], x[1]);
      case Operation::equal: return wrapped_list(x, " ==");
      case Operation::select: return x[0] + " ? " + wrapped_list({x[1], x[2]}, " :");
      case Operation::one_hot: return one_hot(x, net.width);
      case Operation::shift_left: return fmt::format("{} << {}", x[0], x[1]);
      case Operation::shift_right: return fmt::format("$signed({}) >>> {}", x[0], x[1]);
      default: return fmt::format("{}[{}]", module_.tables[net.table].name, x[0]);
    }
  }

  static std::string one_hot(const std::vector<std::string>& operands, int width) {
    std::vector<std::string> terms;
    for (std::size_t at = 0; at < operands.size(); at += 2) {
      terms.push_back(fmt::format("({{{}{{{}}}}} & {})", width, operands[at], operands[at + 1]));
    }
    return wrapped_list(terms, " |");
  }

  void declare(const Table& table) {
    text_ += fmt::format("  {}reg {}{} [0:{}];\n",
                         table.in_block_ram ? "(* rom_style = \"block\" *) " : "",
                         range(table.width), table.name, table.words.size() - 1);
    // Yosys takes quadratic time over one long block.
    constexpr std::size_t words_a_line = 4;
    for (std::size_t first = 0; first < table.words.size(); first += words_a_line) {
      text_ += "  initial begin";
      for (std::size_t at = first; at < std::min(first + words_a_line, table.words.size()); ++at) {
        text_ +=
            fmt::format(" {}[{}] = {};", table.name, at, literal(table.words[at], table.width));
      }
      text_ += " end\n";
    }
    text_ += '\n';
  }

  void sources() {
    for (const Net& net : module_.nets) {
      if (!is_source(net) || net.operation == Operation::port) continue;
      text_ +=
          fmt::format("  {} {}{}{};{}\n", net.operation == Operation::flip_flops ? "reg" : "wire",
                      range(net.width), net.name,
                      net.start ? " = " + literal(*net.start, net.width) : "", remark(net.comment));
    }
  }

  void instantiate(const Instance& instance) {
    text_ += fmt::format("\n  {} {} (\n    .clk(clk)", instance.module, instance.name);
    for (const Instance::Link& link : instance.links) {
      text_ += fmt::format(",\n    .{}({})", link.port, module_.nets[link.net].name);
    }
    text_ += "\n  );\n";
  }

  std::string text_;
};

}  // namespace

std::string to_verilog(const Module& module) { return VerilogPrinter(module).print(); }

}  // namespace looprig::hls::rtl
