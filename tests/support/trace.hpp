#pragma once

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "sim/observer.hpp"

namespace looprig::support {

/// Keeps a whole result.
struct Trace final : sim::Observer {
  struct Row {
    double time = 0;
    sim::RowKind kind = sim::RowKind::grid;
    std::vector<double> values;

    bool operator==(const Row&) const = default;
  };

  sim::Layout layout;
  std::vector<Row> rows;
  std::optional<sim::Ending> ending;

  void begin(const sim::Layout& given) override { layout = given; }
  void row(double time, std::span<const double> values, sim::RowKind kind) override {
    rows.push_back({time, kind, {values.begin(), values.end()}});
  }
  void end(sim::Ending given) override { ending = given; }

  double value(const Row& row, const std::string& name) const {
    const auto column = std::ranges::find(layout.columns, name, &sim::Column::name);
    if (column == layout.columns.end()) throw std::out_of_range("no column " + name);
    return layout.value(*column, row.values);
  }
  double last(const std::string& name) const { return value(rows.at(rows.size() - 1), name); }

  /// The times of the events at which a signal jumps.
  std::vector<double> jumps(const std::string& name) const {
    std::vector<double> times;
    for (std::size_t i = 1; i < rows.size(); ++i) {
      const bool differs = value(rows[i - 1], name) != value(rows[i], name);
      if (rows[i].kind == sim::RowKind::after_event && differs) times.push_back(rows[i].time);
    }
    return times;
  }

  std::vector<std::string> names() const {
    std::vector<std::string> all;
    all.reserve(layout.columns.size());
    for (const sim::Column& column : layout.columns) all.push_back(column.name);
    return all;
  }
};

}  // namespace looprig::support
