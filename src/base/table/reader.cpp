#include "base/table/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/diagnostic.hpp"
#include "base/table/head.hpp"
#include "base/table/headings.hpp"
#include "base/table/numbers.hpp"
#include "base/units.hpp"

namespace looprig::base::table {
namespace {

/// Short enough for a message.
std::string_view shown(std::string_view cell) {
  constexpr std::size_t longest = 60;
  return cell.size() <= longest && cell.find('\n') == std::string_view::npos ? cell : "the value";
}

class Reader {
 public:
  Reader(std::string text, const std::string& path)
      : file_(path, std::move(text)), head_(find_head(file_.text())), rest_(head_.body) {}

  Contents read() && {
    read_names();
    Record record;
    while (next_record(rest_, head_.delimiter, record)) read_row(record);
    Contents result = {std::move(time_), {}, {}};
    if (result.time.empty())
      throw fault("there are no rows of numbers under the names", head_.names.front());
    convert_to_seconds(result.time);
    if (time_likeness(time_heading()) == TimeLikeness::none && time_unit().empty())
      result.presumed_time = columns_[head_.time_column].name;
    result.columns = take_signals();
    return result;
  }

 private:
  Place place_of(std::string_view cell) const {
    const auto begin = static_cast<std::uint32_t>(cell.data() - file_.text().data());
    return file_.locate(begin, begin + static_cast<std::uint32_t>(cell.size()));
  }

  Error fault(std::string message, std::string_view cell) const {
    return {"bad-table", std::move(message), place_of(cell)};
  }

  std::string_view time_heading() const { return head_.names[head_.time_column]; }
  std::string& time_unit() { return columns_[head_.time_column].unit; }

  void read_names() {
    if (head_.names.empty()) throw Error("bad-table", fmt::format("{} is empty", file_.path()));
    if (std::ranges::all_of(head_.names, [](auto name) { return number_of(name).has_value(); })) {
      throw fault("the columns have no names", head_.names.front())
          .help("add a first row such as: time,u");
    }
    if (counts_rows(time_heading())) {
      throw fault("this column counts the rows, and no other is named time", time_heading())
          .help("name the column of times `time`, with its unit as in `time [ms]`");
    }
    for (std::size_t i = 0; i < head_.names.size(); ++i) columns_.push_back(named_column(i));
    first_remarks_.resize(columns_.size());
  }

  Column named_column(std::size_t column) const {
    const bool is_time = column == head_.time_column;
    Heading heading = heading_of(head_.names[column], time_heading());
    if (is_time) heading.unit = unit_of_time_heading(time_heading());
    const std::string_view cell = column < head_.units.size() ? head_.units[column] : "";
    const std::string below = is_time ? time_unit_of(cell).value_or(unit_in(cell)) : unit_in(cell);
    if (heading.unit.empty() ||
        (is_unit(below) && !is_unit(heading.unit) && !below.empty() && !is_time))
      return {std::move(heading.name), below, {}};
    const std::optional<Conversion> conversion = convert_units(heading.unit, below);
    if (is_unit(below) && !(conversion && conversion->is_identity())) {
      throw fault(fmt::format("this column is in {} by its heading, but in {} by this row",
                              shown(heading.unit), below),
                  cell)
          .help("remove one of the two");
    }
    return {std::move(heading.name), std::move(heading.unit), {}};
  }

  void read_row(Record& record) {
    if (record.size() > columns_.size()) {
      throw fault(fmt::format("this row has {} values, but there are {} columns", record.size(),
                              columns_.size()),
                  record.back())
          .help("name each column; numbers with decimal commas need semicolons between them");
    }
    record.resize(columns_.size(), record.back().substr(record.back().size()));
    add_time(record[head_.time_column]);
    for (std::size_t i = 0; i < record.size(); ++i) {
      // A column without a name is a margin or a spreadsheet's row numbers.
      if (i == head_.time_column || columns_[i].name.empty()) continue;
      columns_[i].values.push_back(accept_remark(i, record[i]) ? std::nan("")
                                                               : read_value(record[i], i));
    }
  }

  void add_time(std::string_view cell) {
    const std::optional<Number> number = number_of(cell);
    const double time = number ? settled(*number, cell) : read_spelt_time(cell);
    if (!std::isfinite(time)) throw fault("a time must be finite", cell);
    if (number && are_times_spelt_) throw unlike_the_first(cell);
    if (!time_.empty() && time < time_.back()) {
      throw fault(fmt::format("time goes back from {} to {}", time_.back(), time), cell)
          .help("sort the rows by time");
    }
    time_.push_back(time);
  }

  Error unlike_the_first(std::string_view cell) const {
    return fault("this time is not written as those above it are", cell)
        .help("write plain numbers, and their unit in the heading, as in `time [ms]`");
  }

  /// `0.5 sec`, as MATLAB writes a duration, or the reading of a stopwatch.
  double read_spelt_time(std::string_view cell) {
    const std::size_t end = std::min(cell.find_first_not_of("0123456789+-.,eE"), cell.size());
    const std::optional<Number> number = number_of(cell.substr(0, end));
    const std::optional<double> clock = clock_seconds(cell);
    const std::optional<std::string> unit = clock ? "s" : time_unit_of(unpadded(cell.substr(end)));
    if (is_date_or_clock(cell) && (!clock || (time_.empty() && *clock != 0))) {
      throw fault(fmt::format("{} is a date or a time of day", shown(cell)), cell)
          .help("give the time since the start of the run, in seconds or from 0:00:00");
    }
    if (!clock && !(number && unit)) return read_value(cell, head_.time_column);
    if (time_.empty() && time_unit().empty()) time_unit() = *unit;
    if (time_unit() != *unit || (!time_.empty() && !are_times_spelt_)) throw unlike_the_first(cell);
    are_times_spelt_ = true;
    return clock ? *clock : settled(*number, cell.substr(0, end));
  }

  /// A column may hold remarks or dates, as long as it holds no number. One that turns out to have
  /// numbers too is a signal whose first value is faulty.
  bool accept_remark(std::size_t column, std::string_view cell) {
    std::optional<std::string_view>& first = first_remarks_[column];
    if (time_.size() == 1) {
      const bool is_meant_as_number = starts_as_number(cell) || number_of(cell) ||
                                      cell.starts_with('#') || cell.starts_with('(');
      if (!is_meant_as_number || is_date_or_clock(cell)) first = cell;
    } else if (first && number_of(cell)) {
      read_value(*first, column);
    }
    return first.has_value();
  }

  double read_value(std::string_view cell, std::size_t column) {
    const std::string& name = columns_[column].name;
    if (const std::optional<Number> number = number_of(cell)) return settled(*number, cell);
    if (cell.empty()) {
      throw fault(fmt::format("the value of {} is missing", name), cell)
          .help("fill it in, or give this signal a file of its own");
    }
    throw fault(fmt::format("the value of {} is not a number", name), cell)
        .help(
            "write numbers such as -1234.5, with their unit in the heading, and start a line of "
            "remarks with #");
  }

  /// The value, now that its marks are held against those of the other numbers.
  double settled(const Number& number, std::string_view cell) {
    char mark = number.decimal_mark;
    if (number.is_doubtful && decimal_mark_ == 0) decimal_mark_ = look_for_decimal_mark(cell);
    if (number.is_doubtful && mark != decimal_mark_) {
      if (!has_groups_ && !look_for_groups(mark, cell)) throw doubt(cell);
      has_groups_ = true;
      return std::round(number.value * 1000);
    }
    if (number.grouping_mark != 0) {
      has_groups_ = true;
      mark = number.grouping_mark == ',' ? '.' : ',';
    }
    if (decimal_mark_ == 0) decimal_mark_ = mark;
    if (mark != 0 && mark != decimal_mark_) {
      throw fault("this file has both decimal points and decimal commas", cell)
          .help("use one of them throughout");
    }
    return number.value;
  }

  /// The first number from the row of `cell` on that is `wanted`.
  template <typename Wanted>
  std::optional<Number> look_ahead(std::string_view cell, Wanted wanted) const {
    const std::string_view text = file_.text();
    std::string_view rest = text.substr(text.rfind('\n', cell.data() - text.data()) + 1);
    for (Record record; next_record(rest, head_.delimiter, record);) {
      for (const std::string_view other : record) {
        const std::optional<Number> number = number_of(other);
        if (number && wanted(*number)) return number;
      }
    }
    return std::nullopt;
  }

  /// If no number shows which mark is the decimal one, semicolons speak for the comma and the other
  /// delimiters for the point.
  char look_for_decimal_mark(std::string_view cell) const {
    const std::optional<Number> clear = look_ahead(cell, [](const Number& number) {
      return !number.is_doubtful && (number.decimal_mark != 0 || number.grouping_mark != 0);
    });
    if (!clear) return head_.delimiter == ';' ? ',' : '.';
    if (clear->grouping_mark != 0) return clear->grouping_mark == ',' ? '.' : ',';
    return clear->decimal_mark;
  }

  bool look_for_groups(char mark, std::string_view cell) const {
    return look_ahead(cell, [&](const Number& number) { return number.grouping_mark == mark; })
        .has_value();
  }

  Error doubt(std::string_view cell) const {
    const bool is_comma = cell.find(',') != std::string_view::npos;
    return fault(fmt::format("the {} in {} may be a decimal mark or a thousands separator",
                             is_comma ? "comma" : "point", cell),
                 cell)
        .help(
            "save the numbers without thousands separators, and all with one decimal mark; a "
            "fourth decimal shows that it is one");
  }

  void convert_to_seconds(std::vector<double>& time) {
    const std::optional<Conversion> conversion = convert_units(time_unit(), "s");
    if (!conversion) {
      throw fault(
          fmt::format("this column is the time, but {} is not a unit of time", shown(time_unit())),
          time_heading())
          .help("name the column of times `time`, with its unit as in `time [ms]`");
    }
    // Division gives 9 ms as the double 0.009, which multiplication by 0.001 does not.
    const double divisor = std::round(1 / conversion->factor);
    for (double& value : time)
      value = conversion->factor < 1 ? value / divisor : value * conversion->factor;
    if (!std::isfinite(time.front()) || !std::isfinite(time.back()))
      throw fault("a time must be finite", time_heading());
  }

  std::vector<Column> take_signals() {
    // A place copies its line, which would cost a very wide table the square of its width.
    constexpr int most_places = 20;
    int places = 0;
    std::vector<Column> signals;
    std::map<std::string, std::size_t> seen;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (i == head_.time_column || columns_[i].name.empty()) continue;
      if (first_remarks_[i] && places++ < most_places)
        columns_[i].remark = place_of(*first_remarks_[i]);
      const auto [first, is_new] = seen.try_emplace(columns_[i].name, signals.size());
      if (is_new) {
        signals.push_back(std::move(columns_[i]));
        continue;
      }
      const Column& twin = signals[first->second];
      const bool are_remarks = twin.remark.line > 0 && first_remarks_[i];
      if (!are_remarks && (twin.values != columns_[i].values || twin.unit != columns_[i].unit)) {
        throw fault(fmt::format("two different columns are named {}", first->first),
                    head_.names[i]);
      }
    }
    return signals;
  }

  SourceFile file_;
  Head head_;
  std::string_view rest_;
  std::vector<double> time_;
  std::vector<Column> columns_;
  std::vector<std::optional<std::string_view>> first_remarks_;
  char decimal_mark_ = 0;
  bool has_groups_ = false;
  bool are_times_spelt_ = false;
};

}  // namespace

Contents read(std::string text, const std::string& path) {
  return Reader(std::move(text), path).read();
}

}  // namespace looprig::base::table
