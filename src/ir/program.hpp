#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/source.hpp"
#include "ir/op.hpp"

namespace looprig::ir {

/// The position of the instruction that defines a value, within its routine.
using Value = std::uint32_t;
using SlotId = std::uint32_t;
using RoutineId = std::uint32_t;
constexpr std::uint32_t absent = ~0U;

enum class Role : std::uint8_t {
  parameter,  ///< Set from outside before `parameters` runs; no routine writes it.
  derived,    ///< Written only by `parameters`, `initialise`, `prepare` and what they call.
  input,      ///< Set from outside at any time; no routine writes it.
  state,      ///< Written by routines or the host, and read by either: no store to it is dead.
  output,     ///< Written by routines for the host alone to read.
  scratch,    ///< Passes values between routines; a store that no routine loads is dead.
};

/// Consecutive cells of the one flat block that holds everything a running program remembers.
struct Slot {
  std::string name;  ///< Unique. Any text.
  Type type = Type::real;
  Role role = Role::scratch;
  std::uint32_t length = 1;
  std::vector<Cell> initial = {};  ///< Cells not listed start as zero.
};

/// One cell of the block.
struct Address {
  SlotId slot = absent;
  std::uint32_t element = 0;

  bool operator==(const Address&) const = default;
};

/// Memory private to one activation of a routine. It starts as `initial`, then zeros.
struct Local {
  Type type = Type::real;
  std::uint32_t length = 1;
  std::vector<Cell> initial = {};
};

struct Instruction {
  Op op = Op::constant;
  Type type = Type::none;     ///< Of its value.
  std::uint32_t element = 0;  ///< For loads and stores.
  std::uint32_t first = 0;    ///< Its operands are `Routine::operands[first, first + count)`.
  std::uint32_t count = 0;
  std::int64_t immediate = 0;
};

/// Routines may call each other recursively; nesting past 1,000 calls is an error.
struct Routine {
  std::string name;  ///< Unique. Any text.
  std::vector<Type> arguments = {};
  std::vector<Type> results = {};
  std::vector<Local> locals = {};
  std::vector<Instruction> body = {};
  std::vector<Value> operands = {};
  /// The host runs it, so passes keep it. That goes without saying for the protocol's routines, and
  /// for any other without arguments and results that no call or system names.
  bool exported = false;

  std::span<const Value> operands_of(const Instruction& instruction) const {
    return {operands.data() + instruction.first, instruction.count};
  }
};

/// Equations that a `solve` instruction hands to the host. All slots named here are `state`.
struct System {
  enum class Kind : std::uint8_t {
    /// `matrix * unknowns = values`. The caller stores `values` and the entries from
    /// `keyed_entries` on. The routine `fill` stores the entries before that, which depend only on
    /// parameters and the cells of `key`, so a factorisation serves whenever the key returns.
    linear,
    /// `values(unknowns) = 0`. `evaluate` stores `values`; `fill`, if present, stores the Jacobian
    /// into `matrix`. `unknowns` holds the guess before and the solution after, `nominal` their
    /// scales. The last routine that the host runs is `evaluate`, at the solution.
    nonlinear,
    /// `values(unknowns) = unknowns`, by their bits, searched for from the present `unknowns`.
    /// `evaluate` stores `values`, may solve systems, and runs last at the solution. Failing one, a
    /// state will do at which it sets `key` (optional), which promises another microstep.
    switching,
    /// Chooses which columns of `matrix` (`size` rows) to keep free, so that the others form a
    /// well-conditioned square matrix. `key` holds the free columns now, ascending (or -1 for no
    /// choice yet); `unknowns` receives the best ones, ascending; `values[0]` receives
    /// |det now| / |det best|. `nominal` has one weight a column: higher ones should stay free.
    pivoting,
  };
  struct Entry {
    std::uint32_t row = 0;
    std::uint32_t column = 0;
  };

  Kind kind = Kind::linear;
  std::uint32_t size = 0;
  SlotId unknowns = absent;
  SlotId values = absent;
  SlotId matrix = absent;  ///< One cell for each of `pattern`.
  SlotId key = absent;
  SlotId nominal = absent;
  std::vector<Entry> pattern = {};
  std::uint32_t keyed_entries = 0;
  RoutineId evaluate = absent;
  RoutineId fill = absent;
  /// Whether `evaluate` reads `$homotopy`, which the host may then take from 0 to 1.
  bool homotopy = false;
  std::vector<std::string> names = {};  ///< Of the unknowns, for messages.
  base::Place place = {};
};

/// A C or Fortran function.
struct External {
  struct Argument {
    Type type = Type::real;
    /// 0 for a scalar passed by value. Otherwise the operand is a `reference` to a local, of which
    /// this many cells are passed by pointer (`empty_array` for none).
    std::uint32_t length = 0;
    bool written = false;  ///< The function may change these cells.
    bool is_size = false;  ///< An integer passed as `size_t`, not `int`.
  };
  static constexpr std::uint32_t empty_array = absent;

  std::string symbol;
  std::vector<Argument> arguments = {};
  Type result = Type::none;
  bool fortran = false;                    ///< Every argument by pointer, and the symbol mangled.
  std::vector<std::string> includes = {};  ///< C text.
  std::vector<std::string> libraries = {};
  std::vector<std::string> include_folders = {};
  std::vector<std::string> library_folders = {};
  std::vector<std::string> source_folders = {};  ///< Where C sources of `libraries` may lie.
  base::Place place = {};
};

/// What a `report` instruction raises, with its operand as the text.
struct Message {
  enum class Kind : std::uint8_t {
    error,
    warning,    ///< Shown once.
    terminate,  ///< The run ends with success once this instant has settled.
  };
  Kind kind = Kind::error;
  std::string code;
  base::Place place = {};
};

/// A quantity that the user can name: to wire, set or record it.
struct Signal {
  enum class Causality : std::uint8_t { local, input, output };
  enum class Variability : std::uint8_t { parameter, discrete, continuous };

  std::string name;
  Type type = Type::real;
  Causality causality = Causality::local;
  Variability variability = Variability::continuous;
  Address address = {};  ///< Aliases share one. A parameter is settable if its role says so.
  bool negated = false;  ///< The value is minus the cell. Never for inputs and outputs.
  bool hidden = false;   ///< Recorded only when asked for by a pattern.
  std::string unit = {};
  std::string description = {};
  /// For an output: the input signals whose present value it depends on.
  std::vector<std::uint32_t> feed_through = {};
};

/// The step program. `ir/protocol.hpp` says which slots and routines a runnable one has.
struct Program {
  std::string name;
  std::vector<Slot> slots;
  std::vector<Routine> routines;
  std::vector<System> systems;
  std::vector<External> externals;
  std::vector<Message> messages;
  std::vector<std::string> strings = {""};
  std::vector<Signal> signals;
  std::vector<std::string> state_names;  ///< One for each cell of `$states`.
  std::vector<std::string> guard_names;  ///< One for each cell of `$guards`.

  std::optional<SlotId> find_slot(std::string_view wanted) const;
  std::optional<RoutineId> find_routine(std::string_view wanted) const;
};

}  // namespace looprig::ir
