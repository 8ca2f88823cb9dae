#include "results/compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <unordered_map>

#include "base/suggest.hpp"
#include "base/units.hpp"
#include "results/envelope.hpp"

namespace looprig::results {
namespace {

using Rows = std::vector<std::size_t>;
constexpr double infinity = std::numeric_limits<double>::infinity();

Rows rows_outside_events(const std::vector<double>& time) {
  Rows rows;
  for (std::size_t i = 0; i < time.size(); ++i) {
    if (i == 0 || i + 1 == time.size() || time[i - 1] != time[i + 1]) rows.push_back(i);
  }
  return rows;
}

std::vector<double> select(const std::vector<double>& values, const Rows& rows) {
  std::vector<double> result;
  result.reserve(rows.size());
  for (const std::size_t row : rows) result.push_back(values[row]);
  return result;
}

bool is_nan(double value) { return std::isnan(value); }

/// Whether all its signals change by jumps alone.
bool is_stepwise(const Table& table) {
  return std::ranges::all_of(table.signals, [&](const Signal& signal) {
    for (std::size_t row = 1; row < table.time.size(); ++row) {
      const double before = signal.values[row - 1];
      const double after = signal.values[row];
      const bool holds = before == after || (is_nan(before) && is_nan(after));
      if (!holds && table.time[row - 1] != table.time[row]) return false;
    }
    return true;
  });
}

/// A stepwise VCD has rows only where it changes, and would pass whatever the reference does in
/// between. It gets rows amid the reference's.
Table filled(const Table& result, const std::vector<double>& reference_time) {
  Table dense = {result.path, {}, {}};
  Rows sources;
  std::size_t next = 1;
  for (std::size_t row = 0; row < result.time.size(); ++row) {
    for (; next < reference_time.size(); ++next) {
      const double time = std::midpoint(reference_time[next - 1], reference_time[next]);
      if (time >= result.time[row]) break;
      if (row == 0 || time <= dense.time.back()) continue;
      dense.time.push_back(time);
      sources.push_back(row);
    }
    dense.time.push_back(result.time[row]);
    sources.push_back(row);
  }
  for (const Signal& signal : result.signals)
    dense.signals.push_back({signal.name, signal.unit, select(signal.values, sources)});
  return dense;
}

/// Where a signal is NaN, and what it is elsewhere.
std::pair<std::vector<double>, std::vector<double>> split_at_nan(std::vector<double> values,
                                                                 double filler) {
  std::vector<double> gaps(values.size());
  std::ranges::transform(values, gaps.begin(), is_nan);
  std::ranges::replace_if(values, is_nan, filler);
  return {std::move(gaps), std::move(values)};
}

class Judge {
 public:
  Judge(const Table& result, const Table& reference, const Tube& tube)
      : result_(result),
        tube_(tube),
        reference_rows_(rows_outside_events(reference.time)),
        time_(select(reference.time, reference_rows_)),
        half_width_(tube.tolerance * (time_.back() - time_.front())),
        rows_(rows_outside_events(result.time)) {
    const double first = std::max(time_.front(), result.time.front());
    const double last = std::min(time_.back(), result.time.back());
    const bool is_one_instant = time_.front() == time_.back();
    std::erase_if(rows_, [&](std::size_t row) {
      const double time = result.time[row];
      return is_one_instant ? time != time_.front() : time <= first || time >= last;
    });
    if (is_one_instant && rows_.size() > 1) rows_.erase(rows_.begin());
  }

  std::size_t rows_judged() const { return rows_.size(); }

  std::vector<std::string> coverage_faults() const {
    std::vector<std::string> faults;
    if (result_.time.front() > time_.front() + half_width_) {
      faults.push_back(fmt::format("the result starts at {} s, but the reference at {} s",
                                   result_.time.front(), time_.front()));
    }
    if (result_.time.back() < time_.back() - half_width_) {
      faults.push_back(fmt::format("the result ends at {} s, but the reference at {} s",
                                   result_.time.back(), time_.back()));
    }
    if (rows_.empty())
      faults.emplace_back("the result has no row between the first and last instant");
    return faults;
  }

  SignalVerdict judge(const Signal& actual, const Signal& reference) const {
    SignalVerdict verdict = {reference.name};
    const std::optional<base::Conversion> conversion =
        base::convert_units(actual.unit, reference.unit);
    const std::vector<double> values = select(reference.values, reference_rows_);
    if (!conversion) {
      verdict.fault =
          fmt::format("is in {}, but the reference is in {}", actual.unit, reference.unit);
    } else if (std::ranges::any_of(values, is_nan) && std::ranges::any_of(actual.values, is_nan)) {
      return judge_with_gaps(actual, reference);
    } else if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
      verdict.fault = "is not finite in the reference";
    } else {
      follow(actual.values, *conversion, values, verdict);
    }
    return verdict;
  }

 private:
  /// A chart's undefined datum is NaN. Both must be so at the same times.
  SignalVerdict judge_with_gaps(const Signal& actual, const Signal& reference) const {
    const auto known = std::ranges::find_if_not(reference.values, is_nan);
    const double filler = known != reference.values.end() ? *known : 0;
    auto [actual_gaps, actual_values] = split_at_nan(actual.values, filler);
    auto [gaps, values] = split_at_nan(reference.values, filler);
    if (!judge({actual.name, "", std::move(actual_gaps)}, {reference.name, "", std::move(gaps)})
             .passed())
      return {reference.name, "is NaN at other times than in the reference"};
    return judge({actual.name, actual.unit, std::move(actual_values)},
                 {reference.name, reference.unit, std::move(values)});
  }

  double half_height(const std::vector<double>& values) const {
    const auto [low, high] = std::ranges::minmax(values);
    const double magnitude = std::max(-low, high);
    if (magnitude <= tube_.zero) return std::max(tube_.zero, std::numeric_limits<double>::min());
    return tube_.tolerance * std::max(high - low, 1e-3 * magnitude);
  }

  void follow(const std::vector<double>& actual, const base::Conversion& conversion,
              const std::vector<double>& values, SignalVerdict& verdict) const {
    const double height = half_height(values);
    WindowExtreme<std::less<>> lowest(time_, values);
    WindowExtreme<std::greater<>> highest(time_, values);
    Cursor centre(time_, values);
    for (const std::size_t row : rows_) {
      const double time = result_.time[row];
      const double value = conversion(actual[row]);
      const double distance =
          std::max(lowest.within(time - half_width_, time + half_width_) - value,
                   value - highest.within(time - half_width_, time + half_width_));
      const double deviation = std::isfinite(value) ? distance / height : infinity;
      if (deviation > 1 && verdict.rows_outside++ == 0) verdict.first_outside = time;
      if (deviation <= verdict.deviation) continue;
      verdict.deviation = deviation;
      verdict.time = time;
      verdict.value = value;
      verdict.expected = centre.at(time);
    }
  }

  const Table& result_;
  const Tube& tube_;
  Rows reference_rows_;
  std::vector<double> time_;
  double half_width_;
  Rows rows_;
};

/// Tools differ on whether `a[1,2]` has a space in it.
std::string without_spaces(std::string name) {
  std::erase(name, ' ');
  return name;
}

std::unordered_map<std::string, const Signal*> by_name(const Table& table) {
  std::unordered_map<std::string, const Signal*> signals;
  for (const Signal& signal : table.signals) signals.emplace(without_spaces(signal.name), &signal);
  for (const Signal& signal : table.signals) signals[signal.name] = &signal;
  return signals;
}

const Signal* find(const std::unordered_map<std::string, const Signal*>& signals,
                   const std::string& name) {
  auto found = signals.find(name);
  if (found == signals.end()) found = signals.find(without_spaces(name));
  return found != signals.end() ? found->second : nullptr;
}

/// Null if `other` has that spelling too, since it is then a signal in its own right.
const Signal* in_another_case(const Table& table, const std::string& name, const Table& other) {
  const Signal* signal = table.find_in_any_case(name);
  return signal != nullptr && other.find(signal->name) == nullptr ? signal : nullptr;
}

}  // namespace

bool Comparison::passed() const {
  return faults.empty() && std::ranges::all_of(signals, &SignalVerdict::passed);
}

Comparison compare(const Table& given, const Table& reference, const Tube& tube) {
  if (reference.signals.empty()) {
    throw base::Error("bad-table", fmt::format("{} has no signals besides time", reference.path));
  }
  const bool is_sparse = given.path.ends_with(".vcd") && is_stepwise(given);
  const Table dense = is_sparse ? filled(given, reference.time) : Table{};
  const Table& result = is_sparse ? dense : given;
  const Judge judge(result, reference, tube);
  Comparison comparison = {judge.coverage_faults(), {}, judge.rows_judged()};
  const auto actual_signals = by_name(result);
  const auto reference_signals = by_name(reference);
  for (const std::string& name : tube.signals.empty() ? reference.names() : tube.signals) {
    const Signal* expected = find(reference_signals, name);
    if (expected == nullptr) expected = in_another_case(reference, name, result);
    if (expected == nullptr) {
      throw base::with_suggestion(
          {"unknown-signal", fmt::format("{} has no signal {}", reference.path, name)}, name,
          reference.names());
    }
    const Signal* actual = find(actual_signals, name);
    if (actual == nullptr) actual = in_another_case(result, name, reference);
    comparison.signals.push_back(actual != nullptr
                                     ? judge.judge(*actual, *expected)
                                     : SignalVerdict{name, "is missing from the result"});
  }
  return comparison;
}

}  // namespace looprig::results
