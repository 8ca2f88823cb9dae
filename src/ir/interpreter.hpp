#pragma once

#include <cstdint>
#include <memory>

#include "ir/host.hpp"

namespace looprig::ir {

/// Past these, an engine calls `Host::overran` and abandons the running routines.
struct Limits {
  std::int64_t rounds = std::int64_t{1} << 27;  ///< Of one loop, from entering it.
  std::int64_t depth = 1000;                    ///< Of routines running inside each other.
};

/// The reference engine. It copies what it needs, so `program` may change or go afterwards. Like
/// every engine it serves any number of blocks, but one thread at a time.
std::unique_ptr<Engine> make_interpreter(const Program& program, Limits limits = {});

}  // namespace looprig::ir
