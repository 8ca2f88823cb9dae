#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/table/reader.hpp"

namespace looprig::results {

using Signal = base::table::Column;

/// Signals over time, from a result, a reference or a table of inputs.
struct Table {
  std::string path;
  /// In seconds; at least one, all finite and never decreasing. An event repeats its time.
  std::vector<double> time;
  std::vector<Signal> signals;  ///< Their names differ.
  /// The name of the first column, if only its position says that it is the time.
  std::string presumed_time = {};

  /// Null when there is none.
  const Signal* find(std::string_view name) const;
  /// Failing that, the one signal that has the name in another letter case.
  const Signal* find_in_any_case(std::string_view name) const;
  std::vector<std::string> names() const;
};

/// Reads a CSV, `.mat` or `.vcd` file, told apart by content. Throws base::Error if it is not such
/// a table.
Table read_table(const std::string& path);

/// `text` is decoded, and in any form that `base::table::read` takes.
Table parse_csv(std::string text, const std::string& path);

/// A value change dump, whose values hold from each change to the next. `text` is decoded.
Table parse_vcd(std::string text, const std::string& path);

/// The trajectory layout of Dymola and OpenModelica, transposed or not, in either precision.
Table parse_mat(std::string_view bytes, const std::string& path);

}  // namespace looprig::results
