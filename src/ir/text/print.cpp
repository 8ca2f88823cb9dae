#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ir/text.hpp"
#include "ir/text/words.hpp"

namespace looprig::ir {
namespace {

std::string quoted(std::string_view raw, char quote = '"') {
  std::string result(1, quote);
  for (const char c : raw) {
    if (c == '\n') {
      result += "\\n";
      continue;
    }
    if (c == quote || c == '\\') result += '\\';
    result += c;
  }
  return result + quote;
}

std::string identifier(std::string_view name) {
  const bool plain = !name.empty() && text::starts_word(name.front()) &&
                     std::ranges::all_of(name, text::continues_word) && !op_named(name) &&
                     std::ranges::find(text::reserved, name) == text::reserved.end();
  return plain ? std::string(name) : quoted(name, '\'');
}

template <class Items, class Show>
std::string joined(const Items& items, Show show) {
  std::string result;
  for (const auto& item : items) {
    if (!result.empty()) result += ", ";
    result += show(item);
  }
  return result;
}

template <std::size_t size, class Enumeration>
std::string_view word(const text::Words<size>& words, Enumeration value) {
  return words.at(static_cast<std::size_t>(value));
}

std::string texts(const std::vector<std::string>& items) {
  return joined(items, [](const std::string& item) { return quoted(item); });
}

std::string attribute(std::string_view key, const std::vector<std::string>& items) {
  return items.empty() ? "" : fmt::format(" {}=[{}]", key, texts(items));
}

std::string attribute(std::string_view key, const std::string& value) {
  return value.empty() ? "" : fmt::format(" {}={}", key, quoted(value));
}

std::string attribute(const base::Place& place) {
  if (place == base::Place{}) return "";
  return fmt::format(" place=[{}, {}, {}, {}, {}]", quoted(place.path), place.line, place.column,
                     place.length, quoted(place.excerpt));
}

std::string flag(std::string_view key, bool set) { return set ? fmt::format(" {}", key) : ""; }

class Printer {
 public:
  explicit Printer(const Program& program) : program_(program) {}

  std::string program() const {
    std::string out;
    if (!program_.name.empty()) out += fmt::format("program {}\n", quoted(program_.name));
    if (program_.strings.size() > 1) {
      out += fmt::format("strings {}\n",
                         texts({program_.strings.begin() + 1, program_.strings.end()}));
    }
    if (!program_.state_names.empty()) out += "states " + texts(program_.state_names) + "\n";
    if (!program_.guard_names.empty()) out += "guards " + texts(program_.guard_names) + "\n";
    for (const Slot& slot : program_.slots) {
      out += fmt::format("slot {}: {} {}\n", identifier(slot.name), word(text::roles, slot.role),
                         cells(slot.type, slot.length, slot.initial));
    }
    for (const Signal& item : program_.signals) out += signal(item);
    for (const Message& message : program_.messages) {
      out += fmt::format("message {} {}{}\n", word(text::message_kinds, message.kind),
                         quoted(message.code), attribute(message.place));
    }
    for (const External& item : program_.externals) out += external(item);
    for (const System& item : program_.systems) out += system(item);
    for (const Routine& item : program_.routines) out += routine(item);
    return out;
  }

  std::string routine(const Routine& routine) const {
    const auto type = [](Type item) { return name_of(item); };
    std::string out = "routine " + identifier(routine.name);
    if (!routine.arguments.empty()) out += fmt::format("({})", joined(routine.arguments, type));
    if (!routine.results.empty()) out += fmt::format(" -> ({})", joined(routine.results, type));
    out += flag("exported", routine.exported) + " {\n";
    for (std::size_t number = 0; number < routine.locals.size(); ++number) {
      const Local& local = routine.locals[number];
      out +=
          fmt::format("  local &{}: {}\n", number, cells(local.type, local.length, local.initial));
    }
    std::size_t depth = 1;
    for (Value at = 0; at < routine.body.size(); ++at) {
      const Op op = routine.body[at].op;
      if (depth > 0 && (op == Op::begin_else || op == Op::end_if || op == Op::end_loop)) --depth;
      out.append(2 * depth, ' ');
      if (routine.body[at].type != Type::none || op == Op::call || op == Op::reference) {
        out += fmt::format("%{} = ", at);
      }
      out += instruction(routine, routine.body[at]) + "\n";
      if (op == Op::begin_if || op == Op::begin_else || op == Op::begin_loop) ++depth;
    }
    return out + "}\n";
  }

 private:
  std::string literal(Type type, Cell cell) const {
    if (type == Type::integer) return std::to_string(cell.bits);
    if (type == Type::boolean && (cell.bits & ~1LL) == 0) return cell.bits != 0 ? "true" : "false";
    if (type == Type::real && (!std::isnan(cell.real()) || cell == Cell::of(std::nan("")))) {
      const std::string digits = fmt::format("{}", cell.real());
      return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
    }
    if (type == Type::string && cell.bits >= 0 && cell.bits < std::ssize(program_.strings)) {
      const std::string& value = program_.strings[cell.bits];
      const auto first = std::ranges::find(program_.strings, value);
      if (first - program_.strings.begin() == cell.bits) return quoted(value);
    }
    return fmt::format("bits({}, {})", name_of(type), cell.bits);
  }

  std::string cells(Type type, std::uint32_t length, const std::vector<Cell>& initial) const {
    std::string out(name_of(type));
    if (length != 1) out += fmt::format("[{}]", length);
    if (initial.empty()) return out;
    return out + " = " + joined(initial, [&](Cell cell) { return literal(type, cell); });
  }

  std::string slot_name(SlotId slot) const { return identifier(program_.slots.at(slot).name); }
  std::string routine_name(RoutineId id) const { return identifier(program_.routines.at(id).name); }

  std::string signal(const Signal& signal) const {
    std::string out = fmt::format(
        "signal {}: {} {} {} at={}[{}]{}{}{}{}", quoted(signal.name), name_of(signal.type),
        word(text::causalities, signal.causality), word(text::variabilities, signal.variability),
        slot_name(signal.address.slot), signal.address.element, flag("negated", signal.negated),
        flag("hidden", signal.hidden), attribute("unit", signal.unit),
        attribute("description", signal.description));
    if (signal.feed_through.empty()) return out + "\n";
    const auto number = [](std::uint32_t input) { return std::to_string(input); };
    return out + fmt::format(" feed_through=[{}]\n", joined(signal.feed_through, number));
  }

  static std::string external(const External& external) {
    const auto argument = [](const External::Argument& item) {
      std::string out(name_of(item.type));
      if (item.length != 0) {
        out += fmt::format("[{}]", item.length == External::empty_array ? 0 : item.length);
      }
      return out + flag("written", item.written) + flag("size", item.is_size);
    };
    return fmt::format("external {}({}) -> {}{}{}{}{}{}{}{}\n", quoted(external.symbol),
                       joined(external.arguments, argument), name_of(external.result),
                       flag("fortran", external.fortran), attribute("includes", external.includes),
                       attribute("libraries", external.libraries),
                       attribute("include_folders", external.include_folders),
                       attribute("library_folders", external.library_folders),
                       attribute("source_folders", external.source_folders),
                       attribute(external.place));
  }

  std::string system(const System& system) const {
    std::string out =
        fmt::format("system {} size={}", word(text::system_kinds, system.kind), system.size);
    for (const auto& [key, slot] : {std::pair{"unknowns", system.unknowns},
                                    {"values", system.values},
                                    {"matrix", system.matrix},
                                    {"key", system.key},
                                    {"nominal", system.nominal}}) {
      if (slot != absent) out += fmt::format(" {}={}", key, slot_name(slot));
    }
    if (system.evaluate != absent) out += " evaluate=" + routine_name(system.evaluate);
    if (system.fill != absent) out += " fill=" + routine_name(system.fill);
    const auto entry = [](System::Entry at) { return fmt::format("{}, {}", at.row, at.column); };
    if (!system.pattern.empty()) out += fmt::format(" pattern=[{}]", joined(system.pattern, entry));
    if (system.keyed_entries != 0) out += fmt::format(" keyed_entries={}", system.keyed_entries);
    return out + flag("homotopy", system.homotopy) + attribute("names", system.names) +
           attribute(system.place) + "\n";
  }

  std::string cell(const Instruction& access, std::span<const Value> index) const {
    const bool in_block = access.op == Op::load || access.op == Op::store;
    const std::string name =
        in_block ? slot_name(access.immediate) : fmt::format("&{}", access.immediate);
    if (index.empty()) {
      return access.element == 0 ? name : fmt::format("{}[{}]", name, access.element);
    }
    if (access.element == 0) return fmt::format("{}[%{}]", name, index[0]);
    return fmt::format("{}[{} + %{}]", name, access.element, index[0]);
  }

  std::string instruction(const Routine& routine, const Instruction& instruction) const {
    const std::span<const Value> operands = routine.operands_of(instruction);
    const std::string list = joined(operands, [](Value at) { return fmt::format("%{}", at); });
    const std::int64_t number = instruction.immediate;
    switch (instruction.op) {
      case Op::constant: return literal(instruction.type, {number});
      case Op::argument: return fmt::format("argument({})", number);
      case Op::load:
      case Op::load_local: return cell(instruction, operands);
      case Op::store:
      case Op::store_local:
        return fmt::format("{} = %{}", cell(instruction, operands.subspan(1)), operands[0]);
      case Op::reference: return fmt::format("reference(&{})", number);
      case Op::begin_if: return fmt::format("if {} {{", list);
      case Op::begin_else: return "} else {";
      case Op::begin_loop: return "loop {";
      case Op::end_if:
      case Op::end_loop: return "}";
      case Op::break_if: return "break_if " + list;
      case Op::leave: return operands.empty() ? "leave" : "leave " + list;
      case Op::call: return fmt::format("call {}({})", routine_name(number), list);
      case Op::result: return fmt::format("result({}, {})", list, number);
      case Op::call_external: return fmt::format("call_external {}({})", number, list);
      case Op::solve: return fmt::format("solve {}", number);
      case Op::report: return fmt::format("report {}, {}", number, list);
      default: return fmt::format("{}({})", name_of(instruction.op), list);
    }
  }

  const Program& program_;
};

}  // namespace

std::string print(const Program& program) { return Printer(program).program(); }

}  // namespace looprig::ir
