#pragma once

#include <span>
#include <string>
#include <vector>

#include "ir/interpreter.hpp"

namespace looprig::jit {

/// A routine as LLVM assembly. It holds no parameter's value and no address, so it and `passes`
/// alone decide the object code.
struct Assembly {
  std::string text;
  std::string passes;    ///< In the syntax of LLVM's `opt`. None changes a value.
  std::string function;  ///< A `NativeRoutine`.
  std::vector<ir::Cell> frame_start = {};
  std::uint32_t frame_length = 0;
};

Assembly write_assembly(const ir::Program& program, ir::RoutineId routine,
                        std::span<const std::uint32_t> slot_offsets, ir::Limits limits);

}  // namespace looprig::jit
