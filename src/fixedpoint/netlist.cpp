#include "fixedpoint/netlist.hpp"

#include <fmt/core.h>

#include <array>
#include <stdexcept>

namespace looprig::fixedpoint {
namespace {

struct Traits {
  std::string_view name;
  std::size_t operands;
};

constexpr std::array<Traits, 23> traits = {
    {{"constant", 0},      {"input", 0},    {"parameter", 0}, {"state", 0},       {"add", 2},
     {"subtract", 2},      {"multiply", 2}, {"shift", 1},     {"concatenate", 2}, {"shift_left", 2},
     {"shift_right", 2},   {"saturate", 1}, {"exceeds", 1},   {"less", 2},        {"equal", 2},
     {"select", 3},        {"and", 2},      {"or", 2},        {"xor", 2},         {"not", 1},
     {"leading_zeros", 1}, {"rom", 1},      {"call", 0}}};

void demand(bool holds, std::string_view rule) {
  if (!holds) throw std::logic_error(fmt::format("a netlist breaks the rule: {}", rule));
}

template <class Item>
const Item& numbered(const std::vector<Item>& items, int index) {
  demand(index >= 0 && static_cast<std::size_t>(index) < items.size(), "an index names something");
  return items[index];
}

/// `unit` is null for the netlist's own cells.
bool fits_its_context(const Cell& cell, const std::vector<int>& widths, const Netlist& netlist,
                      const Unit* unit) {
  switch (cell.primitive) {
    case Primitive::constant: return width_of(cell.value) <= cell.width;
    case Primitive::input:
      return cell.width == (unit != nullptr ? numbered(unit->operand_widths, cell.index)
                                            : numbered(netlist.inputs, cell.index).format.width);
    case Primitive::parameter:
      return unit == nullptr && cell.width == numbered(netlist.parameters, cell.index).format.width;
    case Primitive::state:
      return unit == nullptr && cell.width == numbered(netlist.registers, cell.index).format.width;
    case Primitive::shift_left:
    case Primitive::shift_right: return widths[1] <= 8;
    case Primitive::saturate: return widths[0] > cell.width;
    case Primitive::exceeds: return cell.width == 1 && cell.index >= 1 && widths[0] > cell.index;
    case Primitive::less:
    case Primitive::equal: return cell.width == 1;
    case Primitive::select: return widths[0] == 1;
    case Primitive::rom: {
      const Rom& rom = numbered(netlist.roms, cell.index);
      return widths[0] < 32 && rom.words.size() == std::size_t{1} << widths[0] &&
             rom.width == cell.width;
    }
    case Primitive::call: {
      const Unit& called = numbered(netlist.units, cell.index);
      return unit == nullptr && widths == called.operand_widths &&
             cell.width == called.cells[called.result].width;
    }
    default: return true;
  }
}

void verify_cells(const std::vector<Cell>& cells, const Netlist& netlist, const Unit* unit) {
  for (std::size_t at = 0; at < cells.size(); ++at) {
    const Cell& cell = cells[at];
    demand(cell.width >= 1 && cell.width <= widest, "a width is from 1 to 128");
    demand(cell.primitive == Primitive::call ||
               cell.operands.size() == traits[static_cast<std::size_t>(cell.primitive)].operands,
           "a cell has its primitive's count of operands");
    std::vector<int> widths;
    for (const Wire operand : cell.operands) {
      demand(operand < at, "operands come first");
      widths.push_back(cells[operand].width);
    }
    if (!fits_its_context(cell, widths, netlist, unit)) {
      demand(false, fmt::format("the widths of {} in cell {}", name_of(cell.primitive), at));
    }
  }
}

/// Calls `visit` on each wire that leaves the circuit.
template <class Visit>
void for_each_sink(Netlist& netlist, Visit visit) {
  for (Signal& signal : netlist.registers) visit(signal.source);
  for (Signal& signal : netlist.outputs) visit(signal.source);
  for (Wire& wire : netlist.overflows) visit(wire);
}

Wire append(std::vector<Cell>& cells, Cell cell, const std::vector<Wire>& moved) {
  for (Wire& operand : cell.operands) operand = moved[operand];
  cells.push_back(std::move(cell));
  return static_cast<Wire>(cells.size() - 1);
}

/// Keeps the cells that `needed` marks and all that they read. Returns their new places.
std::vector<Wire> keep_needed(std::vector<Cell>& cells, std::vector<bool> needed) {
  for (std::size_t at = cells.size(); at-- > 0;) {
    if (!needed[at]) continue;
    for (const Wire operand : cells[at].operands) needed[operand] = true;
  }
  std::vector<Cell> kept;
  std::vector<Wire> moved(cells.size());
  for (std::size_t at = 0; at < cells.size(); ++at) {
    if (needed[at]) moved[at] = append(kept, std::move(cells[at]), moved);
  }
  cells = std::move(kept);
  return moved;
}

/// Keeps the items that cells of one primitive name, and renumbers those cells.
template <class Item>
void keep_named(std::vector<Item>& items, Primitive primitive,
                const std::vector<std::vector<Cell>*>& circuits) {
  std::vector<Item> kept;
  std::vector<int> moved(items.size(), -1);
  for (std::vector<Cell>* cells : circuits) {
    for (Cell& cell : *cells) {
      if (cell.primitive != primitive) continue;
      if (moved[cell.index] < 0) {
        moved[cell.index] = static_cast<int>(kept.size());
        kept.push_back(std::move(items[cell.index]));
      }
      cell.index = moved[cell.index];
    }
  }
  items = std::move(kept);
}

void write_cells(std::string& text, const std::vector<Cell>& cells) {
  for (std::size_t at = 0; at < cells.size(); ++at) {
    const Cell& cell = cells[at];
    text += fmt::format("  %{}:{} = {}", at, cell.width, name_of(cell.primitive));
    for (const Wire operand : cell.operands) text += fmt::format(" %{}", operand);
    if (cell.primitive == Primitive::constant) text += " " + to_text(cell.value);
    if (cell.index != 0) text += fmt::format(" [{}]", cell.index);
    text += cell.name.empty() ? "\n" : "  ; " + cell.name + "\n";
  }
}

}  // namespace

std::string_view name_of(Primitive primitive) {
  return traits[static_cast<std::size_t>(primitive)].name;
}

void verify(const Netlist& netlist) {
  for (const Rom& rom : netlist.roms) {
    for (const Word word : rom.words) demand(width_of(word) <= rom.width, "a word fits its ROM");
  }
  for (const Unit& unit : netlist.units) {
    demand(unit.result < unit.cells.size(), "a unit has a result");
    verify_cells(unit.cells, netlist, &unit);
  }
  verify_cells(netlist.cells, netlist, nullptr);
  const auto has_width = [&](Wire wire, int width) {
    return wire < netlist.cells.size() && netlist.cells[wire].width == width;
  };
  for (const auto* signals :
       {&netlist.inputs, &netlist.parameters, &netlist.registers, &netlist.outputs}) {
    const bool driven = signals == &netlist.registers || signals == &netlist.outputs;
    for (const Signal& signal : *signals) {
      demand(signal.format.width >= 1 && signal.format.width <= 64, "a signal has 1 to 64 bits");
      demand(width_of(signal.start) <= signal.format.width, "a start value fits its signal");
      demand(!driven || has_width(signal.source, signal.format.width), "a source fits its signal");
    }
  }
  for (const Wire wire : netlist.overflows) demand(has_width(wire, 1), "an overflow is one bit");
}

Netlist without_calls(const Netlist& netlist) {
  Netlist flat = netlist;
  flat.cells.clear();
  flat.units.clear();
  std::vector<Wire> moved;
  for (const Cell& cell : netlist.cells) {
    if (cell.primitive != Primitive::call) {
      moved.push_back(append(flat.cells, cell, moved));
      continue;
    }
    const Unit& unit = netlist.units[cell.index];
    std::vector<Wire> inner;
    for (const Cell& part : unit.cells) {
      inner.push_back(part.primitive == Primitive::input ? moved[cell.operands[part.index]]
                                                         : append(flat.cells, part, inner));
    }
    moved.push_back(inner[unit.result]);
    if (flat.cells[moved.back()].name.empty()) flat.cells[moved.back()].name = cell.name;
  }
  for_each_sink(flat, [&](Wire& wire) { wire = moved[wire]; });
  return flat;
}

Netlist without_dead_cells(const Netlist& netlist) {
  Netlist lean = netlist;
  std::vector<bool> needed(lean.cells.size());
  for_each_sink(lean, [&](Wire& wire) { needed[wire] = true; });
  const std::vector<Wire> moved = keep_needed(lean.cells, needed);
  for_each_sink(lean, [&](Wire& wire) { wire = moved[wire]; });

  std::vector<std::vector<Cell>*> circuits = {&lean.cells};
  keep_named(lean.units, Primitive::call, circuits);
  for (Unit& unit : lean.units) {
    needed.assign(unit.cells.size(), false);
    needed[unit.result] = true;
    unit.result = keep_needed(unit.cells, needed)[unit.result];
    circuits.push_back(&unit.cells);
  }
  keep_named(lean.roms, Primitive::rom, circuits);
  return lean;
}

std::string to_text(const Netlist& netlist) {
  std::string text = fmt::format("netlist {}\n", netlist.name);
  const auto write_signals = [&](std::string_view role, const std::vector<Signal>& signals,
                                 bool driven) {
    for (const Signal& signal : signals) {
      text += fmt::format("  {} {} {} start {}", role, signal.name, to_text(signal.format),
                          to_text(signal.start));
      text += driven ? fmt::format(" from %{}\n", signal.source) : "\n";
    }
  };
  write_signals("input", netlist.inputs, false);
  write_signals("parameter", netlist.parameters, false);
  write_cells(text, netlist.cells);
  write_signals("register", netlist.registers, true);
  write_signals("output", netlist.outputs, true);
  for (const Wire wire : netlist.overflows) text += fmt::format("  overflow %{}\n", wire);
  for (const Rom& rom : netlist.roms) {
    text += fmt::format("rom {}: {} words of {} bits\n", rom.name, rom.words.size(), rom.width);
  }
  for (const Unit& unit : netlist.units) {
    text += fmt::format("unit {} gives %{}\n", unit.name, unit.result);
    write_cells(text, unit.cells);
  }
  return text;
}

}  // namespace looprig::fixedpoint
