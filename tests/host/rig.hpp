#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "host/host.hpp"

namespace looprig::host::testing {

using Entries = std::vector<ir::System::Entry>;

/// A program whose routines are C++ functions, with its host and its block.
class Rig : public ir::Engine {
 public:
  ir::SlotId slot(std::size_t length, ir::Type type = ir::Type::real, std::string name = "") {
    if (name.empty()) name = std::to_string(program.slots.size());
    program.slots.push_back({name, type, ir::Role::state, static_cast<std::uint32_t>(length)});
    return program.slots.size() - 1;
  }

  ir::RoutineId routine(std::function<bool()> body) {
    program.routines.push_back({"routine"});
    bodies_.push_back(std::move(body));
    return bodies_.size() - 1;
  }

  /// With slots for its unknowns, values and matrix. Valid until the next is added.
  ir::System& system(ir::System::Kind kind, std::uint32_t size, const Entries& pattern = {}) {
    const ir::Type type = kind == ir::System::Kind::switching ? ir::Type::boolean : ir::Type::real;
    program.systems.push_back({.kind = kind,
                               .size = size,
                               .unknowns = slot(size, type),
                               .values = slot(size, type),
                               .matrix = slot(pattern.size()),
                               .pattern = pattern});
    return program.systems.back();
  }

  /// Starts with a new block and a new host.
  void start() {
    offsets_ = ir::slot_offsets(program);
    block = ir::initial_block(program);
    renew_host();
  }
  void renew_host() {
    host = std::make_unique<Host>(
        program, [this](const base::Diagnostic& diagnostic) { reports.push_back(diagnostic); });
  }

  bool solve(std::uint32_t system = 0) { return host->solve(system, block.data(), *this); }
  bool run(ir::RoutineId routine, ir::Cell* /*block*/, ir::Host& /*host*/) override {
    last_routine = routine;
    return bodies_[routine]();
  }

  double* reals(ir::SlotId slot) { return reinterpret_cast<double*>(&block[offsets_[slot]]); }
  std::int64_t* integers(ir::SlotId slot) { return &block[offsets_[slot]].bits; }
  double* unknowns(std::uint32_t system = 0) { return reals(program.systems[system].unknowns); }
  double* values(std::uint32_t system = 0) { return reals(program.systems[system].values); }
  double* matrix(std::uint32_t system = 0) { return reals(program.systems[system].matrix); }

  ir::Program program;
  std::vector<ir::Cell> block;
  std::unique_ptr<Host> host;
  std::vector<base::Diagnostic> reports;
  ir::RoutineId last_routine = ir::absent;

 private:
  std::vector<std::uint32_t> offsets_;
  std::vector<std::function<bool()>> bodies_;
};

inline Entries dense(std::uint32_t rows, std::uint32_t columns) {
  Entries pattern;
  for (std::uint32_t k = 0; k < rows * columns; ++k) pattern.push_back({k / columns, k % columns});
  return pattern;
}

inline Entries tridiagonal(std::uint32_t size) {
  Entries pattern;
  for (std::uint32_t i = 0; i < size; ++i) {
    for (std::uint32_t j = i > 0 ? i - 1 : 0; j < size && j <= i + 1; ++j)
      pattern.push_back({i, j});
  }
  return pattern;
}

/// How often this program has allocated memory.
std::size_t allocations();

}  // namespace looprig::host::testing
