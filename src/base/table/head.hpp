#pragma once

#include <string_view>

#include "base/table/cells.hpp"

namespace looprig::base::table {

/// How a table is laid out, as its top shows.
struct Head {
  char delimiter = ',';
  Record names = {};  ///< Empty if the text is.
  Record units = {};
  std::size_t time_column = 0;
  std::string_view body = {};  ///< The rows of values.
};

/// Tries each delimiter, unless a first line such as `sep=;` names it.
Head find_head(std::string_view text);

}  // namespace looprig::base::table
