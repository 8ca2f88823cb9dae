#pragma once

#include <memory>
#include <string>

#include "base/diagnostic.hpp"
#include "foreign/text_table.hpp"
#include "ir/program.hpp"

namespace looprig::foreign {

/// A C or Fortran function at a known address, with the room to convert its arguments.
class Function {
 public:
  /// `external` must outlive it.
  Function(const ir::External& external, void* address);
  Function(Function&&) noexcept;
  ~Function();

  /// An argument passed by pointer is given as the address of its first cell. Returns false if the
  /// function raised an error.
  bool call(const ir::Cell* arguments, ir::Cell& result, TextTable& texts,
            const base::Reporter& reporter);

  /// Whether the last call asked for the run to end with success.
  bool ends_run() const;

  /// Why the last call failed.
  base::Error error() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace looprig::foreign
