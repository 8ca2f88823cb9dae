#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/suggest.hpp"
#include "fixedpoint/discretise/unroller.hpp"
#include "host/host.hpp"
#include "ir/interpreter.hpp"
#include "ir/protocol.hpp"

namespace looprig::fixedpoint::symbolic {
namespace {

namespace protocol = ir::protocol;
using ir::Type;

/// Finer ticks than steps keep the mean of a period that is no whole number of steps.
constexpr double ticks_per_step = 1000;

/// What is assumed of a cell from step to step. An assumption that fails gives way to the next.
enum class Habit : std::uint8_t { constant, whole, any };

class Tracer {
 public:
  Tracer(const ir::Program& program, const Discretisation& settings, const base::Reporter& warn)
      : program_(program),
        settings_(settings),
        host_(std::make_shared<host::Host>(program, warn)),
        engine_(ir::make_interpreter(program)),
        offsets_(ir::slot_offsets(program)),
        signals_(offsets_.back()),
        habits_(offsets_.back()) {
    for (const ir::Slot& slot : program.slots) slots_.insert(slots_.end(), slot.length, &slot);
    for (const ir::Signal& signal : program.signals) {
      const ir::Signal*& named = signals_[cell_of(signal)];
      if (!signal.negated && (named == nullptr || (named->hidden && !signal.hidden)))
        named = &signal;
    }
    first_state_ = cell_of(protocol::states);
    state_count_ = program.slots[slot(protocol::states)].length;
    std::fill_n(habits_.begin() + first_state_, state_count_, Habit::any);
  }

  std::unique_ptr<Step> run() {
    start_ = initialised({});
    while (true) {
      auto step = std::make_unique<Step>();
      if (!attempt(*step)) continue;
      for (const Tunable& tunable : step->tunables) require_same_start(*step, tunable);
      return step;
    }
  }

 private:
  ir::SlotId slot(std::string_view name) const { return program_.find_slot(name).value_or(0); }
  std::uint32_t cell_of(std::string_view name) const { return offsets_[slot(name)]; }
  std::uint32_t cell_of(const ir::Signal& signal) const {
    return offsets_[signal.address.slot] + signal.address.element;
  }
  ir::RoutineId routine(std::string_view name) const {
    return program_.find_routine(name).value_or(0);
  }

  static double number(ir::Cell cell, Type type) {
    return type == Type::real ? cell.real() : static_cast<double>(cell.bits);
  }

  const ir::Signal& tunable_signal(const std::string& name) const {
    std::vector<std::string> names;
    for (const ir::Signal& signal : program_.signals) {
      const bool is_free = signal.type == Type::real &&
                           program_.slots[signal.address.slot].role == ir::Role::parameter;
      if (is_free && signal.name == name) return signal;
      if (is_free) names.push_back(signal.name);
      if (signal.name != name) continue;
      throw base::Error("not-tunable", name + " is not a real parameter with a value of its own")
          .help("it may follow from other parameters, or decide the model's structure");
    }
    throw base::with_suggestion(base::Error("not-tunable", "there is no parameter " + name), name,
                                names);
  }

  /// The block before the first instant, with one cell changed.
  std::vector<ir::Cell> initialised(std::optional<std::pair<std::uint32_t, double>> change) {
    std::vector<ir::Cell> block = ir::initial_block(program_);
    if (change) block[change->first] = ir::Cell::of(change->second);
    if (settings_.step > 0) {
      block[cell_of(protocol::ticks_per_second)] = ir::Cell::of(ticks_per_step / settings_.step);
    }
    block[cell_of(protocol::homotopy)] = ir::Cell::of(1);
    for (const ir::Signal& signal : program_.signals) {
      if (signal.causality != ir::Signal::Causality::input || settings_.drives.empty()) continue;
      const auto drive = settings_.drives[0].inputs.find(signal.name);
      if (drive == settings_.drives[0].inputs.end()) continue;
      Kernel probe;
      probe.step = settings_.step;
      probe.inputs = {{"", kind_of(signal.type)}};
      const Scenario scenario = {"", 1, {drive->second}};
      const double value = Stimulus(probe, scenario).at(0)[0];
      block[cell_of(signal)] =
          signal.type == Type::real ? ir::Cell::of(value) : ir::Cell{std::llround(value)};
    }
    for (const std::string_view name :
         {protocol::routine::parameters, protocol::routine::initialise,
          protocol::routine::prepare}) {
      if (!engine_->run(routine(name), block.data(), *host_)) throw host_->error();
    }
    // Hysteresis serves the search for events, of which there is none here.
    block[cell_of(protocol::tolerance)] = ir::Cell::of(0);
    return block;
  }

  /// The hardware's reset values are fixed, and so are parameters that the initial system finds.
  void require_same_start(Step& step, const Tunable& tunable) {
    const std::vector<Expr> needed = needed_by(step);
    for (const double value : {tunable.bounds.min, tunable.bounds.max}) {
      const auto other = initialised(std::pair(cell_of(tunable_signal(tunable.name)), value));
      for (std::uint32_t cell = 0; cell < other.size(); ++cell) {
        if (signals_[cell] == nullptr || slots_[cell]->type > Type::real) continue;
        const bool is_fixed =
            leaves_[cell].is_known() || (habits_[cell] != Habit::constant &&
                                         std::ranges::binary_search(needed, leaves_[cell].expr));
        if (!is_fixed || other[cell] == start_[cell]) continue;
        throw base::Error("not-tunable",
                          fmt::format("{} cannot change at run time, since the start value of {} "
                                      "depends on it",
                                      tunable.name, signals_[cell]->name));
      }
    }
  }

  static std::vector<Expr> needed_by(const Step& step) {
    std::vector<Expr> roots;
    for (const Step::Out& output : step.outputs) roots.push_back(output.value);
    for (const Flow& flow : step.flows) roots.insert(roots.end(), {flow.value, flow.rate});
    for (const SwitchLoop& loop : step.loops) {
      roots.insert(roots.end(), loop.wishes.begin(), loop.wishes.end());
    }
    return cone(step.graph, roots);
  }

  void add_tunables(Step& step, Unroller& unroller) {
    if (settings_.tunables.empty()) return;
    for (Tunable tunable : settings_.tunables) {
      const ir::Signal& signal = tunable_signal(tunable.name);
      tunable.value = start_[cell_of(signal)].real();
      tunable.unit = signal.unit;
      if (tunable.value < tunable.bounds.min || tunable.value > tunable.bounds.max) {
        throw base::Error("not-tunable",
                          fmt::format("{} is {}, outside its range from {} to {}", tunable.name,
                                      tunable.value, tunable.bounds.min, tunable.bounds.max));
      }
      Setup& setup = step.graph.setup();
      const auto index = static_cast<std::uint32_t>(step.tunables.size());
      unroller.block()[cell_of(signal)] = {
          {}, step.graph.number(Steady(setup, setup.tunable(index, tunable.value)))};
      step.tunables.push_back(std::move(tunable));
    }
    unroller.run(routine(protocol::routine::parameters));
    unroller.run(routine(protocol::routine::prepare));
  }

  void add_inputs(Step& step, Unroller& unroller) {
    for (const ir::Signal& signal : program_.signals) {
      if (signal.causality != ir::Signal::Causality::input || signal.type > Type::real) continue;
      const Kind kind = kind_of(signal.type);
      const Expr leaf = step.graph.leaf(kind);
      const double start = number(start_[cell_of(signal)], signal.type);
      step.inputs.push_back({{signal.name, kind, signal.unit, {}, start}, leaf});
      unroller.block()[cell_of(signal)] = {{}, leaf};
    }
    Graph& graph = step.graph;
    step.clock = graph.leaf(Kind::integer, {.min = 0});
    step.memories.push_back({"steps", "", step.clock, graph.shift(step.clock, 1)});
    if (settings_.step == 0) return;
    unroller.block()[cell_of(protocol::time)] = {{}, graph.scale(step.clock, settings_.step)};
    unroller.block()[cell_of(protocol::tick)] = {{}, graph.scale(step.clock, ticks_per_step)};
  }

  /// Returns the cell of each register that it adds.
  std::vector<std::uint32_t> add_memories(Step& step, Unroller& unroller) {
    std::vector<std::uint32_t> cells;
    for (std::uint32_t cell = 0; cell < habits_.size(); ++cell) {
      if (habits_[cell] == Habit::constant) continue;
      const ir::Slot& home = *slots_[cell];
      unroller.block()[cell] = {{}, Symbol::opaque};
      if (home.type > Type::real) continue;
      const Kind kind = habits_[cell] == Habit::whole ? Kind::integer : kind_of(home.type);
      Memory memory = {.name = fmt::format("memory {}", cell),
                       .leaf = step.graph.leaf(kind),
                       .start = number(start_[cell], home.type),
                       .is_state = cell >= first_state_ && cell < first_state_ + state_count_};
      if (signals_[cell] != nullptr) {
        memory.name = signals_[cell]->name;
        memory.unit = signals_[cell]->unit;
      }
      if (memory.is_state && cell - first_state_ < program_.state_names.size()) {
        memory.name = program_.state_names[cell - first_state_];
      }
      unroller.block()[cell] = {{}, memory.leaf};
      step.memories.push_back(std::move(memory));
      cells.push_back(cell);
    }
    return cells;
  }

  void run_instant(Step& step, Unroller& unroller) {
    unroller.run(routine(protocol::routine::enter));
    // A time that starts at minus infinity only makes up for the rounding of events to ticks.
    for (std::uint32_t cell = 0; cell < start_.size(); ++cell) {
      if (is_floor_of_time(cell)) unroller.block()[cell] = {start_[cell]};
    }
    for (int count = 0; count < settings_.counts.microsteps; ++count) {
      unroller.run(routine(protocol::routine::react));
      unroller.run(routine(protocol::routine::commit));
      step.has_events =
          step.has_events || unroller.block()[cell_of(protocol::unsettled)] != Symbol{};
      if (!step.has_events) break;
    }
  }

  bool is_floor_of_time(std::uint32_t cell) const {
    return slots_[cell]->role == ir::Role::state && slots_[cell]->type == Type::real &&
           signals_[cell] == nullptr &&
           start_[cell].real() == -std::numeric_limits<double>::infinity();
  }

  void add_outputs(Step& step, Unroller& unroller) {
    unroller.run(routine(protocol::routine::outputs));
    if (!settings_.observed.empty()) unroller.run(routine(protocol::routine::observe));
    for (const ir::Signal& signal : program_.signals) {
      const bool is_output = signal.causality == ir::Signal::Causality::output ||
                             std::ranges::count(settings_.observed, signal.name) > 0;
      if (!is_output || signal.type > Type::real) continue;
      const Expr value = unroller.expr_of(unroller.block()[cell_of(signal)], signal.type);
      step.outputs.push_back({{.name = signal.name, .unit = signal.unit},
                              kind_of(signal.type),
                              signal.negated ? step.graph.scale(value, -1) : value});
    }
  }

  void run_flows(Step& step, Unroller& unroller, const std::vector<std::uint32_t>& cells) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const Memory& memory = step.memories[k + 1];
      if (!memory.is_state) continue;
      const Expr value = unroller.expr_of(unroller.block()[cells[k]], Type::real);
      const Expr leaf = value == memory.leaf ? value : step.graph.leaf(Kind::real);
      unroller.block()[cells[k]] = {{}, leaf};
      step.flows.push_back({k + 1, leaf, value});
    }
    add_outputs(step, unroller);
    unroller.run(routine(protocol::routine::accept));
    unroller.run(routine(protocol::routine::derivatives));
    for (std::uint32_t k = 0; k < state_count_; ++k) {
      step.flows[k].rate = unroller.expr_of(unroller.at(slot(protocol::rates), k), Type::real);
    }
  }

  /// Whether all the habits held.
  bool revise_habits(const Step& step, Unroller& unroller) {
    bool held = true;
    for (std::uint32_t cell = 0; cell < habits_.size(); ++cell) {
      const Symbol now = unroller.block()[cell];
      if (habits_[cell] == Habit::any || now == leaves_[cell]) continue;
      const bool is_whole = slots_[cell]->type == Type::real &&
                            Steady(start_[cell].real()).is_whole() &&
                            step.graph[unroller.expr_of(now, Type::real)].kind == Kind::integer;
      const Habit habit = is_whole ? Habit::whole : Habit::any;
      held = held && habit == habits_[cell];
      habits_[cell] = habit;
    }
    return held;
  }

  bool attempt(Step& step) {
    step.fails = step.graph.truth(false);
    std::vector<Symbol> block;
    block.reserve(start_.size());
    for (const ir::Cell cell : start_) block.push_back({cell});
    Unroller unroller(program_, host_, step, settings_, std::move(block));
    add_tunables(step, unroller);
    add_inputs(step, unroller);
    const std::vector<std::uint32_t> cells = add_memories(step, unroller);
    leaves_ = unroller.block();
    run_instant(step, unroller);
    run_flows(step, unroller, cells);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      step.memories[k + 1].next =
          unroller.expr_of(unroller.block()[cells[k]], slots_[cells[k]]->type);
    }
    return revise_habits(step, unroller);
  }

  const ir::Program& program_;
  const Discretisation& settings_;
  std::shared_ptr<host::Host> host_;
  std::unique_ptr<ir::Engine> engine_;
  std::vector<std::uint32_t> offsets_;
  std::uint32_t first_state_ = 0;
  std::uint32_t state_count_ = 0;
  // One for each cell:
  std::vector<const ir::Slot*> slots_;
  std::vector<const ir::Signal*> signals_;
  std::vector<Habit> habits_;
  std::vector<ir::Cell> start_;
  std::vector<Symbol> leaves_;  ///< As the last attempt began.
};

}  // namespace

std::unique_ptr<Step> trace(const ir::Program& program, const Discretisation& settings,
                            const base::Reporter& warn) {
  return Tracer(program, settings, warn).run();
}

}  // namespace looprig::fixedpoint::symbolic
