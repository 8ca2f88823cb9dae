#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace looprig::results {

struct Signal {
  std::string name;
  std::string unit;            ///< Empty when the file gives none.
  std::vector<double> values;  ///< One for each time. They may be NaN or infinite.
};

/// Signals over time, from a result, a reference or a table of inputs.
struct Table {
  std::string path;
  /// In seconds; at least one, all finite and never decreasing. An event repeats its time.
  std::vector<double> time;
  std::vector<Signal> signals;  ///< Their names differ.

  /// Null when there is none.
  const Signal* find(std::string_view name) const;
  std::vector<std::string> names() const;
};

/// Reads a CSV, `.mat` or `.vcd` file, told apart by content. Throws base::Error if it is not such
/// a table.
Table read_table(const std::string& path);

/// `text` is decoded. Accepts what spreadsheets and instruments write: commas, semicolons, tabs or
/// spaces; decimal commas; columns of remarks, which read as NaN; titles and comments; units as
/// `speed [rpm]` or in a row of their own.
Table parse_csv(std::string text, const std::string& path);

/// A value change dump, whose values hold from each change to the next. `text` is decoded.
Table parse_vcd(std::string text, const std::string& path);

/// The trajectory layout of Dymola and OpenModelica, transposed or not, in either precision.
Table parse_mat(std::string_view bytes, const std::string& path);

}  // namespace looprig::results
