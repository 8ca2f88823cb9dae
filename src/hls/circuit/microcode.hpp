#pragma once

#include <vector>

namespace looprig::hls {

/// A symbol for each cycle, from 0 up, or `anything`.
using Column = std::vector<int>;
constexpr int anything = -1;

/// Part of the microcode word. Its code in a cycle determines the symbols of all its columns.
struct Field {
  Column codes;
  int width = 0;
  std::vector<std::size_t> columns = {};
};

/// Merges the pair of fields that saves the most bits, again and again, but makes none wider than
/// `widest`, so that a decoder is one LUT deep. Every column is in one field.
std::vector<Field> compress(const std::vector<Column>& columns, int widest);

}  // namespace looprig::hls
