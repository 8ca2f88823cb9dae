#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>

#include "base/diagnostic.hpp"
#include "base/units.hpp"
#include "results/csv_cells.hpp"
#include "results/table.hpp"

namespace looprig::results {
namespace {

using csv::Record;

constexpr int most_title_lines = 100;

/// The text in brackets at the end of `cell`, which loses it.
std::string take_bracketed(std::string& cell) {
  if (!cell.ends_with(']') && !cell.ends_with(')')) return {};
  std::size_t open = cell.rfind(cell.ends_with(']') ? " [" : " (");
  if (open != std::string::npos) {
    ++open;
  } else {
    open = cell.find(cell.ends_with(']') ? '[' : '(');
    // Without a space, `x[1]` and `der(s)` are names, but `time[ms]` has a unit.
    if (open == std::string::npos) return {};
    const std::string inside = cell.substr(open + 1, cell.size() - open - 2);
    const bool is_unit = inside != "1" && !cell.starts_with("der(") && base::parse_unit(inside);
    if (open > 0 && !is_unit) return {};
  }
  std::string inside = cell.substr(open + 1, cell.size() - open - 2);
  cell.erase(open).erase(cell.find_last_not_of(' ') + 1);
  return inside == "-" ? "" : inside;
}

Signal heading_of(std::string_view cell) {
  Signal signal = {csv::text_of(cell), {}, {}};
  signal.unit = take_bracketed(signal.name);
  return signal;
}

bool names_time(std::string_view cell) {
  return csv::same_ignoring_case(heading_of(cell).name, "time");
}

bool is_number(std::string_view cell) { return csv::number_of(cell).has_value(); }

/// The top of a file, as it reads with one delimiter.
struct Head {
  char delimiter = ',';
  Record names = {};
  Record units = {};
  std::string_view body = {};
  int merit = 0;  ///< Higher for the likelier delimiter.
};

bool is_unit_row(const Record& record) {
  return std::ranges::all_of(record, [](std::string_view cell) {
    return cell.empty() || cell == "-" || cell.starts_with('[') || cell.starts_with('(') ||
           base::parse_unit(cell);
  });
}

/// NumPy and gnuplot put the names in a comment, on the line above `row`.
Record commented_names(std::string_view text, const Record& row, char delimiter) {
  text = text.substr(0, row.front().data() - text.data());
  const std::size_t end = text.rfind('\n');
  if (end == std::string_view::npos) return {};
  std::string_view line = text.substr(0, end);
  line.remove_prefix(line.rfind('\n') + 1);
  Record names;
  if (line.starts_with('#')) csv::next_record(line = line.substr(1), delimiter, names);
  return names;
}

/// The names are in the last row that has `time`. Without one they are just above the numbers, or
/// above a row of units.
Head find_head(std::string_view text, char delimiter) {
  std::string_view rest = text;
  std::vector<Record> above;
  Head head = {delimiter};
  Record record;
  for (int line = 0; line < most_title_lines; ++line) {
    head.body = rest;
    if (!csv::next_record(rest, delimiter, record)) break;
    const auto first = std::ranges::find_if(record, [](auto cell) { return !cell.empty(); });
    if (is_number(*first) && above.empty()) {
      const Record names = commented_names(text, record, delimiter);
      if (names.size() == record.size()) above.push_back(names);
    }
    if (is_number(*first) && !above.empty()) break;
    above.push_back(record);
  }
  if (above.empty()) return head;
  const bool has_units =
      above.size() > 1 && is_unit_row(above.back()) &&
      above[above.size() - 2].size() >= std::max(record.size(), above.back().size());
  if (has_units) head.units = above.back();
  head.names = above[above.size() - (has_units ? 2 : 1)];
  // A faulty first row of numbers must not pass for the names.
  const auto timed = std::find_if(above.rbegin(), above.rend(), [&](const Record& row) {
    return row.size() >= record.size() && std::ranges::any_of(row, names_time);
  });
  if (timed != above.rend() && *timed != head.names) {
    head = {delimiter, *timed, {}, {(timed - 1)->front().data(), rest.data() + rest.size()}};
  }
  head.merit = static_cast<int>(head.names.size() > 1) *
               (2 + static_cast<int>(record.size() == head.names.size()) +
                static_cast<int>(!record.empty() && std::ranges::all_of(record, is_number)));
  return head;
}

class CsvReader {
 public:
  CsvReader(std::string text, const std::string& path) : file_(path, std::move(text)) {
    head_ = find_head(file_.text(), ',');
    for (const char delimiter : {';', '\t', '|', ' '}) {
      Head other = find_head(file_.text(), delimiter);
      if (other.merit > head_.merit) head_ = std::move(other);
    }
  }

  Table table() {
    read_names();
    Record record;
    while (csv::next_record(head_.body, head_.delimiter, record)) read_row(record);
    require_clear_decimal_mark();
    Table result = {file_.path(), std::move(columns_[time_column_].values), {}};
    if (result.time.empty())
      throw fault("there are no rows of numbers under the names", head_.names.front());
    convert_to_seconds(result.time);
    std::map<std::string, std::size_t> seen;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (i == time_column_ || columns_[i].name.empty()) continue;
      const auto [first, is_new] = seen.try_emplace(columns_[i].name, result.signals.size());
      if (is_new) {
        result.signals.push_back(std::move(columns_[i]));
      } else if (result.signals[first->second].values != columns_[i].values) {
        throw fault(fmt::format("two different columns are named {}", first->first),
                    head_.names[i]);
      }
    }
    return result;
  }

 private:
  base::Error fault(std::string message, std::string_view cell) const {
    const auto begin = static_cast<std::uint32_t>(cell.data() - file_.text().data());
    return {"bad-table", std::move(message),
            base::Span{&file_, begin, begin + static_cast<std::uint32_t>(cell.size())}};
  }

  void read_names() {
    if (head_.names.empty())
      throw base::Error("bad-table", fmt::format("{} is empty", file_.path()));
    if (std::ranges::all_of(head_.names, is_number)) {
      throw fault("the columns have no names", head_.names.front())
          .help("add a first row such as: time,u");
    }
    for (std::size_t i = 0; i < head_.names.size(); ++i) {
      columns_.push_back(heading_of(head_.names[i]));
      if (i >= head_.units.size() || head_.units[i] == "-") continue;
      const Signal unit = heading_of(head_.units[i]);
      columns_.back().unit = unit.name.empty() ? unit.unit : head_.units[i];
    }
    auto time = std::ranges::find_if(head_.names, names_time);
    if (time == head_.names.end())
      time = std::ranges::find_if(head_.names, [](auto name) { return !name.empty(); });
    time_column_ = time - head_.names.begin();
  }

  void read_row(Record& record) {
    if (record.size() > columns_.size()) {
      throw fault(fmt::format("this row has {} values, but there are {} columns", record.size(),
                              columns_.size()),
                  record.back());
    }
    record.resize(columns_.size(), record.back().substr(record.back().size()));
    for (std::size_t i = 0; i < record.size(); ++i) {
      // A column without a name is a margin or a spreadsheet's row numbers.
      if (columns_[i].name.empty()) continue;
      const bool is_remark = i != time_column_ && accept_remark(i, record[i]);
      columns_[i].values.push_back(is_remark ? std::nan("")
                                             : read_value(record[i], columns_[i].name));
    }
    const std::vector<double>& time = columns_[time_column_].values;
    if (!std::isfinite(time.back())) throw fault("a time must be finite", record[time_column_]);
    if (time.size() > 1 && time.back() < time[time.size() - 2]) {
      throw fault(fmt::format("time goes back from {} to {}", time[time.size() - 2], time.back()),
                  record[time_column_])
          .help("sort the rows by time");
    }
  }

  /// A column may hold remarks, as long as it holds nothing else. One that turns out to have
  /// numbers too is a signal whose first value is faulty.
  bool accept_remark(std::size_t column, std::string_view cell) {
    const bool is_first = columns_[column].values.empty();
    if (!is_first && !first_remarks_.contains(column)) return false;
    const bool is_words =
        cell.empty() ||
        (std::isalpha(static_cast<unsigned char>(cell.front())) != 0 && !is_number(cell));
    if (is_words) first_remarks_.try_emplace(column, cell);
    if (!is_first && is_number(cell)) read_value(first_remarks_[column], columns_[column].name);
    return is_words || !is_first;
  }

  double read_value(std::string_view cell, const std::string& name) {
    if (cell.empty()) throw fault(fmt::format("the value of {} is missing", name), cell);
    const std::optional<csv::Number> number = csv::number_of(cell);
    if (!number) {
      throw fault(fmt::format("the value of {} is not a number", name), cell)
          .help("write numbers such as 1234.5, without units or thousands separators");
    }
    if (number->decimal_mark != 0) note_decimal_mark(number->decimal_mark, cell);
    return number->value;
  }

  /// `1,234` may be a thousand and more, unless some other number shows the comma to be decimal.
  void note_decimal_mark(char mark, std::string_view cell) {
    if (decimal_mark_ != 0 && mark != decimal_mark_) {
      throw fault("this file has both decimal points and decimal commas", cell)
          .help("use one of them throughout, and no thousands separators");
    }
    if (decimal_mark_ == 0 && mark == ',') doubtful_ = cell;
    decimal_mark_ = mark;
    if (doubtful_.empty()) return;
    const std::size_t comma = cell.find(',');
    const std::size_t lead = cell.find_first_of("0123456789");
    if (cell.size() - comma != 4 || cell[lead] == '0' || comma - lead > 3) doubtful_ = {};
  }

  void require_clear_decimal_mark() const {
    if (doubtful_.empty() || head_.delimiter == ';') return;
    throw fault("this comma may be a decimal mark or a thousands separator", doubtful_)
        .help("write numbers such as 1234.5");
  }

  void convert_to_seconds(std::vector<double>& time) const {
    const std::string& unit = columns_[time_column_].unit;
    const std::optional<base::Conversion> conversion = base::convert_units(unit, "s");
    if (!conversion) {
      throw fault(fmt::format("this column is the time, but {} is not a unit of time", unit),
                  head_.names[time_column_]);
    }
    // Division gives 9 ms as the double 0.009, which multiplication by 0.001 does not.
    const double divisor = std::round(1 / conversion->factor);
    for (double& value : time)
      value = conversion->factor < 1 ? value / divisor : value * conversion->factor;
  }

  base::SourceFile file_;
  Head head_;
  std::vector<Signal> columns_;
  std::size_t time_column_ = 0;
  std::map<std::size_t, std::string_view> first_remarks_;
  char decimal_mark_ = 0;
  std::string_view doubtful_;
};

}  // namespace

Table parse_csv(std::string text, const std::string& path) {
  return CsvReader(std::move(text), path).table();
}

}  // namespace looprig::results
