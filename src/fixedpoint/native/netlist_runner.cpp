#include "fixedpoint/native/netlist_runner.hpp"

#include <algorithm>

namespace looprig::fixedpoint::native {
namespace {

using Value = Body::Value;

constexpr std::size_t word_bytes = sizeof(std::int64_t);

/// Memory starts with the registers; the parameters and the overflow flags follow.
std::size_t parameter_offset(const Netlist& netlist, std::size_t index) {
  return (netlist.registers.size() + index) * word_bytes;
}
std::size_t flag_offset(const Netlist& netlist, std::size_t index) {
  return parameter_offset(netlist, netlist.parameters.size() + index);
}

/// A wire is held sign-extended in 64 bits, or in 128 if it needs them.
class Writer {
 public:
  explicit Writer(const Netlist& netlist) : netlist_(netlist) {}

  Body write() && {
    body_.reserve(flag_offset(netlist_, netlist_.overflows.size()));
    for (const Cell& cell : netlist_.cells) {
      int bits = cell.width;
      for (const Wire operand : cell.operands) bits = std::max(bits, netlist_.cells[operand].width);
      work_in(bits);
      const Value value = value_of(cell);
      work_in(cell.width);
      values_.push_back(converted(value));
    }
    for (std::size_t at = 0; at < netlist_.registers.size(); ++at) {
      body_.store(values_[netlist_.registers[at].source], Area::memory, at * word_bytes);
    }
    for (std::size_t at = 0; at < netlist_.outputs.size(); ++at) {
      body_.store(values_[netlist_.outputs[at].source], Area::out, at * word_bytes);
    }
    work_in(1);
    for (std::size_t at = 0; at < netlist_.overflows.size(); ++at) {
      const Value before = body_.load(type_, Area::memory, flag_offset(netlist_, at));
      body_.store(binary("or", before, values_[netlist_.overflows[at]]), Area::memory,
                  flag_offset(netlist_, at));
    }
    return std::move(body_);
  }

 private:
  void work_in(int width) {
    bits_ = width <= 64 ? 64 : widest;
    type_ = "i" + std::to_string(bits_);
  }
  Value converted(Value value) {
    if (body_.type_of(value) == type_) return value;
    return body_.emit(type_, (bits_ == 64 ? "trunc #0 to " : "sext #0 to ") + type_, {value});
  }
  Value number(Word value) { return body_.literal(type_, to_text(value)); }
  Value binary(const std::string& name, Value a, Value b) {
    return body_.emit(type_, name + " #0, $1", {a, b});
  }
  Value compared(const std::string& relation, Value a, Value b) {
    return body_.emit("i1", "icmp " + relation + " #0, $1", {a, b});
  }
  Value choose(Value condition, Value yes, Value no) {
    return body_.emit(type_, "select #0, #1, #2", {condition, yes, no});
  }
  Value truth(Value condition) { return body_.emit(type_, "sext #0 to " + type_, {condition}); }
  Value unsigned_bits(Value a, int width) {
    return width == bits_ ? a : binary("and", a, number(static_cast<Word>(bits_of(-1, width))));
  }
  Value shifted(Value a, int amount) {
    if (amount >= bits_) return number(0);
    if (amount == 0) return a;
    return amount > 0 ? binary("shl", a, number(amount))
                      : binary("ashr", a, number(std::min(-amount, bits_ - 1)));
  }
  /// For a value that needs at most `needed` bits.
  Value wrap(Value a, int needed, int width) {
    return needed <= width ? a : shifted(shifted(a, bits_ - width), width - bits_);
  }

  Value source(const Cell& cell) {
    switch (cell.primitive) {
      case Primitive::input: return body_.load(type_, Area::in, cell.index * word_bytes);
      case Primitive::state: return body_.load(type_, Area::memory, cell.index * word_bytes);
      case Primitive::parameter:
        return body_.load(type_, Area::memory, parameter_offset(netlist_, cell.index));
      default: return number(cell.value);
    }
  }

  Value shifted_by(const Cell& cell, Value a, Value amount) {
    const Value is_within = compared("ult", amount, number(bits_));
    const Value bounded = choose(is_within, amount, number(bits_ - 1));
    return cell.primitive == Primitive::shift_right
               ? binary("ashr", a, bounded)
               : choose(is_within, binary("shl", a, bounded), number(0));
  }

  Value saturated(Value a, int width) {
    const Value nearest = binary("xor", shifted(a, -bits_), number(largest_of(width)));
    return choose(compared("ne", wrap(a, bits_, width), a), nearest, a);
  }

  Value leading_zeros(Value a, int width) {
    const Value count =
        body_.emit(type_, "call " + type_ + " @llvm.ctlz." + type_ + "(#0, i1 false)",
                   {unsigned_bits(a, width)});
    return binary("sub", count, number(bits_ - width));
  }

  Value value_of(const Cell& cell) {
    if (cell.operands.empty()) return source(cell);
    const Wire second = cell.operands[std::min<std::size_t>(cell.operands.size() - 1, 1)];
    const Value a = converted(values_[cell.operands[0]]);
    const Value b = converted(values_[second]);
    const int left = netlist_.cells[cell.operands[0]].width;
    const int right = netlist_.cells[second].width;
    const int wider = std::max(left, right);
    const int width = cell.width;
    switch (cell.primitive) {
      case Primitive::add: return wrap(binary("add", a, b), wider + 1, width);
      case Primitive::subtract: return wrap(binary("sub", a, b), wider + 1, width);
      case Primitive::multiply: return wrap(binary("mul", a, b), left + right, width);
      case Primitive::shift: return wrap(shifted(a, cell.index), left + cell.index, width);
      case Primitive::concatenate: {
        const Value high = shifted(a, right);
        return wrap(binary("or", high, unsigned_bits(b, right)), left + right, width);
      }
      case Primitive::shift_left:
      case Primitive::shift_right:
        return wrap(shifted_by(cell, a, unsigned_bits(b, right)), bits_, width);
      case Primitive::saturate: return saturated(a, width);
      case Primitive::exceeds: return truth(compared("ne", wrap(a, bits_, cell.index), a));
      case Primitive::less: return truth(compared("slt", a, b));
      case Primitive::equal: return truth(compared("eq", a, b));
      case Primitive::select: {
        const Value c = converted(values_[cell.operands[2]]);
        return wrap(choose(compared("ne", a, number(0)), b, c),
                    std::max(right, netlist_.cells[cell.operands[2]].width), width);
      }
      case Primitive::bit_and: return wrap(binary("and", a, b), wider, width);
      case Primitive::bit_or: return wrap(binary("or", a, b), wider, width);
      case Primitive::bit_xor: return wrap(binary("xor", a, b), wider, width);
      case Primitive::bit_not: return wrap(binary("xor", a, number(-1)), left, width);
      case Primitive::leading_zeros: return wrap(leading_zeros(a, left), width_of(left), width);
      default: {
        work_in(left);
        const Value address = unsigned_bits(values_[cell.operands[0]], left);
        return body_.element("i128", netlist_.roms[cell.index].words.data(), address);
      }
    }
  }

  const Netlist& netlist_;
  Body body_;
  std::vector<Value> values_;
  int bits_ = 64;
  std::string type_;
};

}  // namespace

NetlistRunner::NetlistRunner(Compiler& compiler, const Netlist& netlist)
    : netlist_(without_calls(netlist)),
      loop_(compiler.compile(Writer(netlist_).write(), netlist.inputs.size() * word_bytes,
                             netlist.outputs.size() * word_bytes)) {}

void NetlistRunner::start(std::span<const Word> parameters) {
  memory_ = Memory(loop_.memory_bytes);
  for (std::size_t at = 0; at < netlist_.registers.size(); ++at) {
    memory_.set(at * word_bytes, static_cast<std::int64_t>(netlist_.registers[at].start));
  }
  for (std::size_t at = 0; at < parameters.size(); ++at) {
    memory_.set(parameter_offset(netlist_, at), static_cast<std::int64_t>(parameters[at]));
  }
}

void NetlistRunner::advance(std::size_t steps, const std::int64_t* inputs, std::int64_t* outputs) {
  loop_.run(memory_, inputs, outputs, steps);
}

std::vector<std::size_t> NetlistRunner::overflows() {
  std::vector<std::size_t> raised;
  for (std::size_t at = 0; at < netlist_.overflows.size(); ++at) {
    if (memory_.get<std::int64_t>(flag_offset(netlist_, at)) != 0) raised.push_back(at);
  }
  return raised;
}

}  // namespace looprig::fixedpoint::native
