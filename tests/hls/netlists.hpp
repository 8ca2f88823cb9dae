#pragma once

#include <string>
#include <vector>

#include "fixedpoint/netlist.hpp"

namespace looprig::hls {

/// Small netlists, cell by cell.
class Sketch {
 public:
  using Primitive = fixedpoint::Primitive;
  using Wire = fixedpoint::Wire;
  using Format = fixedpoint::Format;

  explicit Sketch(std::string name, double step = 1e-6) : netlist{std::move(name), step} {}

  static Format fixed(int width, int fraction = 0) {
    return {Format::Kind::fixed, width, fraction};
  }

  Wire cell(Primitive primitive, int width, std::vector<Wire> operands, int index = 0) {
    netlist.cells.push_back({primitive, width, std::move(operands), index});
    return static_cast<Wire>(netlist.cells.size() - 1);
  }
  Wire input(const std::string& name, Format format) {
    return source(netlist.inputs, Primitive::input, {name, "", format});
  }
  Wire parameter(const std::string& name, Format format, fixedpoint::Word start) {
    return source(netlist.parameters, Primitive::parameter, {name, "", format, start});
  }
  Wire state(const std::string& name, int width, fixedpoint::Word start) {
    return source(netlist.registers, Primitive::state, {name, "", fixed(width), start});
  }
  void next(Wire state, Wire value) {
    netlist.registers[netlist.cells[state].index].source = value;
  }
  void output(const std::string& name, Wire value) {
    netlist.outputs.push_back({name, "", fixed(netlist.cells[value].width), 0, value});
  }

  fixedpoint::Netlist netlist;

 private:
  Wire source(std::vector<fixedpoint::Signal>& signals, Primitive primitive,
              const fixedpoint::Signal& signal) {
    signals.push_back(signal);
    return cell(primitive, signal.format.width, {}, static_cast<int>(signals.size()) - 1);
  }
};

/// One Euler step of y'' + 3xy' + 3y = 0, the example of Paulin and Knight, with its six products.
inline fixedpoint::Netlist differential_equation() {
  using enum fixedpoint::Primitive;
  Sketch sketch("equation");
  const auto apply = [&](fixedpoint::Primitive primitive, fixedpoint::Wire a, fixedpoint::Wire b) {
    return sketch.cell(primitive, 16, {a, b});
  };
  const auto dx = sketch.input("dx", Sketch::fixed(16));
  const auto three = sketch.parameter("three", Sketch::fixed(16), 3);
  const auto x = sketch.state("x", 16, 1);
  const auto y = sketch.state("y", 16, 2);
  const auto u = sketch.state("u", 16, 5);
  const auto u_dx = apply(multiply, u, dx);
  const auto three_y = apply(multiply, three, y);
  const auto damping = apply(multiply, apply(multiply, three, x), apply(multiply, u, dx));
  const auto slower = apply(subtract, u, damping);
  sketch.next(u, apply(subtract, slower, apply(multiply, three_y, dx)));
  sketch.next(x, apply(add, x, dx));
  sketch.next(y, apply(add, y, u_dx));
  sketch.output("y", y);
  return sketch.netlist;
}

}  // namespace looprig::hls
