#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/host.hpp"
#include "ir/host.hpp"

namespace looprig::host {

/// What went wrong, in a form that costs nothing to note, since most failures are recovered from.
struct Failure {
  enum class Kind : std::uint8_t {
    none,
    message,    ///< `index` is the message, and `text` its text.
    external,   ///< `index` is the external.
    overran,    ///< `index` is the routine.
    exhausted,  ///< There was no memory.
    // `index` is the system:
    inconsistent,
    diverged,
    unsettled,
  };
  Kind kind = Kind::none;
  std::uint32_t index = 0;
  ir::Cell text = {};
};

/// What the solvers of one program share.
struct Shared {
  const ir::Program& program;
  std::vector<std::uint32_t> offsets;
  Counters counters = {};
  Failure failure = {};
  Failure cause = {};  ///< Why the first trial of a failed solve could not be evaluated, if so.
  /// Room for the unknowns of all linear and nonlinear systems.
  std::vector<double> snapshot = {};
};

/// The cells of a slot in any block; none for an absent slot.
class SlotView {
 public:
  SlotView(const Shared& shared, ir::SlotId slot)
      : offset_(slot == ir::absent ? 0 : shared.offsets[slot]),
        length_(slot == ir::absent ? 0 : shared.program.slots[slot].length) {}

  std::size_t size() const { return length_; }
  std::span<ir::Cell> cells(ir::Cell* block) const { return {block + offset_, length_}; }
  double* reals(ir::Cell* block) const { return reinterpret_cast<double*>(block + offset_); }

 private:
  std::uint32_t offset_;
  std::uint32_t length_;
};

/// The running program, during one solve.
struct Call {
  ir::Cell* block;
  ir::Engine& engine;
  ir::Host& host;
  Shared& shared;

  /// After an endless loop no other trial is worth its time.
  bool run(ir::RoutineId routine) const {
    return shared.failure.kind != Failure::Kind::overran && engine.run(routine, block, host);
  }

  /// Notes that a system was not solved, and returns false.
  bool fail(Failure::Kind kind, std::uint32_t system, Failure cause = {}) const {
    if (shared.failure.kind == Failure::Kind::overran) return false;
    shared.failure = {kind, system};
    shared.cause = cause;
    return false;
  }
};

/// Solves one system, as `ir::System::Kind` lays down.
class Solver {
 public:
  virtual ~Solver() = default;
  virtual bool solve(const Call& call) = 0;
};

std::unique_ptr<Solver> make_linear_solver(const Shared& shared, std::uint32_t system);
std::unique_ptr<Solver> make_nonlinear_solver(const Shared& shared, std::uint32_t system);
std::unique_ptr<Solver> make_switching_solver(const Shared& shared, std::uint32_t system);
std::unique_ptr<Solver> make_pivoting_solver(const Shared& shared, std::uint32_t system);

inline std::uint64_t hash_of(std::span<const ir::Cell> cells) {
  std::uint64_t hash = 0x243f6a8885a308d3;
  for (const ir::Cell cell : cells) {
    hash = (hash ^ static_cast<std::uint64_t>(cell.bits)) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 29;
  }
  return hash;
}

/// A number in [0, 1) that looks random, and is the same in every run.
inline double scatter(std::int64_t a, std::int64_t b) {
  const ir::Cell seed[] = {{a}, {b}, {1}};
  return static_cast<double>(hash_of(seed) >> 11) * 0x1p-53;
}

}  // namespace looprig::host
