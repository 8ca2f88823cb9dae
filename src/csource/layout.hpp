#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "ir/program.hpp"

namespace looprig::csource {

/// What the C code holds of an optimised program, under which names and in which memory.
class Layout {
 public:
  /// Where a system's own memory starts in the model's three arrays.
  struct Room {
    std::size_t cells = 0;
    std::size_t numbers = 0;
    std::size_t indices = 0;
  };

  /// It holds the protocol's routines, `extra` unless that is absent, and all that they use.
  Layout(const ir::Program& program, ir::RoutineId extra);

  const ir::Program& program;
  std::string identifier;
  std::vector<std::uint32_t> offsets;
  std::vector<ir::RoutineId> routines;  ///< Callees first, but for recursion.
  std::vector<std::uint32_t> systems;
  std::vector<std::uint32_t> externals;
  std::vector<bool> runs_at_steps;  ///< For each routine, whether the rates or guards need it.
  bool has_jumps = false;           ///< Whether an instant may write the states.
  std::vector<bool> used_strings;
  std::vector<std::string> routine_names;
  std::vector<Room> rooms;  ///< For each of the program's systems.
  Room total;               ///< The numbers start with one for each unknown of a nonlinear system.
  std::size_t spare_text = 0;  ///< A cell.
  std::size_t step = 0;        ///< A cell.

  bool uses(ir::Op op) const { return used_ops_[static_cast<std::size_t>(op)]; }
  bool solves(ir::System::Kind kind) const;
  /// Whether it may hold texts that are not literals.
  bool makes_texts() const;
  bool has_objects() const;
  /// Whether this call closes a circle of calls.
  bool recurses(ir::RoutineId caller, ir::RoutineId callee) const;

  ir::SlotId slot_named(std::string_view name) const;
  std::uint32_t position(ir::Address address) const {
    return offsets[address.slot] + address.element;
  }
  /// A constant expression for the cell's position, in the user's name if it has one.
  std::string cell_name(ir::Address address) const;
  const std::string& slot_name(ir::SlotId slot) const { return slot_names_[slot]; }
  /// The enumerators that those two refer to.
  const std::vector<std::string>& enumerators() const { return enumerators_; }

 private:
  void find_uses();
  void name_routines();
  void name_cells();
  void make_rooms();

  std::vector<bool> used_ops_;
  std::vector<std::size_t> ranks_;
  std::vector<std::string> slot_names_;
  std::unordered_map<std::uint32_t, std::string> cell_names_;
  std::vector<std::string> enumerators_;
};

}  // namespace looprig::csource
