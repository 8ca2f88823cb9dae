#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "sim/findings.hpp"

namespace looprig::sim {

enum class ValueType : std::uint8_t { real, integer, boolean, text };
enum class Variability : std::uint8_t { parameter, discrete, continuous };

/// One name in a result.
struct Column {
  std::string name;
  std::string unit = {};
  std::string description = {};
  ValueType type = ValueType::real;
  Variability variability = Variability::continuous;
  /// Where the value is: in `Layout::parameters` for a parameter, and otherwise in each row.
  /// Aliases share a position.
  std::uint32_t position = 0;
  bool negated = false;  ///< The value is minus what stands at `position`.
};

/// A text in a result, for formats that can hold one. A row says which of two texts it has, so that
/// both rows of an event can be told.
struct TextColumn {
  using Texts = std::array<std::string, 2>;

  std::string name;
  std::uint32_t position = 0;
  const Texts* texts = nullptr;

  /// Only while the row is being received.
  const std::string& value(std::span<const double> row) const {
    return (*texts)[row[position] != 0];
  }
};

/// All that is known of a result before its first row.
struct Layout {
  std::string name;                ///< Of the model or rig.
  std::vector<Column> columns;     ///< In the order of the result. Time is not among them.
  std::vector<double> parameters;  ///< Stated once; rows do not repeat them.
  std::size_t row_size = 0;
  double start = 0;  ///< In seconds, as are `stop` and `interval`. A run may end early.
  double stop = 0;
  double interval = 0;
  std::vector<TextColumn> texts = {};

  double value(const Column& column, std::span<const double> row) const {
    const double stored = column.variability == Variability::parameter ? parameters[column.position]
                                                                       : row[column.position];
    return column.negated ? 0.0 - stored : stored;
  }
};

enum class RowKind : std::uint8_t {
  grid,
  before_event,  ///< The left limits. An `after_event` row of the same time follows at once.
  after_event,   ///< On a point of the grid, the two rows of an event replace the grid's row.
};

enum class Ending : std::uint8_t {
  completed,
  terminated,  ///< The model asked to stop, which is a success.
  cancelled,
  failed,
};

/// Receives a result as it is computed: `begin`, rows whose times never decrease, then `end`. Any
/// method may throw `base::Error`, which fails the run. If translation or initialisation fails,
/// none is called; otherwise `end` is, however the run ends.
class Observer {
 public:
  virtual ~Observer() = default;

  /// `layout` stays valid until `end` has returned.
  virtual void begin(const Layout& layout) = 0;
  /// `values` has `Layout::row_size` entries, with Booleans as 0 and 1. Should not allocate.
  virtual void row(double time, std::span<const double> values, RowKind kind) = 0;
  /// Just before `end`, for each part that has any.
  virtual void note(const Findings& /*findings*/) {}
  virtual void end(Ending ending) = 0;
};

}  // namespace looprig::sim
