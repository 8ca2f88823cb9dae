#pragma once

#include <string>
#include <vector>

#include "base/source.hpp"

namespace looprig::base::table {

struct Column {
  std::string name;
  std::string unit;            ///< Empty when the file gives none.
  std::vector<double> values;  ///< One for each time. They may be NaN or infinite.
  Place remark = {};           ///< The first cell, if the column holds no numbers and reads as NaN.
};

struct Contents {
  /// In seconds; at least one, all finite and never decreasing.
  std::vector<double> time;
  std::vector<Column> columns;  ///< Their names differ.
  /// The name of the first column, if only its position says that it is the time.
  std::string presumed_time;
};

/// Reads values over time from decoded text, as spreadsheets, scripts and instruments write them:
/// docs/results.md has the forms. Where it would have to guess, it throws `error[bad-table]`.
Contents read(std::string text, const std::string& path);

}  // namespace looprig::base::table
