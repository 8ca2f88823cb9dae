#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "parts/native/executable.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// Keeps the Modelica parts of a rig, translated and compiled, from one run to the next. A part is
/// made anew from what is kept if it differs only in numbers that translation has left as data, and
/// would have made the same choices for. So a run gives the same bits with and without this.
///
/// Sources are not read again. Only one thread may use it, and the parts that come from it.
class Translations {
 public:
  struct Request {
    const PartDescription& part;
    const std::vector<std::string>& libraries;
    const std::vector<std::string>& tapped;
    std::function<native::Needs(const ir::Program&)> needs_of;
    jit::Mode engine;
    const base::Reporter& warn;
  };

  /// `note` is told, once for each cause, why values call for another translation.
  explicit Translations(base::Reporter note = {});
  ~Translations();

  Loaded load(const Request& request);

  /// Makes native code now of all that is kept and waits for the engine `auto` to do so. This is
  /// for processes that are about to fork. Without LLVM it does nothing.
  void compile();

  /// A hash of the programs that are kept.
  std::string fingerprint() const;

  /// How many translations have been made.
  std::size_t count() const { return count_; }

 private:
  class Entry;

  base::Reporter note_;
  std::vector<std::unique_ptr<Entry>> entries_;  ///< The last used comes first.
  std::vector<std::string> noted_;
  std::size_t count_ = 0;
};

}  // namespace looprig::rig
