#pragma once

#include <deque>
#include <map>

#include "chart/lower/code.hpp"
#include "chart/lower/lower.hpp"

namespace looprig::chart::lowering {

using Cells = Code::Cells;

/// A routine that is being written.
struct Frame : Code {
  using Code::Code;

  Value event = ir::absent;
  std::map<VariableId, Cells> temporaries = {};
};

/// Code for one state that many places need, such as its exit.
struct Procedure {
  std::string name;
  std::function<void(Frame&, StateId)> write;
  std::vector<ir::RoutineId> routines = {};
};

/// The program that is being made: its routines, its memory, and its notion of time.
class Target {
 public:
  Target(const Chart& chart, const LowerOptions& options);

  const Chart& chart() const { return *chart_; }
  const LowerOptions& options() const { return options_; }
  ir::Program& program() { return program_; }

  /// Adds a routine, which `finish_routines` writes. Its first argument is the present event.
  ir::RoutineId add_routine(const std::string& name, std::vector<ir::Type> arguments,
                            std::vector<ir::Type> results, std::function<void(Frame&)> write);
  /// Writes one of the protocol's routines.
  void define(std::string_view name, const std::function<void(Frame&)>& write);
  void finish_routines();
  static Value call(Frame& frame, ir::RoutineId routine, Value event,
                    std::vector<Value> arguments = {});
  static Value argument(Frame& frame, ir::Type type, std::uint32_t number);

  /// A large chart has one routine for each procedure, with the state as its argument, and arms
  /// that share their code. A small one has its code written out.
  bool is_large() const { return is_large_; }
  void dispatch(Frame& frame, Value selector, std::span<const std::uint32_t> bounds,
                const Code::Arm& arm);
  /// Over the children of `parent`, by the number of one of them or of its descendants.
  void dispatch_children(Frame& frame, Value selector, StateId parent,
                         const std::function<void(StateId)>& arm);
  /// Writes the procedure out if it is short, or else calls it.
  void invoke(Frame& frame, Procedure& procedure, StateId state);
  void call(Frame& frame, Procedure& procedure, StateId state, Value event);
  /// For the child of the exclusive `parent` that `selector` lies in. `inlined` is for a procedure
  /// that only this place needs.
  void invoke_for_child(Frame& frame, Procedure& procedure, StateId parent, Value selector,
                        bool inlined);

  /// Cells that last from step to step. All are added before `begin_react` is written.
  Cells add_state(ir::Type type, std::span<const ir::Cell> initial);
  Cells add_state(std::uint32_t integers);
  Cells add_slot(const std::string& name, ir::Type type, ir::Role role, std::uint32_t length,
                 std::vector<ir::Cell> initial = {});
  /// Every store to those cells goes through here, so that a repeated `react` can take it back.
  void store(Frame& frame, Cells cells, Value value, Value index = ir::absent);
  void begin_react(Frame& frame);
  void commit(Frame& frame);

  /// Ticks since the run's start. Under a clock it is always zero, and times are counted down.
  Value now(Frame& frame);
  Value ticks_in(Frame& frame, Value seconds);
  Value seconds_in(Frame& frame, Value ticks);
  Cells start() const { return start_; }
  Cells protocol_cell(std::string_view name) const;

  void fail(Frame& frame, const Fault& fault);
  static void note_value(Frame& frame, Value value);
  void note(Frame& frame, Note note, std::uint32_t number) const;

 private:
  /// The lasting cells of one type, and what undoes a `react`: a copy of all of them if they are
  /// few, or else a list of those that it has changed.
  struct Bank {
    Cells cells;
    Cells saved = {};
    Cells stamps = {};
    Cells changed = {};
    Cells count = {};
    ir::RoutineId remember = ir::absent;
  };

  void keep_copies(Frame& frame, Value is_repeated);
  void keep_journal(Frame& frame, Bank& bank, Value is_repeated);
  void write_failures(Frame& frame);

  const Chart* chart_;
  LowerOptions options_;
  ir::Program program_;
  bool is_large_;
  std::deque<std::pair<ir::RoutineId, std::function<void(Frame&)>>> unwritten_;
  std::map<ir::Type, Bank> banks_;
  Cells integer_table_;
  Cells real_table_;
  Cells start_;
  Cells has_reacted_;
  Cells round_;
  Cells fault_;
  ir::RoutineId failure_ = ir::absent;
  std::vector<Fault> faults_;
};

}  // namespace looprig::chart::lowering
