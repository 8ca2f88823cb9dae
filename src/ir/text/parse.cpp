#include <limits>

#include "ir/protocol.hpp"
#include "ir/text.hpp"
#include "ir/text/reader.hpp"
#include "ir/verify.hpp"

namespace looprig::ir {
namespace {

/// Reads the declarations that give names first, and then everything that refers to names, so that
/// their order is free.
class Parser {
 public:
  Parser(std::string_view text, std::string path) : in_(text, std::move(path)) {}

  Program run() && {
    for (in_.skip_separators(); !in_.at_end(); in_.skip_separators()) {
      declaration();
      if (!in_.at_statement_end()) in_.fail("expected the end of the declaration");
    }
    if (wants_protocol_) complete_protocol();
    for (const std::size_t position : postponed_) {
      in_.seek(position);
      in_.label() == "signal" ? signal() : system();
    }
    for (RoutineId routine = 0; routine < bodies_.size(); ++routine) {
      in_.seek(bodies_[routine].position);
      text::read_body(in_, routine, bodies_[routine].arguments);
    }
    return std::move(in_.program);
  }

 private:
  struct Body {
    std::size_t position = 0;
    std::vector<std::string> arguments;
  };

  void declaration() {
    if (in_.next_word() == "signal" || in_.next_word() == "system") return postpone();
    if (in_.accept("strings")) return texts(in_.program.strings);
    if (in_.accept("states")) return texts(in_.program.state_names);
    if (in_.accept("guards")) return texts(in_.program.guard_names);
    if (in_.accept("slot")) return slot();
    if (in_.accept("message")) return message();
    if (in_.accept("external")) return external();
    if (in_.accept("routine")) return routine();
    if (in_.accept("program")) {
      in_.program.name = in_.quoted();
    } else if (in_.accept("protocol")) {
      wants_protocol_ = true;
    } else {
      in_.fail("expected a declaration, such as `slot` or `routine`");
    }
  }

  void postpone() {
    postponed_.push_back(in_.position());
    while (!in_.at_statement_end()) {
      const char c = in_.peek();
      if (c == '"' || c == '\'') {
        in_.quoted(c);
      } else if (text::starts_word(c)) {
        in_.label();
      } else {
        in_.expect({&c, 1});
      }
    }
  }

  void texts(std::vector<std::string>& into) {
    do into.push_back(in_.quoted());
    while (in_.accept(","));
  }

  bool key(std::string_view name) {
    if (!in_.accept(name)) return false;
    in_.expect("=");
    return true;
  }

  // Each `attribute` reads one if it comes next, and says whether it did.
  bool attribute(std::string_view name, bool& flag) { return in_.accept(name) && (flag = true); }
  bool attribute(std::string_view name, std::string& value) {
    return attribute(name, [&] { value = in_.quoted(); });
  }
  bool attribute(std::string_view name, std::vector<std::string>& values) {
    return list_attribute(name, [&] { values.push_back(in_.quoted()); });
  }
  bool attribute(base::Place& place) {
    return list_attribute("place", [&] {
      place.path = in_.quoted();
      for (int* number : {&place.line, &place.column, &place.length}) {
        in_.expect(",");
        *number = static_cast<int>(in_.count());
      }
      in_.expect(",");
      place.excerpt = in_.quoted();
    });
  }
  template <std::invocable Read>
  bool attribute(std::string_view name, Read read) {
    if (!key(name)) return false;
    read();
    return true;
  }
  template <class ReadItem>
  bool list_attribute(std::string_view name, ReadItem read_item) {
    return attribute(name, [&] {
      in_.expect("[");
      in_.list("]", read_item);
    });
  }
  template <class ReadOne>
  void attributes(ReadOne read_one) {
    while (!in_.at_statement_end()) {
      if (!read_one()) in_.fail("there is no such attribute");
    }
  }

  void add(Slot slot) {
    in_.slots.emplace(slot.name, in_.program.slots.size());
    in_.program.slots.push_back(std::move(slot));
  }

  void add(Routine routine) {
    in_.routines.emplace(routine.name, in_.program.routines.size());
    in_.program.routines.push_back(std::move(routine));
  }

  void slot() {
    std::string name = in_.name();
    in_.expect(":");
    const Role role = in_.choice<Role>(text::roles);
    Local cells = in_.cells();
    add(Slot{std::move(name), cells.type, role, cells.length, std::move(cells.initial)});
  }

  void signal() {
    Signal signal = {in_.quoted()};
    in_.expect(":");
    signal.type = in_.type();
    signal.causality = in_.choice<Signal::Causality>(text::causalities);
    signal.variability = in_.choice<Signal::Variability>(text::variabilities);
    const auto address = [&] {
      signal.address.slot = in_.slot();
      if (in_.accept("[")) in_.list("]", [&] { signal.address.element = in_.count(); });
    };
    attributes([&] {
      return attribute("at", address) || attribute("negated", signal.negated) ||
             attribute("hidden", signal.hidden) || attribute("unit", signal.unit) ||
             attribute("description", signal.description) ||
             list_attribute("feed_through", [&] { signal.feed_through.push_back(in_.count()); });
    });
    in_.program.signals.push_back(std::move(signal));
  }

  void message() {
    Message message = {in_.choice<Message::Kind>(text::message_kinds), in_.quoted()};
    attributes([&] { return attribute(message.place); });
    in_.program.messages.push_back(std::move(message));
  }

  void external() {
    External external = {in_.quoted()};
    in_.expect("(");
    in_.list(")", [&] {
      External::Argument argument = {in_.type()};
      if (in_.accept("[")) {
        argument.length = in_.count();
        if (argument.length == 0) argument.length = External::empty_array;
        in_.expect("]");
      }
      argument.written = in_.accept("written");
      argument.is_size = in_.accept("size");
      external.arguments.push_back(argument);
    });
    if (in_.accept("->")) external.result = in_.type();
    attributes([&] {
      return attribute("fortran", external.fortran) || attribute("includes", external.includes) ||
             attribute("libraries", external.libraries) ||
             attribute("include_folders", external.include_folders) ||
             attribute("library_folders", external.library_folders) ||
             attribute("source_folders", external.source_folders) || attribute(external.place);
    });
    in_.program.externals.push_back(std::move(external));
  }

  void system() {
    System system = {in_.choice<System::Kind>(text::system_kinds)};
    const auto slot = [&](std::string_view name, SlotId& id) {
      return attribute(name, [&] { id = in_.slot(); });
    };
    const auto routine = [&](std::string_view name, RoutineId& id) {
      return attribute(name, [&] {
        const auto found = in_.routines.find(in_.name());
        if (found == in_.routines.end()) in_.fail("there is no such routine");
        id = found->second;
      });
    };
    const auto entry = [&] {
      const std::uint32_t row = in_.count();
      in_.expect(",");
      system.pattern.push_back({row, in_.count()});
    };
    attributes([&] {
      return attribute("size", [&] { system.size = in_.count(); }) ||
             slot("unknowns", system.unknowns) || slot("values", system.values) ||
             slot("matrix", system.matrix) || slot("key", system.key) ||
             slot("nominal", system.nominal) || routine("evaluate", system.evaluate) ||
             routine("fill", system.fill) || list_attribute("pattern", entry) ||
             attribute("keyed_entries", [&] { system.keyed_entries = in_.count(); }) ||
             attribute("homotopy", system.homotopy) || attribute("names", system.names) ||
             attribute(system.place);
    });
    in_.program.systems.push_back(std::move(system));
  }

  void routine() {
    Routine routine = {in_.name()};
    Body body;
    if (in_.accept("(")) {
      in_.list(")", [&] {
        body.arguments.push_back(in_.accept("%") ? in_.label() : "");
        if (!body.arguments.back().empty()) in_.expect(":");
        routine.arguments.push_back(in_.type());
      });
    }
    if (in_.accept("->")) {
      in_.expect("(");
      in_.list(")", [&] { routine.results.push_back(in_.type()); });
    }
    routine.exported = in_.accept("exported");
    in_.expect("{");
    body.position = in_.position();
    in_.skip_braces();
    bodies_.push_back(std::move(body));
    add(std::move(routine));
  }

  void complete_protocol() {
    namespace names = protocol::routine;
    const auto slot = [&](std::string_view name, Type type, Role role, Cell initial = {},
                          std::size_t length = 1) {
      if (in_.slots.contains(std::string(name))) return;
      add(Slot{std::string(name), type, role, static_cast<std::uint32_t>(length),
               std::vector<Cell>(initial == Cell{} ? 0 : length, initial)});
    };
    const std::size_t states = in_.program.state_names.size();
    slot(protocol::ticks_per_second, Type::real, Role::parameter, Cell::of(1e12));
    slot(protocol::tolerance, Type::real, Role::parameter, Cell::of(1e-6));
    slot(protocol::time, Type::real, Role::state);
    slot(protocol::tick, Type::integer, Role::state);
    slot(protocol::terminal, Type::boolean, Role::state);
    slot(protocol::homotopy, Type::real, Role::state, Cell::of(1));
    slot(protocol::states, Type::real, Role::state, {}, states);
    slot(protocol::rates, Type::real, Role::state, {}, states);
    slot(protocol::nominal, Type::real, Role::state, Cell::of(1), states);
    slot(protocol::guards, Type::real, Role::state, {}, in_.program.guard_names.size());
    slot(protocol::next_tick, Type::integer, Role::state,
         {std::numeric_limits<std::int64_t>::max()});
    slot(protocol::unsettled, Type::integer, Role::state);
    slot(protocol::longest_step, Type::real, Role::state,
         Cell::of(std::numeric_limits<double>::infinity()));
    for (const std::string_view name : names::all) {
      if (!in_.routines.contains(std::string(name))) add(Routine{std::string(name)});
    }
  }

  text::Reader in_;
  std::vector<std::size_t> postponed_;
  std::vector<Body> bodies_;
  bool wants_protocol_ = false;
};

}  // namespace

Program parse(std::string_view text, std::string path) {
  Program program = Parser(text, std::move(path)).run();
  verify(program);
  return program;
}

}  // namespace looprig::ir
