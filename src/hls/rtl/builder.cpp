#include "hls/rtl/builder.hpp"

#include <algorithm>
#include <utility>

namespace looprig::hls::rtl {

Builder::Builder(std::string name, std::string comment, Names taken)
    : module_{std::move(name), std::move(comment)}, names_(std::move(taken)) {}

Bits Builder::add(Net net) {
  if (!is_source(net) && !net.name.empty()) net.heading = std::exchange(heading_, {});
  Bits bits(net.width);
  for (int at = 0; at < net.width; ++at) bits[at] = {static_cast<NetId>(module_.nets.size()), at};
  module_.nets.push_back(std::move(net));
  return bits;
}

Bits Builder::input(const std::string& name, int width, std::string comment) {
  return add(
      {.operation = Operation::port, .name = name, .width = width, .comment = std::move(comment)});
}

void Builder::output(const std::string& name, Bits value, std::string comment) {
  module_.outputs.push_back({name, std::move(value), std::move(comment)});
}

Bits Builder::net(Operation operation, const std::string& name, int width,
                  std::vector<Bits> operands) {
  return add({operation, name.empty() ? name : names_.claim(name), width, std::move(operands)});
}

Bit Builder::named(const std::string& name, Bit bit) {
  return net(Operation::copy, name, 1, {{bit}}).front();
}

Bits Builder::flip_flops(const std::string& name, int width, std::optional<Word> start,
                         std::string comment) {
  return add({.operation = Operation::flip_flops,
              .name = names_.claim(name),
              .width = width,
              .start = start,
              .comment = std::move(comment)});
}

Bit Builder::flag(const std::string& name, bool start) {
  return flip_flops(name, 1, start ? 1 : 0).front();
}

void Builder::load(const Bits& flip_flops, Bit enable, Bits value) {
  module_.nets[flip_flops.front().net].operands = {{enable}, std::move(value)};
}

Bit Builder::gate(Operation operation, const Bits& bits, Bit neutral) {
  std::vector<Bits> operands;
  for (const Bit bit : bits) {
    if (bit == neutral) continue;
    if (bit.is_constant()) return bit;
    operands.push_back({bit});
  }
  if (operands.empty()) return neutral;
  if (operands.size() == 1) return operands.front().front();
  return net(operation, {}, 1, std::move(operands)).front();
}

Bit Builder::all(const Bits& bits) { return gate(Operation::all, bits, high); }

Bit Builder::any(const Bits& bits) { return gate(Operation::any, bits, low); }

Bit Builder::invert(Bit bit) {
  if (bit.is_constant()) return bit == low ? high : low;
  return net(Operation::invert, {}, 1, {{bit}}).front();
}

Bit Builder::equal(const Bits& bits, Word value) {
  return net(Operation::equal, {}, 1, {bits, constant(value, width_of(bits))}).front();
}

Bits Builder::sum(Operation operation, const std::string& name, int width, const Bits& a,
                  const Bits& b) {
  const int needed = std::min(width, std::max(width_of(trimmed(a)), width_of(trimmed(b))) + 1);
  const Bits left = resized(a, needed);
  const Bits right = resized(b, needed);
  Bits passed;
  for (int at = 0; at + 1 < needed; ++at) {
    if (right[at] != low && (left[at] != low || operation != Operation::add)) break;
    passed.push_back(right[at] == low ? left[at] : right[at]);
  }
  const int first = width_of(passed);
  const int rest = needed - first;
  const Bits upper = net(rest == 1 ? Operation::differ : operation, name, rest,
                         {slice(left, first, rest), slice(right, first, rest)});
  return resized(joined(upper, passed), width);
}

Bits Builder::select(const std::string& name, Bit condition, const Bits& if_set,
                     const Bits& if_clear) {
  return net(Operation::select, name, width_of(if_set), {{condition}, if_set, if_clear});
}

int Builder::table(Table table) {
  table.name = names_.claim(table.name);
  table.type_name = names_.claim(table.name + "_type");
  module_.tables.push_back(std::move(table));
  return static_cast<int>(module_.tables.size()) - 1;
}

Bits Builder::look_up(const std::string& name, int table, Bits address) {
  Bits word = net(Operation::look_up, name, module_.tables[table].width, {std::move(address)});
  module_.nets.back().table = table;
  return word;
}

int Builder::instance(const std::string& module, const std::string& name) {
  module_.instances.push_back({module, names_.claim(name)});
  return static_cast<int>(module_.instances.size()) - 1;
}

void Builder::connect_input(int instance, const std::string& port, const Bits& value) {
  Instance& target = module_.instances[instance];
  const Bits wire = net(Operation::copy, target.name + "_" + port, width_of(value), {value});
  target.links.push_back({port, wire.front().net});
}

Bits Builder::connect_output(int instance, const std::string& port, int width) {
  Instance& target = module_.instances[instance];
  Bits wire = net(Operation::connection, target.name + "_" + port, width, {});
  target.links.push_back({port, wire.front().net});
  return wire;
}

std::string Builder::name_of(Bit bit) const {
  return bit.is_constant() ? std::string() : module_.nets[bit.net].name;
}

}  // namespace looprig::hls::rtl
