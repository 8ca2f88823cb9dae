#include "csource/model_source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/words.hpp"
#include "csource/external_calls.hpp"
#include "csource/routines.hpp"
#include "csource/runtime.hpp"
#include "csource/spelling.hpp"
#include "ir/protocol.hpp"
#include "ir/unknowns.hpp"

namespace looprig::csource {
namespace {

namespace protocol = ir::protocol;
using Kind = ir::System::Kind;

std::string heading(const Layout& layout) {
  return comment(fmt::format("{}, exported by {}.", layout.program.name, generator()));
}

/// Only where states jump can there be impacts.
std::vector<std::string> watched_guards(const Layout& layout) {
  return layout.has_jumps ? layout.program.guard_names : std::vector<std::string>();
}

std::string name_table(std::string_view name, std::vector<std::string> texts) {
  for (std::string& text : texts) text = string_literal(text);
  return table("char* const", name, std::move(texts), "\"\"");
}

std::string header(const Layout& layout, const Interface& interface) {
  return fmt::format(
      "{1}\n#ifndef {0}_included\n#define {0}_included\n\n"
      "#include <stdbool.h>\n#include <stdint.h>\n\n"
      "#ifdef __cplusplus\nextern \"C\" {{\n#endif\n\n"
      "/* The bytes for texts that are made while the model runs. */\n"
      "#ifndef {0}_text_room\n#define {0}_text_room {2}\n#endif\n\n"
      "enum {{\n  {0}_cell_count = {3},\n  {0}_number_count = {4},\n  {0}_index_count = {5},\n"
      "  {0}_message_count = {6},\n  {0}_watched_guard_count = {9}\n}};\n\n"
      "{7}{8}\n#ifdef __cplusplus\n}}\n#endif\n\n#endif\n",
      layout.identifier, heading(layout), layout.makes_texts() ? interface.text_room : 0,
      layout.total.cells, layout.total.numbers, layout.total.indices,
      layout.program.messages.size(), instantiated_file("state.h", layout.identifier),
      interface.declarations, watched_guards(layout).size());
}

std::string constants(const Layout& layout) {
  std::string text = fmt::format(
      "#define TEXT_ROOM {0}_text_room\n#define TEXT_ROOM_NAME \"{0}_text_room\"\n"
      "#define STATE_COUNT {1}\n#define GUARD_COUNT {2}\n"
      "#define WATCHED_GUARD_COUNT {0}_watched_guard_count\n\n"
      "/* The positions of the cells. */\nenum {{{3}\n}};\n\n",
      layout.identifier, layout.program.state_names.size(), layout.program.guard_names.size(),
      wrapped(layout.enumerators()));
  for (const std::string_view slot :
       {protocol::ticks_per_second, protocol::tolerance, protocol::time, protocol::tick,
        protocol::terminal, protocol::homotopy, protocol::states, protocol::rates,
        protocol::nominal, protocol::guards, protocol::next_tick, protocol::unsettled,
        protocol::longest_step}) {
    const std::string name = base::upper_case(slot.substr(1));
    text += fmt::format("#define CELL_{} {}\n", name, layout.slot_name(layout.slot_named(slot)));
  }
  return text + fmt::format("#define CELL_SPARE_TEXT {}\n", layout.spare_text);
}

std::string range_of(const Layout& layout, ir::SlotId slot) {
  return fmt::format("{{{}, {}}}", layout.slot_name(slot), layout.program.slots[slot].length);
}

std::string text_tables(const Layout& layout, const Interface& interface) {
  const ir::Program& program = layout.program;
  std::vector<std::string> literals;
  std::vector<std::string> resources;
  for (std::uint32_t i = 0; i < program.strings.size(); ++i) {
    const bool is_resource = std::ranges::count(interface.resources, i) > 0;
    if (!layout.used_strings[i] || is_resource) continue;
    literals.push_back(fmt::format("[{}] = {}", i, string_literal(program.strings[i])));
  }
  resources.reserve(interface.resources.size());
  for (const std::uint32_t string : interface.resources)
    resources.push_back(std::to_string(string));
  std::vector<std::string> cells = {"{CELL_SPARE_TEXT, 1}"};
  for (ir::SlotId slot = 0; slot < program.slots.size(); ++slot) {
    if (program.slots[slot].type == ir::Type::string && program.slots[slot].length > 0) {
      cells.push_back(range_of(layout, slot));
    }
  }
  return fmt::format("#define LITERAL_COUNT {}\n#define RESOURCE_COUNT {}\n",
                     program.strings.size(), resources.size()) +
         table("char* const", "literals", literals, "[LITERAL_COUNT] = \"\"") +
         table("int", "resource_literals", resources, "-1") +
         table("Range", "text_cells", cells, "{0, 0}") +
         name_table("state_names", program.state_names) +
         name_table("guard_names", watched_guards(layout));
}

std::string initial_values(const Layout& layout) {
  std::vector<std::string> values;
  for (ir::SlotId id = 0; id < layout.program.slots.size(); ++id) {
    const ir::Slot& slot = layout.program.slots[id];
    for (std::uint32_t i = 0; i < std::min<std::size_t>(slot.initial.size(), slot.length); ++i) {
      if (slot.initial[i] == ir::Cell{}) continue;
      values.push_back(fmt::format("{{{}, {{.{} = {}}}}}", layout.cell_name({id, i}),
                                   member_for(slot.type), literal(slot.type, slot.initial[i])));
    }
  }
  return table("InitialValue", "initial_values", values, "{-1, {0}}");
}

std::string unknowns_table(const Layout& layout, std::string_view name, Kind first) {
  std::vector<std::string> ranges;
  for (const std::uint32_t id : layout.systems) {
    const ir::System& system = layout.program.systems[id];
    if (system.kind < first || system.kind > Kind::nonlinear || system.size == 0) continue;
    ranges.push_back(fmt::format("{{{}, {}}}", layout.slot_name(system.unknowns), system.size));
  }
  return table("Range", name, ranges, "{0, 0}");
}

std::string system_definition(const Layout& layout, std::uint32_t id) {
  const ir::System& system = layout.program.systems[id];
  std::string text;
  std::vector<std::string> fields = {fmt::format(".size = {}", system.size)};
  const auto field = [&](std::string_view name, const auto& value) {
    fields.push_back(fmt::format(".{} = {}", name, value));
  };
  for (const auto& [name, slot] : {std::pair{"unknowns", system.unknowns},
                                   {"values", system.values},
                                   {"key", system.key},
                                   {"nominal", system.nominal}}) {
    if (slot != ir::absent) field(name, range_of(layout, slot));
  }
  if (system.matrix != ir::absent && (!system.pattern.empty() || system.kind == Kind::linear)) {
    std::vector<std::string> entries;
    for (const auto [row, column] : system.pattern)
      entries.push_back(fmt::format("{{{}, {}}}", row, column));
    text = table("Entry", fmt::format("pattern_{}", id), entries, "{0, 0}");
    field("matrix", fmt::format("{{{}, {}}}", layout.slot_name(system.matrix), entries.size()));
    field("pattern", fmt::format("pattern_{}", id));
  }
  if (system.keyed_entries > 0) field("keyed_entries", system.keyed_entries);
  if (system.evaluate != ir::absent) field("evaluate", layout.routine_names[system.evaluate]);
  if (system.fill != ir::absent) field("fill", layout.routine_names[system.fill]);
  if (system.homotopy) field("has_homotopy", true);
  field("cells", layout.rooms[id].cells);
  field("numbers", layout.rooms[id].numbers);
  field("indices", layout.rooms[id].indices);
  constexpr std::size_t most_names = 4;
  field("names",
        string_literal(ir::list_unknowns(system, most_names) + place_suffix(system.place)));
  return text + fmt::format("static const System system_{} = {{{}}};\n\n", id, wrapped(fields));
}

/// The files that the routines need.
std::vector<std::string> support_files(const Layout& layout) {
  std::vector<std::string> files = {"text.c"};
  const auto add_if = [&](bool is_needed, const char* name) {
    if (is_needed) files.emplace_back(name);
  };
  add_if(layout.uses(ir::Op::format), "format.c");
  add_if(layout.solves(Kind::linear) || layout.solves(Kind::nonlinear), "factors.c");
  add_if(layout.solves(Kind::linear), "linear.c");
  add_if(layout.solves(Kind::nonlinear), "newton.c");
  add_if(layout.solves(Kind::nonlinear), "nonlinear.c");
  add_if(layout.solves(Kind::switching), "switching.c");
  add_if(layout.solves(Kind::pivoting), "pivoting.c");
  add_if(!layout.externals.empty(), "external.c");
  return files;
}

std::string program_text(const Layout& layout) {
  std::string text;
  for (const ir::RoutineId routine : layout.routines)
    text += routine_heading(layout, routine) + ";\n";
  text += '\n';
  for (const std::uint32_t system : layout.systems) text += system_definition(layout, system);
  for (const std::uint32_t external : layout.externals)
    text += external_call(layout, external) + '\n';
  for (const ir::RoutineId routine : layout.routines)
    text += routine_definition(layout, routine) + '\n';
  return text;
}

}  // namespace

std::string table(std::string_view type, std::string_view name, std::vector<std::string> items,
                  std::string end) {
  items.push_back(std::move(end));
  return fmt::format("static const {} {}[] = {{{}}};\n\n", type, name, wrapped(items));
}

std::vector<base::ArchiveEntry> model_files(const Layout& layout,
                                            const std::vector<Variable>& variables,
                                            const Interface& interface) {
  std::vector<base::ArchiveEntry> files = {{layout.identifier + ".h", header(layout, interface)}};
  const auto include = [&](const std::vector<std::string>& names) {
    std::string text;
    for (const std::string& name : names) {
      files.push_back({"runtime/" + name, std::string(runtime_file(name))});
      text += fmt::format("#include \"runtime/{}\"\n", name);
    }
    return text;
  };
  std::string text = fmt::format(
      "{1}\n#include \"{0}.h\"\n\ntypedef {0}_Model Model;\ntypedef {0}_Cell Cell;\n"
      "typedef {0}_Crossings Crossings;\n\n",
      layout.identifier, heading(layout));
  text += include({"core.h"}) + '\n' + constants(layout) + '\n' + text_tables(layout, interface) +
          initial_values(layout) + unknowns_table(layout, "nonlinear_unknowns", Kind::nonlinear);
  if (layout.solves(Kind::switching))
    text += unknowns_table(layout, "continuous_unknowns", Kind::linear);
  text += variable_tables(layout, variables) + '\n' + include(support_files(layout)) + '\n';
  text += program_text(layout) + interface.definitions + '\n' +
          include({"impacts.c", "instant.c", "crossing.c"});
  text += include(interface.runtime_files);
  files.push_back({layout.identifier + ".c", std::move(text)});
  return files;
}

}  // namespace looprig::csource
