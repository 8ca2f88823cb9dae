#include "hls/circuit/microcode.hpp"

#include <algorithm>
#include <queue>
#include <tuple>

#include "hls/rtl/bits.hpp"

namespace looprig::hls {
namespace {

/// One code for each pair of symbols that occurs. Where one side may be anything, a pair that is
/// there already will do, or else one that is still open on this side.
Field joint(const Column& left, const Column& right) {
  using Pair = std::pair<int, int>;
  std::vector<Pair> pairs;
  const auto code_of = [&](Pair wanted) {
    const auto serves = [&](const Pair& pair) {
      return (wanted.first == anything || pair.first == wanted.first) &&
             (wanted.second == anything || pair.second == wanted.second);
    };
    auto found = std::find_if(pairs.begin(), pairs.end(), serves);
    if (found == pairs.end() && wanted.first == anything) {
      found = std::find_if(pairs.begin(), pairs.end(),
                           [](const Pair& pair) { return pair.second == anything; });
      if (found != pairs.end()) found->second = wanted.second;
    }
    if (found == pairs.end()) found = pairs.insert(found, wanted);
    return static_cast<int>(found - pairs.begin());
  };
  Field field{Column(left.size(), anything)};
  for (const Pair& known : {Pair{1, 1}, Pair{1, 0}, Pair{0, 1}}) {
    for (std::size_t cycle = 0; cycle < left.size(); ++cycle) {
      if (Pair{left[cycle] != anything, right[cycle] != anything} == known) {
        field.codes[cycle] = code_of({left[cycle], right[cycle]});
      }
    }
  }
  field.width = rtl::bits_for(static_cast<int>(pairs.size()));
  return field;
}

}  // namespace

std::vector<Field> compress(const std::vector<Column>& columns, int widest) {
  std::vector<Field> fields;
  std::priority_queue<std::tuple<int, std::size_t, std::size_t>> gains;
  const auto add = [&](Field field) {
    // Trying every pair would take minutes for a schedule of a thousand cycles.
    int partners = 100;
    for (std::size_t other = fields.size(); other-- > 0 && partners > 0;) {
      if (fields[other].columns.empty()) continue;
      --partners;
      const int width = joint(fields[other].codes, field.codes).width;
      const int gain = fields[other].width + field.width - width;
      if (gain > 0 && width <= std::max({widest, field.width, fields[other].width})) {
        gains.emplace(gain, other, fields.size());
      }
    }
    fields.push_back(std::move(field));
  };
  for (std::size_t index = 0; index < columns.size(); ++index) {
    Field field = joint(columns[index], columns[index]);
    field.columns = {index};
    add(std::move(field));
  }
  while (!gains.empty()) {
    Field& left = fields[std::get<1>(gains.top())];
    Field& right = fields[std::get<2>(gains.top())];
    gains.pop();
    if (left.columns.empty() || right.columns.empty()) continue;
    Field merged = joint(left.codes, right.codes);
    merged.columns.swap(left.columns);
    merged.columns.insert(merged.columns.end(), right.columns.begin(), right.columns.end());
    right.columns.clear();
    add(std::move(merged));
  }
  std::erase_if(fields, [](const Field& field) { return field.columns.empty(); });
  return fields;
}

}  // namespace looprig::hls
