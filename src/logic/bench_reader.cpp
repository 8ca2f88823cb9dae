#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <unordered_map>

#include "base/numbers.hpp"
#include "base/suggest.hpp"
#include "base/time.hpp"
#include "base/words.hpp"
#include "logic/readers.hpp"

namespace looprig::logic {
namespace {

constexpr std::size_t many = ~std::size_t{0};

struct GateType {
  std::string_view name;
  Function function;
  bool inverts;
  std::size_t fewest_inputs;
  std::size_t most_inputs;
};

constexpr std::array<GateType, 13> gate_types = {{{"AND", Function::all, false, 1, many},
                                                  {"NAND", Function::all, true, 1, many},
                                                  {"OR", Function::any, false, 1, many},
                                                  {"NOR", Function::any, true, 1, many},
                                                  {"XOR", Function::parity, false, 1, many},
                                                  {"XNOR", Function::parity, true, 1, many},
                                                  {"NOT", Function::all, true, 1, 1},
                                                  {"INV", Function::all, true, 1, 1},
                                                  {"BUF", Function::all, false, 1, 1},
                                                  {"BUFF", Function::all, false, 1, 1},
                                                  {"VDD", Function::all, false, 0, 0},
                                                  {"GND", Function::any, false, 0, 0},
                                                  {"DFF", Function::flip_flop, false, 1, 2}}};

class BenchReader {
 public:
  BenchReader(const base::SourceFile& file, const Delays& delays)
      : file_(file), text_(file.text()), delays_(delays) {}

  Netlist read(const base::Reporter& warn) && {
    netlist_.name = std::filesystem::path(file_.path()).stem();
    while (skip_blanks(true)) read_line();
    if (netlist_.gates.empty()) {
      throw base::Error("syntax", file_.path() + " holds no gate and no input");
    }
    check_drivers(warn);
    connect_clock();
    return std::move(netlist_);
  }

 private:
  struct Mention {
    std::string_view first;
    bool is_driven = false;
    bool is_output = false;
  };

  base::Span span_of(std::string_view part) const {
    const auto begin = static_cast<std::uint32_t>(part.data() - text_.data());
    return {&file_, begin, static_cast<std::uint32_t>(begin + part.size())};
  }

  base::Error expected(std::string_view what) const {
    return {"syntax", fmt::format("expected {}", what), span_of(text_.substr(at_, 1))};
  }

  /// Whether anything follows, in this line or else `across_lines`.
  bool skip_blanks(bool across_lines) {
    for (; at_ < text_.size(); ++at_) {
      if (text_[at_] == '#') at_ = std::min(text_.find('\n', at_), text_.size());
      if (at_ == text_.size() || (text_[at_] == '\n' && !across_lines)) return false;
      if (static_cast<unsigned char>(text_[at_]) > ' ') return true;
    }
    return false;
  }

  bool accept(char mark, bool across_lines = false) {
    if (!skip_blanks(across_lines) || text_[at_] != mark) return false;
    ++at_;
    return true;
  }

  std::string_view word(std::string_view what, bool across_lines = false) {
    skip_blanks(across_lines);
    const std::size_t start = at_;
    at_ = std::min(text_.find_first_of(" \t\n\f(),=#';", at_), text_.size());
    if (at_ == start) throw expected(what);
    return text_.substr(start, at_ - start);
  }

  NetId net_named(std::string_view name) {
    const auto [entry, is_new] = nets_.try_emplace(name, netlist_.gates.size());
    if (is_new) {
      netlist_.add({std::string(name), Function::any});
      mentions_.push_back({name});
    }
    return entry->second;
  }

  NetId driven_net(std::string_view name) {
    const NetId net = net_named(name);
    if (mentions_[net].is_driven) {
      throw base::Error("two-drivers", fmt::format("{} is defined twice", name), span_of(name));
    }
    mentions_[net].is_driven = true;
    return net;
  }

  void read_line() {
    const std::string_view first = word("a name, INPUT or OUTPUT");
    if (accept('=')) {
      read_gate(driven_net(first));
    } else {
      read_port(first);
    }
    accept(';');
    if (!skip_blanks(false)) return;
    if (text_[at_] != ':') throw expected("the end of the line");
    throw base::Error("unsupported", "a net cannot lead to another host", span_of(word("a net")))
        .help("make it an OUTPUT, and wire it in a rig");
  }

  void read_port(std::string_view keyword) {
    const std::string direction = base::upper_case(keyword);
    if (direction != "INPUT" && direction != "OUTPUT") throw expected("`=`");
    if (!accept('(')) throw expected("`(`");
    do {
      const std::string_view name = word("a name", true);
      if (direction == "INPUT") {
        netlist_.inputs.push_back(driven_net(name));
        netlist_.gates[netlist_.inputs.back()].function = Function::input;
      } else if (const NetId net = net_named(name); !mentions_[net].is_output) {
        mentions_[net].is_output = true;
        netlist_.outputs.push_back({std::string(name), net});
      }
    } while (accept(','));
    if (!accept(')')) throw expected("`)`");
  }

  const GateType& type_named(std::string_view name) const {
    const auto* type = std::ranges::find(gate_types, base::upper_case(name), &GateType::name);
    if (type != gate_types.end()) return *type;
    std::vector<std::string> names;
    names.reserve(gate_types.size());
    for (const GateType& known : gate_types) names.emplace_back(known.name);
    throw base::with_suggestion(
        {"unsupported", fmt::format("there is no gate of the type {}", name), span_of(name)},
        base::upper_case(name), names);
  }

  void read_gate(NetId net) {
    const std::string_view name = word("the type of a gate");
    const GateType& type = type_named(name);
    std::vector<NetId> inputs;
    if (accept('(') && !accept(')')) {
      do {
        inputs.push_back(net_named(word("a name", true)));
      } while (accept(','));
      if (!accept(')')) throw expected("`,` or `)`");
    }
    if (inputs.size() < type.fewest_inputs || inputs.size() > type.most_inputs) {
      throw base::Error("size-mismatch",
                        fmt::format("{} cannot have {} inputs", type.name, inputs.size()),
                        span_of(name));
    }
    Gate& gate = netlist_.gates[net];
    gate.function = type.function;
    gate.inverts = type.inverts;
    gate.inputs = std::move(inputs);
    gate.delay = accept('\'') ? read_delay() : delays_.otherwise;
  }

  double read_delay() {
    skip_blanks(false);
    const std::size_t start = at_;
    at_ = std::min(text_.find_first_of("\n#:;", at_), text_.size());
    std::string_view text = text_.substr(start, at_ - start);
    text = text.substr(0, text.find_last_not_of(" \t") + 1);
    const std::optional<double> number = base::number_in<double>(text);
    const std::optional<double> delay = number ? *number * delays_.unit : base::parse_seconds(text);
    if (delay && std::isfinite(*delay) && *delay >= 0) return *delay;
    throw base::Error("invalid-value", "a delay is a number or a time, and not negative",
                      span_of(text));
  }

  /// Published circuits have gates that lead nowhere, some of them with a loose input.
  void check_drivers(const base::Reporter& warn) const {
    if (std::ranges::all_of(mentions_, &Mention::is_driven)) return;
    std::vector<NetId> roots;
    for (const Netlist::Output& output : netlist_.outputs) roots.push_back(output.net);
    for (const Gate& gate : netlist_.gates) {
      if (gate.function == Function::flip_flop)
        roots.insert(roots.end(), gate.inputs.begin(), gate.inputs.end());
    }
    for (const NetId net : order_towards(netlist_, roots).nets) {
      if (!mentions_[net].is_driven) throw undriven(mentions_[net].first);
    }
    for (const Mention& mention : mentions_) {
      if (mention.is_driven) continue;
      warn({base::Severity::warning, "undriven-input",
            fmt::format("nothing drives {}, but no output depends on it", mention.first),
            span_of(mention.first).place()});
    }
  }

  base::Error undriven(std::string_view name) const {
    std::vector<std::string> names;
    for (const Mention& mention : mentions_) {
      if (mention.is_driven) names.emplace_back(mention.first);
    }
    return base::with_suggestion(
        {"unknown-name", fmt::format("nothing drives {}", name), span_of(name)}, name, names);
  }

  /// Flip-flops that name no clock get an input of their own.
  void connect_clock() {
    std::vector<NetId> clocks;
    std::vector<NetId> unclocked;
    for (NetId net = 0; net < netlist_.gates.size(); ++net) {
      const Gate& gate = netlist_.gates[net];
      if (gate.function != Function::flip_flop) continue;
      gate.inputs.size() == 1 ? unclocked.push_back(net) : clocks.push_back(gate.inputs[1]);
    }
    if (!unclocked.empty()) {
      std::string name = "clock";
      while (nets_.contains(name)) name += '_';
      netlist_.clock = netlist_.add({name});
      for (const NetId net : unclocked) netlist_.gates[net].inputs.push_back(*netlist_.clock);
    } else if (!clocks.empty() && std::ranges::count(clocks, clocks[0]) == std::ssize(clocks) &&
               netlist_.gates[clocks[0]].function == Function::input) {
      netlist_.clock = clocks[0];
    }
  }

  const base::SourceFile& file_;
  std::string_view text_;
  Delays delays_;
  std::size_t at_ = 0;
  std::unordered_map<std::string_view, NetId> nets_;
  std::vector<Mention> mentions_;  ///< For each net.
  Netlist netlist_;
};

}  // namespace

Netlist parse_bench(const base::SourceFile& file, const Delays& delays,
                    const base::Reporter& warn) {
  return BenchReader(file, delays).read(warn);
}

}  // namespace looprig::logic
