#include <fmt/core.h>

#include <algorithm>

#include "hls/rtl/printer.hpp"

namespace looprig::hls::rtl {
namespace {

constexpr std::string_view context = R"(library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

)";

constexpr std::string_view truth_function = R"(  function truth(holds : boolean) return std_logic is
  begin
    if holds then
      return '1';
    end if;
    return '0';
  end function;

)";

std::string type(int width, bool is_plain = false) {
  if (width == 1) return "std_logic";
  return fmt::format("{}({} downto 0)", is_plain ? "std_logic_vector" : "signed", width - 1);
}

/// One bit is a `std_logic`, and more are a `signed`.
class VhdlPrinter : Printer {
 public:
  explicit VhdlPrinter(const Module& module)
      : Printer(module, {"--", "      ", "if ", " = '1' then", "end if;"}), text_(context) {}

  std::string print() && {
    text_ += fmt::format(
        "-- {}\nentity {} is\n  port (\n    clk : in std_logic{}\n  );\nend entity;\n\n",
        module_.comment, module_.name, ports(';'));
    text_ += fmt::format("architecture rtl of {} is\n{}", module_.name, truth_function);
    for (const Table& table : module_.tables) declare(table);
    for (const Net& net : module_.nets) declare(net);
    text_ += "begin\n";
    text_ += logic();
    for (const Instance& instance : module_.instances) instantiate(instance);
    if (const std::string clocked = loads(); !clocked.empty()) {
      text_ += "\n  process (clk)\n  begin\n    if rising_edge(clk) then\n" + clocked +
               "    end if;\n  end process;\n";
    }
    text_ += '\n';
    for (const Output& output : module_.outputs) {
      const bool converts = module_.plain_ports && output.value.size() > 1;
      const std::string value = alone(output.value);
      text_ += fmt::format("  {} <= {};\n", output.name,
                           converts ? "std_logic_vector(" + value + ")" : value);
    }
    return std::move(text_) + "end architecture;\n";
  }

 private:
  std::string literal(Word value, int width) const override {
    if (width == 1) return fmt::format("'{}'", hexadecimal(value, 1));
    return fmt::format("{}x\"{}\"", width, hexadecimal(value, width));
  }

  std::string condition(Bit bit) const override { return spell(bit, 1); }

  std::string assignment(const Net& net) const override { return net.name + " <="; }

  std::string port(const std::string& name, int width, bool is_input) const override {
    return fmt::format("    {} : {} {}", name, is_input ? "in" : "out",
                       type(width, module_.plain_ports));
  }

  std::string spell(Bit lowest, int width) const {
    if (lowest.is_constant()) return "std_logic'(" + literal(lowest.index, 1) + ")";
    const Net& net = module_.nets[lowest.net];
    if (net.name.empty()) return "(" + expression(net) + ")";
    std::string text = net.name;
    if (width == 1) return net.width == 1 ? text : fmt::format("{}({})", text, lowest.index);
    if (width < net.width) {
      text += fmt::format("({} downto {})", lowest.index + width - 1, lowest.index);
    }
    return module_.plain_ports && net.operation == Operation::port ? "signed(" + text + ")" : text;
  }

  std::string spell(const Run& run) const {
    if (run.kind == Run::Kind::range) return spell(run.lowest, run.width);
    if (run.kind == Run::Kind::constant) return literal(run.value, run.width);
    return fmt::format("signed'({} downto 0 => {})", run.width - 1, spell(run.lowest, 1));
  }

  /// Always a `signed`.
  std::string number(const Bits& bits) const {
    if (bits.size() == 1) return fmt::format("signed'(0 => {})", spell(bits[0], 1));
    const Bits shorter = trimmed(bits);
    if (shorter.size() < bits.size() && !bits.back().is_constant()) {
      return fmt::format("resize({}, {})", number(shorter), bits.size());
    }
    const std::vector<Run> runs = runs_of(bits);
    if (runs.size() == 1 && runs[0].kind != Run::Kind::constant) return spell(runs[0]);
    std::vector<std::string> terms;
    terms.reserve(runs.size());
    for (const Run& run : runs) terms.push_back(spell(run));
    return "signed'(" + wrapped_list(terms, " &") + ")";
  }

  std::string spell(const Bits& bits) const override {
    return bits.size() == 1 ? spell(bits[0], 1) : number(bits);
  }

  std::string natural(const Bits& bits) const {
    return fmt::format("to_integer(unsigned({}))", number(bits));
  }

  std::string between(const Net& net, std::string_view symbol) const {
    const bool is_logic = net.operation >= Operation::all && net.operation <= Operation::differ;
    std::vector<std::string> terms;
    terms.reserve(net.operands.size());
    for (const Bits& bits : net.operands) terms.push_back(is_logic ? spell(bits) : number(bits));
    return wrapped_list(terms, symbol);
  }

  std::string expression(const Net& net) const override {
    const std::vector<Bits>& x = net.operands;
    switch (net.operation) {
      case Operation::copy: return alone(x[0]);
      case Operation::add: return between(net, " +");
      case Operation::subtract: return between(net, " -");
      case Operation::multiply: return between(net, " *");
      case Operation::all: return between(net, " and");
      case Operation::any: return between(net, " or");
      case Operation::differ: return between(net, " xor");
      case Operation::invert: return "not " + spell(x[0]);
      case Operation::less: return "truth(" + between(net, " <") + ")";
      case Operation::equal: return "truth(" + between(net, " =") + ")";
      case Operation::select:
        return wrapped_list({spell(x[1]) + " when " + spell(x[0]) + " = '1'", spell(x[2])},
                            " else");
      case Operation::one_hot: return one_hot(x);
      case Operation::shift_left:
        return fmt::format("shift_left({}, {})", number(x[0]), natural(x[1]));
      case Operation::shift_right:
        return fmt::format("shift_right({}, {})", number(x[0]), natural(x[1]));
      default: return fmt::format("{}({})", module_.tables[net.table].name, natural(x[0]));
    }
  }

  std::string one_hot(const std::vector<Bits>& operands) const {
    std::vector<std::string> terms;
    for (std::size_t at = 0; at < operands.size(); at += 2) {
      // Not every synthesis tool has the `and` of a bit with a vector.
      const Bits& value = operands[at + 1];
      const Run mask{Run::Kind::repeat, operands[at][0], width_of(value)};
      const std::string chosen = mask.width == 1 ? spell(operands[at]) : spell(mask);
      terms.push_back(fmt::format("({} and {})", chosen, spell(value)));
    }
    return wrapped_list(terms, " or");
  }

  void declare(const Table& table) {
    std::vector<std::string> words;
    words.reserve(table.words.size());
    for (const Word word : table.words) words.push_back(literal(word, table.width));
    text_ += fmt::format(
        "  type {0} is array (0 to {1}) of {2};\n"
        "  constant {3} : {0} := (\n      {4});\n\n",
        table.type_name, words.size() - 1, type(table.width), table.name, wrapped_list(words, ","));
  }

  void declare(const Net& net) {
    if (net.operation == Operation::port || net.name.empty()) return;
    const bool is_zero = net.width > 1 && net.start.value_or(0) == 0;
    text_ += fmt::format("  signal {} : {} := {};{}\n", net.name, type(net.width),
                         is_zero ? "(others => '0')" : literal(net.start.value_or(0), net.width),
                         remark(net.comment));
  }

  void instantiate(const Instance& instance) {
    text_ += fmt::format("\n  {} : entity work.{}\n    port map (\n      clk => clk", instance.name,
                         instance.module);
    for (const Instance::Link& link : instance.links) {
      text_ += fmt::format(",\n      {} => {}", link.port, module_.nets[link.net].name);
    }
    text_ += "\n    );\n";
  }

  std::string text_;
};

}  // namespace

std::string to_vhdl(const Module& module) { return VhdlPrinter(module).print(); }

}  // namespace looprig::hls::rtl
