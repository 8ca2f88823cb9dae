#include "base/suggest.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace looprig::base {
namespace {

/// The cost of one wrong, missing, extra or swapped letter. The wrong case costs 1.
constexpr std::size_t slip = 8;

std::size_t substitution_cost(unsigned char a, unsigned char b) {
  if (a == b) return 0;
  return std::tolower(a) == std::tolower(b) ? 1 : slip;
}

/// The restricted Damerau-Levenshtein distance.
std::size_t distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  for (std::size_t j = 0; j <= b.size(); ++j) row[j] = j * slip;
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i * slip;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({above[j] + slip, row[j - 1] + slip,
                         above[j - 1] + substitution_cost(a[i - 1], b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + slip);
      }
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> closest(std::string_view name,
                                   const std::vector<std::string>& candidates) {
  const std::size_t slips = std::min<std::size_t>((name.size() + 1) / 3, 3);
  std::size_t best = (slips + 1) * slip;
  std::optional<std::string> result;
  for (const std::string& candidate : candidates) {
    const std::size_t shorter = std::min(name.size(), candidate.size());
    if (candidate == name || std::max(name.size(), candidate.size()) - shorter > slips) continue;
    if (const std::size_t cost = distance(name, candidate); cost < best) {
      best = cost;
      result = candidate;
    }
  }
  return result;
}

Error with_suggestion(Error error, std::string_view name,
                      const std::vector<std::string>& candidates) {
  const std::optional<std::string> near = closest(name, candidates);
  if (!near) return error;
  return std::move(error).help(fmt::format("did you mean {}?", *near));
}

}  // namespace looprig::base
