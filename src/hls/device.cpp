#include "hls/device.hpp"

#include <algorithm>
#include <map>

#include "hls/rtl/module.hpp"

namespace looprig::hls {
namespace {

// Fitted to nextpnr's figures for the slowest speed grade.
constexpr Device ecp5{.name = "LFE5U-85F",
                      .capacity = {83640, 83640, 156, 208},
                      .lut_inputs = 4,
                      .register_overhead = 2500,
                      .lut = 1300,
                      .adder = 1500,
                      .multiplier = 7000,
                      .block_ram = 6500,
                      .carry = 20};

// The ECP5's delays, scaled; no routed design stands behind them.
constexpr Device artix{.name = "XC7A200T",
                       .capacity = {134600, 269200, 740, 730},
                       .lut_inputs = 6,
                       .register_overhead = 1500,
                       .lut = 900,
                       .adder = 1200,
                       .multiplier = 5200,
                       .block_ram = 3500,
                       .carry = 15};

int divided_up(int total, int each) { return (total + each - 1) / each; }

/// The depth of a tree of LUTs over that many signals.
int levels(const Device& device, int signals) {
  int depth = 1;
  for (; signals > device.lut_inputs; signals = divided_up(signals, device.lut_inputs)) ++depth;
  return depth;
}

/// The LUTs of such a tree.
int tree(const Device& device, int signals) {
  return signals < 2 ? 0 : divided_up(signals - 1, device.lut_inputs - 1);
}

int varying(const rtl::Bits& bits) {
  const rtl::Bits distinct = rtl::trimmed(bits);
  return static_cast<int>(
      std::count_if(distinct.begin(), distinct.end(), [](auto bit) { return !bit.is_constant(); }));
}

int tiles(const rtl::Bits& factor) {
  return std::max(1, divided_up(rtl::width_of(factor) - 1, 17));
}

int block_rams(const rtl::Table& table) {
  const int words = static_cast<int>(table.words.size());
  if (words <= 512) return divided_up(table.width, 36);
  return words <= 2048 ? divided_up(table.width, 18 * 1024 / words)
                       : divided_up(table.width * words, 16 * 1024);
}

Area area_of(const rtl::Module& module, const rtl::Net& net, int used_bits, const Device& device) {
  using enum rtl::Operation;
  int signals = 0;
  for (const rtl::Bits& operand : net.operands) signals += varying(operand);
  switch (net.operation) {
    case flip_flops: {
      const rtl::Bit source = net.operands[1].front();
      const bool is_in_block = !source.is_constant() &&
                               module.nets[source.net].operation == look_up &&
                               module.tables[module.nets[source.net].table].in_block_ram;
      return {.flip_flops = is_in_block ? 0 : std::min(used_bits, varying(net.operands[1]))};
    }
    case add:
    case subtract: return {.luts = net.width + 3};
    case multiply: return {.multipliers = tiles(net.operands[0]) * tiles(net.operands[1])};
    case all:
    case any:
    case differ:
    case select: return {.luts = used_bits * tree(device, static_cast<int>(net.operands.size()))};
    case less: return {.luts = rtl::width_of(net.operands[0]) + 3};
    case equal: return {.luts = tree(device, signals)};
    case one_hot: return {.luts = tree(device, 2 * signals)};
    case shift_left:
    case shift_right:
      return {.luts = net.width * std::min(varying(net.operands[1]), rtl::bits_for(net.width))};
    case look_up: {
      const rtl::Table& table = module.tables[net.table];
      if (table.in_block_ram) return {.block_rams = block_rams(table)};
      const int words = static_cast<int>(table.words.size());
      return {.luts = used_bits * divided_up(words, 1 << device.lut_inputs)};
    }
    default: return {};
  }
}

std::vector<int> used_bits_of(const rtl::Module& module) {
  std::vector<std::vector<bool>> is_used;
  is_used.reserve(module.nets.size());
  for (const rtl::Net& net : module.nets) is_used.emplace_back(net.width);
  std::vector<int> counts(module.nets.size());
  const auto use = [&](const rtl::Bits& bits) {
    for (const rtl::Bit bit : bits) {
      if (bit.is_constant() || is_used[bit.net][bit.index]) continue;
      is_used[bit.net][bit.index] = true;
      ++counts[bit.net];
    }
  };
  for (const rtl::Net& net : module.nets)
    std::for_each(net.operands.begin(), net.operands.end(), use);
  for (const rtl::Output& output : module.outputs) use(output.value);
  return counts;
}

void add_to(Area& total, const Area& part) {
  total.luts += part.luts;
  total.flip_flops += part.flip_flops;
  total.multipliers += part.multipliers;
  total.block_rams += part.block_rams;
}

}  // namespace

const Device& device_of(Target target) { return target == Target::ecp5 ? ecp5 : artix; }

Picoseconds delay_of(const Device& device, std::span<const fixedpoint::Cell> cells,
                     const fixedpoint::Cell& cell) {
  using enum fixedpoint::Primitive;
  int widest = 0;
  int signals = 0;
  for (const fixedpoint::Wire operand : cell.operands) {
    widest = std::max(widest, cells[operand].width);
    if (cells[operand].primitive != constant) signals += cells[operand].width;
  }
  // A select drives every bit of a word.
  const Picoseconds fan_out = std::min(cell.width, 32) * device.lut / 64;
  switch (cell.primitive) {
    case add:
    case subtract: return device.adder + device.carry * cell.width;
    case less: return device.adder + 2 * device.carry * widest;
    case multiply: return device.multiplier;
    case equal: return device.lut * levels(device, signals);
    case exceeds: return device.lut * levels(device, widest - cell.index + 1);
    case saturate: return device.lut * levels(device, widest - cell.width + 2) + fan_out;
    case shift_left:
    case shift_right: return device.lut * (cells[cell.operands[1]].width + 2) * 2 / 3;
    case leading_zeros: return device.lut * (levels(device, widest) + 1);
    case rom: return device.lut * std::max(1, signals - device.lut_inputs) + fan_out;
    // One LUT takes about two gates.
    case select: return device.lut * 2 / 3 + fan_out;
    case bit_and:
    case bit_or:
    case bit_xor: return cell.width == 1 ? device.lut / 2 : device.lut;
    case bit_not: return cell.width == 1 ? 0 : device.lut / 2;
    default: return 0;
  }
}

Picoseconds multiplexer_delay(const Device& device, int sources) {
  return device.lut * levels(device, 2 * sources) + device.lut / 2;
}

Area area_of(const rtl::Library& library, const Device& device) {
  std::map<std::string, Area> areas;
  Area area;
  for (const rtl::Module& module : library.modules) {
    area = {};
    const std::vector<int> used_bits = used_bits_of(module);
    for (std::size_t id = 0; id < module.nets.size(); ++id) {
      add_to(area, area_of(module, module.nets[id], used_bits[id], device));
    }
    for (const rtl::Instance& instance : module.instances) add_to(area, areas[instance.module]);
    areas[module.name] = area;
  }
  return area;
}

}  // namespace looprig::hls
