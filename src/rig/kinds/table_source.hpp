#pragma once

#include <memory>
#include <string>
#include <vector>

#include "parts/table/table_part.hpp"
#include "results/table.hpp"

namespace looprig::rig {

/// A file of signals that becomes a part. Its numbers have no type, so each output is made to suit
/// the input that it drives.
class TableSource {
 public:
  explicit TableSource(const std::string& path) : table_(results::read_table(path)) {}

  const results::Table& table() const { return table_; }

  /// Renames each column that is one of these names, or an element of one, in another letter case.
  /// Throws `base::Error` if that is ambiguous.
  void take_spelling_of(const std::vector<std::string>& wanted);

  /// Adds an output for a column, and returns its port. Throws `base::Error` if a value does not
  /// suit `input`.
  std::uint32_t add_output(const results::Signal& column, const sim::Port& input, bool recorded);

  /// An output that is made for no input, so with a nameless port, shows its column as the inputs
  /// get it: held, if all of them hold it.
  std::unique_ptr<sim::Part> make_part();

 private:
  results::Table table_;
  std::vector<table::Channel> channels_;
  std::vector<bool> drives_input_;  ///< For each channel.
};

}  // namespace looprig::rig
