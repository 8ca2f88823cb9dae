#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "ir/host.hpp"
#include "ir/interpreter.hpp"

namespace looprig::jit {

enum class Mode : std::uint8_t {
  /// Interprets a routine until that has cost about as much as loading it from the cache or
  /// compiling it would, and runs native code from its next call on. Only that change allocates.
  automatic,
  interpreter,
  native,  ///< Compiles every routine when the engine is made.
};

/// `auto`, `interpreter` or `native`.
std::optional<Mode> mode_named(std::string_view name);

struct Options {
  Mode mode = Mode::automatic;
  /// Where object code is kept: the user's cache folder if not given, nowhere if empty.
  std::optional<std::string> cache_folder = {};
  ir::Limits limits = {};
};

/// All modes give the same bits (but for the sign and payload of a NaN). `program` must stay as it
/// is for the engine's life. LLVM is loaded when it is first needed; if it is missing, `native`
/// throws `base::Error` and `automatic` keeps interpreting.
std::unique_ptr<ir::Engine> make_engine(const ir::Program& program, const Options& options = {});

}  // namespace looprig::jit
