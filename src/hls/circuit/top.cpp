#include <fmt/core.h>

#include <algorithm>

#include "hls/circuit/interface.hpp"
#include "hls/circuit/modules.hpp"
#include "hls/circuit/primitives.hpp"
#include "hls/circuit/slave.hpp"

namespace looprig::hls {
namespace {

using fixedpoint::Format;
using fixedpoint::Signal;
using rtl::Bit;
using rtl::Bits;
using rtl::constant;
using rtl::joined;
using rtl::Operation;
using rtl::slice;

std::map<std::string, Bits> declare_inputs(rtl::Builder& builder, const Design& design,
                                           const fixedpoint::Netlist& netlist) {
  std::map<std::string, std::string> comments = {
      {"rst", "synchronous"}, {"start", "begins a step, unless busy; low if the timer does"}};
  for (std::size_t at = 0; at < design.inputs.size(); ++at) {
    const Signal& input = netlist.inputs[at];
    comments[design.inputs[at]] =
        is_gate(design, at) ? rtl::quoted(input.name) + ", a gate" : describe(input);
  }
  std::map<std::string, Bits> ports;
  for (const Port& port : top_ports(design, netlist)) {
    if (port.is_input) ports[port.name] = builder.input(port.name, port.width, comments[port.name]);
  }
  builder.reset_by(ports["rst"][0]);
  builder.section("The words behind the bus");
  return ports;
}

Bits zero_extended(const Bits& bits, int width) {
  return rtl::resized(joined({rtl::low}, bits), width);
}

class Top {
 public:
  Top(const Design& design, const fixedpoint::Netlist& netlist, const rtl::Names& names)
      : design_(design),
        netlist_(netlist),
        builder_(design.top,
                 fmt::format("{} with a step timer and an AXI4-Lite port, for a clock of {:g} MHz.",
                             rtl::quoted(netlist.name), design.options.clock / 1e6),
                 names),
        ports_(declare_inputs(builder_, design, netlist)),
        slave_(builder_, ports_),
        core_(builder_.instance(design.core, "core")),
        busy_(builder_.connect_output(core_, "busy", 1)[0]),
        ending_(builder_.connect_output(core_, "ending", 1)[0]),
        commanded_(slave_.written(bus::control)) {}

  rtl::Module build() && {
    const Bit tick = timer();
    const Bit request = builder_.named(
        "request",
        builder_.any({ports_["start"][0], tick, pulse("single_step", bus::single_step)}));
    const Bit restarting = builder_.named(
        "restarting", builder_.any({ports_["rst"][0], pulse("restart_once", bus::restart)}));
    builder_.connect_input(core_, "rst", {restarting});
    builder_.connect_input(core_, "start", {request});
    const Bit applying = parameters(request);
    inputs(builder_.all({request, builder_.invert(busy_)}));

    const Bit done = builder_.connect_output(core_, "done", 1)[0];
    const Bit overflow = builder_.connect_output(core_, "overflow", 1)[0];
    const Bit overrun = sticky("missed", builder_.all({tick, busy_}), command(bus::clear_overrun));
    builder_.output("busy", {busy_});
    builder_.output("done", {done}, "for one cycle: the outputs are new");
    builder_.output("overflow", {overflow}, "a value left its format since the last restart");
    builder_.output("overrun", {overrun}, "the timer came while a step was still running");
    for (std::size_t at = 0; at < design_.outputs.size(); ++at) {
      const Signal& output = netlist_.outputs[at];
      builder_.output(design_.outputs[at],
                      builder_.connect_output(core_, design_.outputs[at], output.format.width),
                      describe(output));
    }
    builder_.section("Status");
    slave_.show(bus::status, zero_extended({busy_, overflow, overrun, applying}, 32));
    count_steps(done, restarting);
    slave_.finish();
    return std::move(builder_).finish();
  }

 private:
  Bit command(bus::ControlBit bit) { return builder_.all({commanded_, slave_.data()[bit]}); }

  Bit pulse(const std::string& name, bus::ControlBit bit) {
    const Bit flag = builder_.flag(name);
    builder_.load({flag}, rtl::high, {command(bit)});
    return flag;
  }

  Bit sticky(const std::string& name, Bit set, Bit clear) {
    const Bit flag = builder_.flag(name);
    builder_.load({flag}, builder_.any({set, clear}), {set});
    return flag;
  }

  Bit timer() {
    const Bit running = builder_.flag("timer_running");
    builder_.load({running}, commanded_, {slave_.data()[bus::run_timer]});
    slave_.show(bus::control, zero_extended({running}, 32));
    const Bits period = slave_.setting(bus::period, "timer_period", 32, design_.timer_period);

    builder_.section("The step timer");
    const Bits count = builder_.flip_flops("timer_count", 32, design_.timer_period);
    const Bit expired = builder_.named("timer_expired", builder_.equal(slice(count, 1, 31), 0));
    const Bits less = builder_.sum(Operation::subtract, "timer_less", 32, count, constant(1, 2));
    builder_.load(count, rtl::high,
                  builder_.select("timer_next", builder_.any({expired, builder_.invert(running)}),
                                  period, less));
    const Bit tick = builder_.flag("timer_tick");
    builder_.load({tick}, rtl::high, {builder_.all({running, expired})});
    return tick;
  }

  /// Written values wait, and all reach the core at one edge between two steps.
  Bit parameters(Bit request) {
    if (netlist_.parameters.empty()) return rtl::low;
    builder_.section("Parameters");
    const Bit between = builder_.named(
        "between_steps", builder_.any({ending_, builder_.invert(builder_.any({busy_, request}))}));
    const Bit applying = sticky("applying", command(bus::apply), between);
    const Bit now = builder_.named("applying_now", builder_.all({applying, between}));
    for (std::size_t at = 0; at < netlist_.parameters.size(); ++at) {
      const Signal& parameter = netlist_.parameters[at];
      const std::string& name = design_.parameters[at];
      const int width = parameter.format.width;
      Bits staged;
      for (int word = 0; word < bus::words_of(parameter); ++word) {
        staged = joined(
            slave_.setting(bus::word_of(netlist_, at) + word, fmt::format("{}_word_{}", name, word),
                           std::min(32, width - 32 * word), parameter.start >> 32 * word),
            staged);
      }
      const Bits active =
          builder_.flip_flops(name + "_active", width, parameter.start, describe(parameter));
      builder_.load(active, now, staged);
      builder_.connect_input(core_, name, active);
    }
    return applying;
  }

  void inputs(Bit starting) {
    Bits weight;
    if (!design_.options.gates.empty()) {
      builder_.section("For how much of the step each gate was on");
      weight =
          slave_.setting(bus::gate_weight, "gate_weight", 32, gate_weight(design_.timer_period));
      starting = builder_.named("starting", starting);
    }
    for (std::size_t at = 0; at < design_.inputs.size(); ++at) {
      const std::string& name = design_.inputs[at];
      builder_.connect_input(core_, name,
                             is_gate(design_, at)
                                 ? meter(name, netlist_.inputs[at].format, weight, starting)
                                 : ports_[name]);
    }
  }

  Bits meter(const std::string& name, const Format& format, const Bits& weight, Bit starting) {
    Bit level = ports_[name][0];
    for (int stage = 1; stage < gate_delay; ++stage) {
      const Bit synchronised = builder_.flag(fmt::format("{}_sample_{}", name, stage));
      builder_.load({synchronised}, rtl::high, {level});
      level = synchronised;
    }
    const Bits sum = builder_.flip_flops(name + "_sum", 32, 0);
    const Bits before = builder_.select(name + "_before", starting, constant(0, 32), sum);
    const Bit adds = builder_.all({level, builder_.invert(before[share_bits])});
    const Bits next = builder_.sum(Operation::add, name + "_next", 32, before,
                                   builder_.select(name + "_more", adds, weight, constant(0, 32)));
    builder_.load(sum, rtl::high, next);

    const Bits part = slice(next, 0, share_bits);
    const Bits converted =
        format.kind == Format::Kind::floating
            ? to_floating(name, part, format)
            : slice(joined({rtl::low}, part), share_bits - format.fraction, format.width);
    Bits share = builder_.flip_flops(name + "_share", format.width, 0);
    builder_.load(share, rtl::high,
                  builder_.select(name + "_converted", next[share_bits],
                                  constant(encode(format, 1), format.width), converted));
    return share;
  }

  /// Of bits that all lie below the point; truncates.
  Bits to_floating(const std::string& name, const Bits& part, const Format& format) {
    const int exponent_bits = format.width == 32 ? 8 : 11;
    const int significand = format.width - exponent_bits - 1;
    const Bits zeros = leading_zeros(builder_, name + "_zeros", part);
    const Bits normal =
        builder_.net(Operation::shift_left, name + "_normal", share_bits, {part, zeros});
    const Bits exponent = builder_.sum(Operation::subtract, name + "_exponent", exponent_bits + 1,
                                       constant((1 << (exponent_bits - 1)) - 2, exponent_bits + 1),
                                       joined({rtl::low}, zeros));
    return builder_.select(
        name + "_floating", normal.back(),
        joined(exponent, slice(normal, share_bits - 1 - significand, significand)),
        constant(0, format.width));
  }

  void count_steps(Bit done, Bit restarting) {
    const Bits steps = builder_.flip_flops("steps_done", 32, 0);
    const Bits more = builder_.sum(Operation::add, "steps_more", 32, steps, constant(1, 2));
    builder_.load(steps, builder_.any({done, restarting}),
                  builder_.select("steps_next", restarting, constant(0, 32), more));
    slave_.show(bus::steps, steps);
  }

  const Design& design_;
  const fixedpoint::Netlist& netlist_;
  rtl::Builder builder_;
  std::map<std::string, Bits> ports_;
  Slave slave_;
  int core_;
  Bit busy_;
  Bit ending_;
  Bit commanded_;
};

}  // namespace

rtl::Module top_module(const Design& design, const fixedpoint::Netlist& netlist,
                       const rtl::Names& names) {
  rtl::Module top = Top(design, netlist, names).build();
  top.plain_ports = true;
  return top;
}

rtl::Module pins_module(const Design& design, const fixedpoint::Netlist& netlist) {
  rtl::Builder builder(stem_of(design) + "_pins", "Only for place and route.", {});
  const Bit serial = builder.input("serial_in", 1)[0];
  const int top = builder.instance(design.top, "plant");
  Bit previous = serial;
  const auto shift_in = [&](const std::string& name, int width) {
    Bits stage = builder.flip_flops(name + "_pin", width);
    const Bits shifted = slice(joined(stage, {previous}), 0, width);
    previous = stage.back();
    return std::pair(stage, shifted);
  };
  for (const Port& port : top_ports(design, netlist)) {
    const auto [stage, shifted] = shift_in(port.name, port.width);
    if (port.is_input) {
      builder.load(stage, rtl::high, shifted);
      builder.connect_input(top, port.name, stage);
    } else {
      const Bits value = builder.connect_output(top, port.name, port.width);
      builder.load(
          stage, rtl::high,
          builder.net(Operation::differ, port.name + "_mixed", port.width, {shifted, value}));
    }
  }
  builder.output("serial_out", {previous});
  return std::move(builder).finish();
}

}  // namespace looprig::hls
