#include "base/table/head.hpp"

#include <algorithm>
#include <optional>
#include <span>

#include "base/table/headings.hpp"
#include "base/table/numbers.hpp"

namespace looprig::base::table {
namespace {

constexpr std::size_t most_title_lines = 500;
constexpr int highest_merit = 5;

struct Line {
  Record cells;
  bool is_comment = false;
  std::string_view onwards;  ///< The text from its start.
};

bool is_number(std::string_view cell) { return number_of(cell).has_value(); }

/// No name looks like this, whereas one may be `inf` or `true`.
bool is_figure(std::string_view cell) {
  return starts_as_number(cell) && (is_number(cell) || is_date_or_clock(cell));
}

std::string_view cell_at(const Record& cells, std::size_t column) {
  return column < cells.size() ? cells[column] : std::string_view();
}

std::size_t first_filled(const Record& cells) {
  return std::ranges::find_if(cells, [](auto cell) { return !cell.empty(); }) - cells.begin();
}

/// The column that is most like the time. Failing that, the first one that has a name.
std::pair<std::size_t, TimeLikeness> find_time(const Record& names) {
  const std::size_t first = first_filled(names);
  std::pair best = {first, time_likeness(names[first])};
  // A first column of `t` or `Seconds` gives way to `time` alone, and not to a signal `t_min`.
  const TimeLikeness needed =
      best.second == TimeLikeness::none ? TimeLikeness::word : TimeLikeness::named;
  const bool is_counter = counts_rows(names[first]);
  for (std::size_t i = first + 1; i < names.size() && best.second != TimeLikeness::exact; ++i) {
    const TimeLikeness likeness = time_likeness(names[i]);
    if (likeness > best.second && (is_counter || likeness >= needed)) best = {i, likeness};
  }
  return best;
}

bool is_mostly_units(const Record& cells) {
  const auto is_meant = [](std::string_view cell) {
    return cell.starts_with('[') || cell.starts_with('(') || is_unit(cell);
  };
  return 2 * std::ranges::count_if(cells, is_meant) > std::ssize(cells);
}

/// Spaces part the cells, but also a name from its unit in brackets.
void join_units_to_names(Record& names) {
  Record joined;
  for (const std::string_view cell : names) {
    if (joined.empty() || !(cell.starts_with('[') || cell.starts_with('('))) {
      joined.push_back(cell);
    } else {
      joined.back() = {joined.back().data(), cell.data() + cell.size()};
    }
  }
  names = std::move(joined);
}

/// The lines down to the first row of values, as they read with one delimiter.
class Top {
 public:
  Top(std::string_view text, char delimiter) : delimiter_(delimiter), body_(text) {
    Record cells;
    for (std::string_view rest = text; !rest.empty() && written_ < most_title_lines; body_ = rest) {
      const bool is_comment = take_line(rest, delimiter, cells);
      if (cells.empty()) continue;
      if (!is_comment && holds_values(cells)) {
        values_ = cells;
        break;
      }
      add({cells, is_comment, body_});
    }
  }

  Head head() const {
    const std::size_t row = names_row();
    if (row == lines_.size()) return {delimiter_, values_};
    Head head = {delimiter_, names_in(lines_[row]), {}, 0, body_};
    head.time_column = find_time(head.names).first;
    read_below_names(row, head);
    const bool are_units_above = row > 0 && lines_[row - 1].cells.size() == head.names.size() &&
                                 time_unit_of(lines_[row - 1].cells[head.time_column]);
    if (head.units.empty() && are_units_above) head.units = lines_[row - 1].cells;
    return head;
  }

  /// Higher for the likelier delimiter.
  int merit(const Head& head) const {
    if (head.names.size() < 2) return 0;
    if (values_.empty()) return timed_ ? 1 : 0;
    return 2 + static_cast<int>(timed_.has_value()) +
           static_cast<int>(values_.size() == head.names.size()) +
           static_cast<int>(std::ranges::all_of(values_, is_number));
  }

 private:
  struct Timed {
    std::size_t row;
    std::size_t column;
  };

  Record names_in(const Line& line) const {
    Record names = line.cells;
    if (delimiter_ == ' ') join_units_to_names(names);
    return names;
  }

  bool holds_values(const Record& cells) const {
    if (timed_ && is_figure(cell_at(cells, timed_->column)) &&
        is_figure(cells[first_filled(cells)]))
      return true;
    if (cells.size() < 2 || !is_number(cells[first_filled(cells)])) return false;
    const bool is_below_names =
        !lines_.empty() && (written_ > 0 || names_in(lines_.back()).size() == cells.size());
    return (is_below_names && is_figure(cells[first_filled(cells)])) ||
           std::ranges::all_of(cells, is_figure);
  }

  void add(Line line) {
    const bool is_of_units = timed_ && time_unit_of(cell_at(line.cells, timed_->column));
    if (!line.is_comment && !is_of_units && std::ranges::none_of(line.cells, is_figure)) {
      const auto [column, likeness] = find_time(names_in(line));
      if (likeness >= TimeLikeness::word) timed_ = {lines_.size(), column};
    }
    written_ += line.is_comment ? 0 : 1;
    // Of a long run of comments, only the first and the last can hold names and units.
    if (line.is_comment && lines_.size() > most_title_lines && lines_.back().is_comment)
      lines_.pop_back();
    lines_.push_back(std::move(line));
  }

  /// The last row that names the time. Without one, the names are just above the values, or above
  /// a row of units. NumPy and gnuplot put them in a comment. Past the last row if there are none.
  std::size_t names_row() const {
    if (timed_ && (values_.empty() || names_in(lines_[timed_->row]).size() > 1)) return timed_->row;
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < lines_.size(); ++row) {
      const bool fits = written_ == 0 && names_in(lines_[row]).size() == values_.size();
      if (!lines_[row].is_comment || fits) rows.push_back(row);
    }
    if (rows.empty()) return lines_.size();
    const auto is_faulty = [&](std::size_t row) {
      const Record& cells = lines_[row].cells;
      return cells.size() > 1 && std::ranges::all_of(std::span(cells).subspan(1), is_figure) &&
             !is_unit(cells.front());
    };
    while (rows.size() > 1 && is_faulty(rows.back())) rows.pop_back();
    if (values_.empty() || rows.size() == 1) return rows.front();
    const Record& last = lines_[rows.back()].cells;
    const std::size_t before = rows[rows.size() - 2];
    const bool has_units = is_mostly_units(last) &&
                           lines_[before].cells.size() >= std::max(values_.size(), last.size());
    return has_units ? before : rows.back();
  }

  /// Rows of words may follow the names. The one with a unit of time has the units, or else the
  /// first. A row with numbers is a faulty row of values, and must not be passed over.
  void read_below_names(std::size_t row, Head& head) const {
    bool has_time_unit = false;
    for (const Line& line : std::span(lines_).subspan(row + 1)) {
      const bool fits = !line.is_comment || line.cells.size() == head.names.size();
      const bool times = fits && time_unit_of(cell_at(line.cells, head.time_column));
      const bool has_values = std::ranges::any_of(line.cells, is_number);
      if (!line.is_comment && !times && (has_values || values_.empty())) {
        head.body = line.onwards;
        return;
      }
      if (!has_time_unit && (times || (!line.is_comment && head.units.empty())))
        head.units = line.cells;
      has_time_unit = has_time_unit || times;
    }
  }

  char delimiter_;
  std::string_view body_;
  std::vector<Line> lines_;
  std::size_t written_ = 0;  ///< Of these, how many are no comments.
  std::optional<Timed> timed_;
  Record values_;  ///< Empty if no such row was found.
};

}  // namespace

Head find_head(std::string_view text) {
  if (text.starts_with("sep=") && text.find('\n') == 5) return Top(text.substr(6), text[4]).head();
  Head best;
  int best_merit = -1;
  for (const char delimiter : {',', ';', '\t', '|', ' '}) {
    const Top top(text, delimiter);
    Head head = top.head();
    const int merit = top.merit(head);
    if (merit > best_merit) best = std::move(head);
    best_merit = std::max(best_merit, merit);
    if (merit == highest_merit) break;
  }
  return best;
}

}  // namespace looprig::base::table
