#pragma once

#include <span>
#include <vector>

#include "base/cache.hpp"
#include "foreign/function.hpp"
#include "foreign/libraries.hpp"
#include "ir/program.hpp"

namespace looprig::foreign {

/// Some external functions, ready to be called. What had to be compiled for them is loaded once
/// for each module, so two modules share no static variable of it.
class Module {
 public:
  /// `externals` must outlive it. Throws `base::Error` if one cannot be found or built.
  Module(std::span<const ir::External> externals, const base::Cache& cache);

  Function& operator[](std::size_t position) { return functions_[position]; }

 private:
  Libraries libraries_;
  std::vector<Function> functions_;
};

}  // namespace looprig::foreign
