#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hls/rtl/bits.hpp"

/// The one model from which both VHDL and Verilog are printed. Widths are explicit everywhere, so
/// that neither language's rules of extension matter. Every module has a port `clk`.
namespace looprig::hls::rtl {

/// Operands are as wide as the result, unless said otherwise.
enum class Operation : std::uint8_t {
  port,         ///< An input of the module.
  connection,   ///< An output of an instance.
  flip_flops,   ///< (enable, value), which may be later nets.
  copy,         ///< (a)
  add,          ///< (a, b)
  subtract,     ///< (a, b)
  multiply,     ///< Signed; the widths of (a, b) add up to the result's.
  all,          ///< Bitwise, of two or more operands, as are the next two.
  any,          ///<
  differ,       ///<
  invert,       ///< (a)
  less,         ///< One bit, from signed (a, b) of one width.
  equal,        ///< Likewise.
  select,       ///< (bit, if set, if clear)
  one_hot,      ///< (bit, value, bit, value, ...): the OR of the values whose bits are set.
  shift_left,   ///< (a, an unsigned amount of any width)
  shift_right,  ///< Likewise, keeping the sign.
  look_up,      ///< (an unsigned address of any width) in `Module::tables[table]`.
};

struct Net {
  Operation operation = Operation::copy;
  /// Empty for one bit of logic that is spelled out where it is used.
  std::string name;
  int width = 1;
  std::vector<Bits> operands = {};  ///< Earlier nets, so logic has no loops.
  std::optional<Word> start = {};   ///< What flip-flops take at a reset, if anything.
  int table = 0;
  std::string comment = {};
  std::string heading = {};  ///< Starts a section of the text.
};

struct Table {
  std::string name;
  int width = 1;
  std::vector<Word> words;
  bool in_block_ram = false;
  std::string type_name = {};  ///< VHDL needs one.
};

struct Output {
  std::string name;
  Bits value;
  std::string comment = {};
};

struct Instance {
  struct Link {
    std::string port;
    NetId net = 0;
  };
  std::string module;
  std::string name;
  std::vector<Link> links = {};
};

struct Module {
  std::string name;
  std::string comment;
  /// In VHDL its ports are `std_logic_vector`, as tools expect of a top level, and not `signed`.
  bool plain_ports = false;
  Bit reset = low;
  std::vector<Net> nets = {};
  std::vector<Table> tables = {};
  std::vector<Output> outputs = {};
  std::vector<Instance> instances = {};
};

/// Each module stands before those that use it.
struct Library {
  std::vector<Module> modules;
};

/// Has no operands among the nets before it.
inline bool is_source(const Net& net) { return net.operation <= Operation::flip_flops; }

/// The low `width` bits, in as many digits as they take.
std::string hexadecimal(Word value, int width);

/// One statement: `terms` between `separator`s, on more lines if they are long.
std::string wrapped_list(const std::vector<std::string>& terms, std::string_view separator);

std::string to_verilog(const Module& module);
std::string to_vhdl(const Module& module);

}  // namespace looprig::hls::rtl
