#include "csource/jacobian_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/diagnostic.hpp"
#include "csource/model_source.hpp"

namespace looprig::csource {
namespace {

constexpr std::size_t largest_band = std::size_t{1} << 25;

/// The method of Cuthill and McKee: breadth first, from the states with the fewest neighbours.
std::vector<std::uint32_t> band_positions(const std::vector<ir::System::Entry>& entries,
                                          std::uint32_t size) {
  std::vector<std::vector<std::uint32_t>> neighbours(size);
  for (const auto [row, column] : entries) {
    neighbours[row].push_back(column);
    neighbours[column].push_back(row);
  }
  const auto degree = [&](std::uint32_t state) { return neighbours[state].size(); };
  std::vector<std::uint32_t> starts(size);
  std::iota(starts.begin(), starts.end(), 0);
  std::ranges::stable_sort(starts, {}, degree);
  std::vector<std::uint32_t> positions(size, ir::absent);
  std::vector<std::uint32_t> order;
  const auto visit = [&](std::uint32_t state) {
    if (positions[state] != ir::absent) return;
    positions[state] = static_cast<std::uint32_t>(order.size());
    order.push_back(state);
  };
  std::size_t next = 0;
  for (const std::uint32_t start : starts) {
    for (visit(start); next < order.size(); ++next) {
      std::vector<std::uint32_t> around = neighbours[order[next]];
      std::ranges::stable_sort(around, {}, degree);
      std::ranges::for_each(around, visit);
    }
  }
  return positions;
}

std::vector<std::string> texts_of(const std::vector<std::uint32_t>& numbers) {
  std::vector<std::string> texts;
  texts.reserve(numbers.size());
  for (const std::uint32_t number : numbers) texts.push_back(std::to_string(number));
  return texts;
}

}  // namespace

std::string jacobian_tables(const ir::Sparsity& sparsity) {
  const std::size_t size = sparsity.column_count();
  std::vector<ir::System::Entry> entries;
  for (std::uint32_t column = 0; column < size; ++column) {
    for (auto k = sparsity.column_starts[column]; k < sparsity.column_starts[column + 1]; ++k) {
      entries.push_back({sparsity.rows[k], column});
    }
  }
  const std::vector<std::uint32_t> positions = band_positions(entries, size);
  const std::vector<std::uint32_t> colours = ir::colour_columns(sparsity);
  std::vector<std::string> pattern;
  std::int64_t below = 0;
  std::int64_t above = 0;
  for (const auto [row, column] : entries) {
    pattern.push_back(fmt::format("{{{}, {}}}", row, column));
    below = std::max(below, std::int64_t{positions[row]} - positions[column]);
    above = std::max(above, std::int64_t{positions[column]} - positions[row]);
  }
  if (size * std::min<std::size_t>(size, 2 * below + above + 1) > largest_band) {
    throw base::Error(
        "unsupported",
        fmt::format("{} states that are so closely coupled are too many for an FMU", size))
        .help("its solver factorises a band matrix");
  }
  return fmt::format(
             "#define JACOBIAN_COUNT {}\n#define COLOUR_COUNT {}\n#define BAND_BELOW {}\n#define "
             "BAND_ABOVE {}\n",
             entries.size(), colours.empty() ? 0 : std::ranges::max(colours) + 1, below, above) +
         table("Entry", "jacobian_pattern", pattern, "{0, 0}") +
         table("int", "state_colours", texts_of(colours), "0") +
         table("int", "band_positions", texts_of(positions), "0");
}

}  // namespace looprig::csource
