#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "fixedpoint/kernel.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/output/texts.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Format;
using fixedpoint::Kernel;
using fixedpoint::Node;
using fixedpoint::Signal;

constexpr std::string_view pattern =
    R"(/* Drives @TOP@ through its AXI4-Lite port, in physical units. C99 or C++.
 * `base` points to the port's first word. */
#ifndef @BIG@_TOP_H
#define @BIG@_TOP_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define @BIG@_CLOCK_HZ @CLOCK@
#define @BIG@_STEP_SECONDS @STEP@
#define @BIG@_CYCLES_PER_STEP @CYCLES@

/* Indices of 32-bit words. A parameter of more than 32 bits takes two, the low one first. */
enum {
@WORDS@  @BIG@_WORDS = @COUNT@
};

/* Bits of CONTROL. All but the first act once, and read as zero. */
enum {
@CONTROL@};

/* Bits of STATUS. */
enum {
@STATUS@};

static inline void @STEM@_command(volatile uint32_t *base, uint32_t bits) {
  base[@BIG@_CONTROL] = (base[@BIG@_CONTROL] & @BIG@_RUN_TIMER) | bits;
}

static inline void @STEM@_stop_timer(volatile uint32_t *base) { base[@BIG@_CONTROL] = 0; }

/* The model still advances by its own step each time. Returns 0, or 1 if the period is shorter than
 * a step or too long for the timer. */
static inline int @STEM@_set_period(volatile uint32_t *base, double seconds) {
  const double cycles = round(seconds * @BIG@_CLOCK_HZ);
  if (!(cycles >= @BIG@_CYCLES_PER_STEP && cycles <= 4294967295.0)) return 1;
  base[@BIG@_PERIOD] = (uint32_t)cycles;
@WEIGHT@  return 0;
}

/* Each encoder gives the nearest word and returns 0, or saturates and returns 1. */
static inline int @STEM@_to_fixed(double value, int width, int fraction, int64_t *word) {
  const double scaled = round(ldexp(value, fraction)), beyond = ldexp(1.0, width - 1);
  const int64_t largest = (int64_t)(((uint64_t)1 << (width - 1)) - 1);
  const int fits = scaled >= -beyond && scaled < beyond;
  *word = fits ? (int64_t)scaled : scaled > 0 ? largest : scaled < 0 ? -largest - 1 : 0;
  return !fits;
}

static inline int @STEM@_to_floating(double value, int width, int64_t *word) {
  const float single = (float)value;
  int32_t narrow;
  memcpy(&narrow, &single, sizeof narrow);
  memcpy(word, &value, sizeof *word);
  if (width == 32) *word = narrow;
  return !isfinite(width == 32 ? (double)single : value);
}

static inline int @STEM@_to_bit(double value, int64_t *word) {
  *word = value != 0;
  return 0;
}

/* Each decoder ignores the bits above its width. */
static inline double @STEM@_from_fixed(uint64_t word, int width, int fraction) {
  const uint64_t sign = (uint64_t)1 << (width - 1), rest = sign - 1;
  return ldexp(word & sign ? -(double)((~word & rest) + 1) : (double)(word & rest), -fraction);
}

static inline double @STEM@_from_floating(uint64_t word, int width) {
  const uint32_t narrow = (uint32_t)word;
  float single;
  double wide;
  memcpy(&single, &narrow, sizeof single);
  memcpy(&wide, &word, sizeof wide);
  return width == 32 ? (double)single : wide;
}
@PORTS@@PARAMETERS@
#endif
)";

constexpr std::string_view parameter_pattern = R"(
typedef struct {
@FIELDS@} @STEM@_parameters;

/* What the design has after a reset. */
static inline @STEM@_parameters @STEM@_default_parameters(void) {
  @STEM@_parameters values;
@DEFAULTS@  return values;
}

static inline double @STEM@_fraction(double value) {
  const double rest = value - floor(value);
  return rest < 1 ? rest : 0;
}

/* All values take effect together, between two steps. Returns 0, or 1 and changes nothing if a
 * value is outside the range that the design was made for. */
static inline int @STEM@_set_parameters(volatile uint32_t *base, const @STEM@_parameters *values) {
  int64_t words[@COUNT@];
@BODY@  while (base[@BIG@_STATUS] & @BIG@_APPLYING) {
  }
@WRITES@  @STEM@_command(base, @BIG@_APPLY);
  return 0;
}
)";

std::string upper(std::string text) {
  for (char& c : text) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  return text;
}

std::string number(double value) {
  if (std::isnan(value)) return "NAN";
  if (std::isinf(value)) return value > 0 ? "HUGE_VAL" : "-HUGE_VAL";
  const std::string text = fmt::format("{}", value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

/// With the operands as {0}, {1} and {2}, and the design's stem as {3}.
std::string_view formula(const Node& node) {
  using enum fixedpoint::Operation;
  switch (node.operation) {
    case negate: return "-{0}";
    case abs: return "fabs({0})";
    case add: return "{0} + {1}";
    case subtract: return "{0} - {1}";
    case multiply: return "{0} * {1}";
    case divide:
      return node.kind == fixedpoint::Kind::integer ? "{1} == 0 ? 0 : trunc({0} / {1})"
                                                    : "{1} == 0 ? 0 : {0} / {1}";
    case min: return "{1} < {0} ? {1} : {0}";
    case max: return "{0} < {1} ? {1} : {0}";
    case sqrt: return "{0} < 0 ? 0 : sqrt({0})";
    case exp: return "exp({0})";
    case log: return "{0} <= 0 ? 0 : log({0})";
    case sin: return "sin(6.283185307179586 * {3}_fraction({0}))";
    case cos: return "cos(6.283185307179586 * {3}_fraction({0}))";
    case wrap: return "{3}_fraction({0})";
    case floor: return "floor({0})";
    case convert: return "{0}";
    case less: return "{0} < {1}";
    case less_equal: return "{0} <= {1}";
    case equal: return "{0} == {1}";
    case logical_not: return "{0} == 0";
    case logical_and: return "{0} != 0 && {1} != 0";
    case logical_or: return "{0} != 0 || {1} != 0";
    case select: return "{0} != 0 ? {1} : {2}";
    default: throw std::logic_error("a kernel's setup has an operation that only a step may have");
  }
}

/// The parameters as their own tunables.
Kernel plain_setup(const fixedpoint::Netlist& netlist) {
  Kernel kernel;
  for (const Signal& parameter : netlist.parameters) {
    const auto index = static_cast<std::uint32_t>(kernel.setup.size());
    kernel.tunables.push_back({.name = parameter.name,
                               .value = decode(parameter.format, parameter.start),
                               .unit = parameter.unit});
    kernel.setup.push_back({.operation = fixedpoint::Operation::parameter, .index = index});
    kernel.parameters.push_back({.name = parameter.name, .source = index});
  }
  return kernel;
}

class Header {
 public:
  Header(const Design& design, const fixedpoint::Netlist& netlist)
      : design_(design), netlist_(netlist), stem_(stem_of(design)), big_(upper(stem_)) {}

  std::string print(const Kernel& kernel) const {
    const std::string weight = fmt::format(
        "  base[{}_GATE_WEIGHT] = (uint32_t)ceil({}.0 / cycles);\n", big_, gate_weight(1));
    return filled(
        pattern,
        {{"TOP", design_.top},
         {"STEM", stem_},
         {"BIG", big_},
         {"CLOCK", number(design_.options.clock)},
         {"STEP", number(netlist_.step)},
         {"CYCLES", std::to_string(design_.cycles_per_step)},
         {"WORDS", words()},
         {"COUNT", std::to_string(bus::word_of(netlist_, netlist_.parameters.size()))},
         {"CONTROL", bits({"RUN_TIMER", "SINGLE_STEP", "APPLY", "RESTART", "CLEAR_OVERRUN"})},
         {"STATUS", bits({"BUSY", "OVERFLOW", "OVERRUN", "APPLYING"})},
         {"WEIGHT", design_.options.gates.empty() ? "" : weight},
         {"PORTS", ports()},
         {"PARAMETERS", netlist_.parameters.empty() ? "" : parameters(kernel)}});
  }

 private:
  std::string word_name(std::size_t parameter) const {
    return big_ + "_" + upper(design_.parameters[parameter]);
  }

  std::string words() const {
    std::string text;
    int word = 0;
    for (const char* name : {"CONTROL", "STATUS", "PERIOD", "STEPS", "GATE_WEIGHT"}) {
      if (word == bus::gate_weight && design_.options.gates.empty()) break;
      text += fmt::format("  {}_{} = {},\n", big_, name, word++);
    }
    for (std::size_t at = 0; at < netlist_.parameters.size(); ++at) {
      text += fmt::format("  {} = {}, /* {} */\n", word_name(at), bus::word_of(netlist_, at),
                          describe(netlist_.parameters[at]));
    }
    return text;
  }

  std::string bits(std::initializer_list<const char*> names) const {
    std::string text;
    int bit = 0;
    for (const char* name : names) text += fmt::format("  {}_{} = {},\n", big_, name, 1 << bit++);
    return text;
  }

  std::string encoding(const Format& format, const std::string& value,
                       const std::string& word) const {
    if (format.kind == Format::Kind::boolean) {
      return fmt::format("{}_to_bit({}, {})", stem_, value, word);
    }
    if (format.kind == Format::Kind::floating) {
      return fmt::format("{}_to_floating({}, {}, {})", stem_, value, format.width, word);
    }
    return fmt::format("{}_to_fixed({}, {}, {}, {})", stem_, value, format.width, format.fraction,
                       word);
  }

  std::string decoding(const Format& format) const {
    if (format.kind == Format::Kind::boolean) return "(double)(word & 1)";
    if (format.kind == Format::Kind::floating) {
      return fmt::format("{}_from_floating(word, {})", stem_, format.width);
    }
    return fmt::format("{}_from_fixed(word, {}, {})", stem_, format.width, format.fraction);
  }

  std::string ports() const {
    std::string text;
    for (std::size_t at = 0; at < netlist_.inputs.size(); ++at) {
      if (is_gate(design_, at)) continue;
      const Signal& input = netlist_.inputs[at];
      text += fmt::format(
          "\n/* {} */\nstatic inline int {}_encode_{}(double value, int64_t *word) {{\n"
          "  return {};\n}}\n",
          describe(input), stem_, design_.inputs[at], encoding(input.format, "value", "word"));
    }
    for (std::size_t at = 0; at < netlist_.outputs.size(); ++at) {
      const Signal& output = netlist_.outputs[at];
      text += fmt::format(
          "\n/* {} */\nstatic inline double {}_decode_{}(uint64_t word) {{\n  return {};\n}}\n",
          describe(output), stem_, design_.outputs[at], decoding(output.format));
    }
    return text;
  }

  /// One statement for each node of the setup that a register needs.
  std::string setup(const Kernel& kernel, const std::vector<std::string>& fields) const {
    std::vector<bool> is_needed(kernel.setup.size());
    for (const fixedpoint::Parameter& word : kernel.parameters) is_needed[word.source] = true;
    std::vector<std::string> lines;
    for (std::size_t id = kernel.setup.size(); id-- > 0;) {
      if (!is_needed[id]) continue;
      const Node& node = kernel.setup[id];
      for (int at = 0; at < arity(node.operation); ++at) is_needed[node.operands[at]] = true;
      const auto term = [&](int at) { return fmt::format("term_{}", node.operands[at]); };
      const std::string value =
          node.operation == fixedpoint::Operation::constant ? number(node.value)
          : node.operation == fixedpoint::Operation::parameter
              ? "values->" + fields[node.index]
              : fmt::format(fmt::runtime(formula(node)), term(0), term(1), term(2), stem_);
      lines.push_back(fmt::format("  const double term_{} = {};\n", id, value));
    }
    std::string text;
    for (auto line = lines.rbegin(); line != lines.rend(); ++line) text += *line;
    return text;
  }

  std::string parameters(const Kernel& kernel) const {
    rtl::Names names;
    std::vector<std::string> fields;
    std::string declarations;
    std::string defaults;
    std::string checks;
    for (const fixedpoint::Tunable& tunable : kernel.tunables) {
      const std::string& field =
          fields.emplace_back(names.claim("par_" + rtl::identifier(tunable.name, "x")));
      declarations += fmt::format("  double {}; /* {}{} */\n", field, rtl::quoted(tunable.name),
                                  tunable.unit.empty() ? "" : " in " + rtl::quoted(tunable.unit));
      defaults += fmt::format("  values.{} = {};\n", field, number(tunable.value));
      checks += fmt::format("  if (!(values->{0} >= {1} && values->{0} <= {2})) return 1;\n", field,
                            number(tunable.bounds.min), number(tunable.bounds.max));
    }
    std::string writes;
    for (std::size_t at = 0; at < netlist_.parameters.size(); ++at) {
      const Signal& parameter = netlist_.parameters[at];
      checks += fmt::format(
          "  if ({}) return 1;\n",
          encoding(parameter.format, fmt::format("term_{}", kernel.parameters.at(at).source),
                   fmt::format("&words[{}]", at)));
      writes += fmt::format("  base[{}] = (uint32_t)words[{}];\n", word_name(at), at);
      if (bus::words_of(parameter) == 1) continue;
      writes += fmt::format("  base[{} + 1] = (uint32_t)((uint64_t)words[{}] >> 32);\n",
                            word_name(at), at);
    }
    return filled(parameter_pattern, {{"STEM", stem_},
                                      {"BIG", big_},
                                      {"FIELDS", declarations},
                                      {"DEFAULTS", defaults},
                                      {"COUNT", std::to_string(netlist_.parameters.size())},
                                      {"BODY", setup(kernel, fields) + checks},
                                      {"WRITES", writes}});
  }

  const Design& design_;
  const fixedpoint::Netlist& netlist_;
  std::string stem_;
  std::string big_;
};

}  // namespace

std::string c_header(const Design& design, const fixedpoint::Netlist& netlist,
                     const Kernel* kernel) {
  const Header header(design, netlist);
  return kernel != nullptr ? header.print(*kernel) : header.print(plain_setup(netlist));
}

}  // namespace looprig::hls
