#include "jit/engine.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "jit/object_cache.hpp"
#include "jit/runtime.hpp"

namespace looprig::jit {
namespace {

using ir::Cell;
using ir::RoutineId;

/// What native code costs to get, in interpreted steps.
struct Price {
  std::int64_t fixed;
  std::int64_t each_instruction;

  std::int64_t of(const ir::Routine& routine) const {
    return fixed +
           each_instruction * std::max(std::ssize(routine.body), std::ssize(routine.operands) / 2);
  }
};
constexpr std::int64_t opening_llvm = 15'000'000;
constexpr Price linking = {300'000, 500};
constexpr Price compiling = {3'000'000, 50'000};

/// Each routine is interpreted or native by itself, so cold ones are never compiled.
class TieredEngine final : public ir::interpreter::Machine {
 public:
  TieredEngine(const ir::Program& program, const Options& options)
      : Machine(program, options.limits),
        program_(program),
        limits_(options.limits),
        offsets_(ir::slot_offsets(program)),
        cache_(options.cache_folder ? base::Cache(*options.cache_folder) : base::Cache::of_user()) {
    for (const ir::Routine& routine : program.routines) tiers_.push_back({linking.of(routine)});
  }

  void compile_all() {
    for (RoutineId routine = 0; routine < tiers_.size(); ++routine) {
      if (!program_.routines[routine].body.empty()) make_native(routine, true);
    }
  }

 private:
  struct Tier {
    std::int64_t due = 0;  ///< The interpreted steps at which to think again.
    bool looked_up = false;
    NativeRoutine code = nullptr;
    std::vector<Cell> frame_start = {};
    std::uint32_t frame_length = 0;
  };

  bool execute(RoutineId routine, Cell* block, Cell* exchange) override {
    const Tier& tier = tiers_[routine];
    if (tier.code == nullptr) {
      if (steps_taken(routine) >= tier.due) review(routine);
      if (tier.code == nullptr) return Machine::execute(routine, block, exchange);
    }
    Cell* frame = reserve(routine, tier.frame_length);
    if (frame == nullptr) return false;
    std::ranges::copy(tier.frame_start, frame);
    return tier.code(block, this, exchange, frame) != Exit::abandoned;
  }

  std::int64_t all_steps_taken() const {
    std::int64_t steps = 0;
    for (RoutineId routine = 0; routine < tiers_.size(); ++routine) steps += steps_taken(routine);
    return steps;
  }

  /// Looks in the cache when that could pay, and compiles when that could.
  void review(RoutineId routine) noexcept {
    Tier& tier = tiers_[routine];
    if (!llvm_ && all_steps_taken() < opening_llvm) {
      tier.due = steps_taken(routine) + linking.fixed;
      return;
    }
    try {
      make_native(routine, std::exchange(tier.looked_up, true));
      tier.due = compiling.of(program_.routines[routine]) + (llvm_ ? 0 : opening_llvm);
    } catch (const std::exception&) {
      // The interpreter gives the same results.
      tier.due = std::numeric_limits<std::int64_t>::max();
    }
  }

  Llvm& llvm() {
    if (!llvm_) llvm_ = std::make_unique<Llvm>(runtime_symbols());
    return *llvm_;
  }

  void make_native(RoutineId routine, bool may_compile) {
    Assembly assembly = write_assembly(program_, routine, offsets_, limits_);
    const std::string key = ObjectCache::key_of(assembly);
    std::optional<std::string> object = cache_.read(key);
    if (!object) {
      if (!may_compile) return;
      object = llvm().compile(assembly.text, assembly.passes);
      cache_.write(key, *object);
    }
    Tier& tier = tiers_[routine];
    tier.frame_start = std::move(assembly.frame_start);
    tier.frame_length = assembly.frame_length;
    tier.code = reinterpret_cast<NativeRoutine>(llvm().link(*object, assembly.function));
  }

  const ir::Program& program_;
  ir::Limits limits_;
  std::vector<std::uint32_t> offsets_;
  ObjectCache cache_;
  std::vector<Tier> tiers_;
  std::unique_ptr<Llvm> llvm_;
};

}  // namespace

std::optional<Mode> mode_named(std::string_view name) {
  if (name == "auto") return Mode::automatic;
  if (name == "interpreter") return Mode::interpreter;
  if (name == "native") return Mode::native;
  return std::nullopt;
}

std::unique_ptr<ir::Engine> make_engine(const ir::Program& program, const Options& options) {
  if (options.mode == Mode::interpreter) return ir::make_interpreter(program, options.limits);
  auto engine = std::make_unique<TieredEngine>(program, options);
  if (options.mode == Mode::native) engine->compile_all();
  return engine;
}

}  // namespace looprig::jit
