#pragma once

#include <map>
#include <memory>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "equations/algebra/incidence.hpp"
#include "equations/events/events.hpp"
#include "equations/solve/step.hpp"
#include "ir/program.hpp"

namespace looprig::equations {

/// The slots through which a step and the routines of its system talk to each other.
struct LoweredSystem {
  std::uint32_t system = absent;
  std::vector<std::pair<VariableId, ir::Address>> arguments;
  std::vector<std::pair<VariableId, ir::Address>> results;
  std::vector<VariableId> key;
};

/// The routines that write and read the history of a delayed signal.
struct History {
  ir::Address count;
  ir::RoutineId record = absent;   ///< (time, value)
  ir::RoutineId look_up = absent;  ///< (past time, time, value) -> the value at the past time
};

/// The program being made from a model, and where each variable lives in it.
class Context {
 public:
  Context(Dae& dae, const Events& events);

  Dae& dae;
  const Events& events;
  Incidence incidence{dae};
  ir::Program program;
  std::vector<VariableId> states;
  std::unordered_map<const Step*, LoweredSystem> systems;
  std::unordered_map<FunctionId, ir::RoutineId> functions;
  std::vector<History> histories;
  /// Maps that routines have finished with; a new one would cost as much as the pool is large.
  std::vector<std::unique_ptr<ExprMap<ir::Value>>> spare_maps;
  ExprMap<bool> hazards;  ///< Whether an expression can turn finite values into others.

  ir::Address home(VariableId id) const { return homes_[id]; }
  /// A cell of a slot of the protocol.
  ir::Address at(std::string_view slot, std::uint32_t element = 0) const;
  /// A new slot, whose name is made unique.
  ir::SlotId add_slot(std::string_view name, Type type, ir::Role role, std::size_t length);
  /// One more cell in the common slot for this role and type.
  ir::Address add_cell(ir::Role role, Type type, Cell initial = {});
  ir::RoutineId add_routine(ir::Routine routine);
  std::uint32_t message(ir::Message::Kind kind, std::string_view code, const base::Span& span);

 private:
  void add_protocol_slots();
  ir::Address place(VariableId id);

  std::vector<ir::Address> homes_;
  std::map<std::pair<ir::Role, Type>, ir::SlotId> common_slots_;
  std::map<
      std::tuple<const void*, std::uint32_t, std::uint32_t, std::string_view, ir::Message::Kind>,
      std::uint32_t>
      messages_;
};

}  // namespace looprig::equations
