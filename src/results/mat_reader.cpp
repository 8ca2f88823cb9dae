#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <map>
#include <set>

#include "base/diagnostic.hpp"
#include "results/mat_format.hpp"
#include "results/table.hpp"

namespace looprig::results {
namespace {

template <typename Value>
Value load(std::string_view bytes, std::size_t index) {
  Value value;
  std::memcpy(&value, bytes.data() + index * sizeof(Value), sizeof(Value));
  return value;
}

/// A matrix seen as records (names, or instants) of fields, whichever way round it is stored.
struct Matrix {
  mat::Header header;
  std::string_view bytes;
  bool transposed = false;

  std::size_t records() const { return transposed ? header.columns : header.rows; }
  std::size_t fields() const { return transposed ? header.rows : header.columns; }

  double at(std::size_t record, std::size_t field) const {
    const std::size_t index = transposed ? record * fields() + field : field * records() + record;
    switch (header.type / 10) {
      case 0: return load<double>(bytes, index);
      case 1: return load<float>(bytes, index);
      case 2: return load<std::int32_t>(bytes, index);
      case 3: return load<std::int16_t>(bytes, index);
      case 4: return load<std::uint16_t>(bytes, index);
      default: return load<std::uint8_t>(bytes, index);
    }
  }

  std::string text(std::size_t record) const {
    std::string line;
    for (std::size_t i = 0; i < fields(); ++i) {
      const double code = at(record, i);
      if (!(code >= 1 && code <= 255)) break;
      line += static_cast<char>(static_cast<int>(code));
    }
    return line.erase(line.find_last_not_of(' ') + 1);
  }
};

/// From `Angle [rad]` or Dymola's `Angle [rad|deg]`; `[:#(type=Boolean)]` has none.
std::string unit_in(const std::string& description) {
  const std::size_t open = description.rfind('[');
  if (open == std::string::npos || !description.ends_with(']')) return {};
  return description.substr(open + 1, description.find_first_of("|:]", open) - open - 1);
}

class MatReader {
 public:
  MatReader(std::string_view bytes, std::string path) : path_(std::move(path)) {
    while (!bytes.empty() && !matrices_.contains("data_2")) read_matrix(bytes);
    const Matrix& kind = matrix("Aclass");
    if (kind.records() < 4 || kind.text(0) != "Atrajectory" || kind.text(1) != "1.1") {
      throw fault("it is not a trajectory of version 1.1");
    }
    const bool transposed = kind.text(3) == "binTrans";
    for (auto& [name, entry] : matrices_) entry.transposed = transposed;
  }

  Table table() const {
    const Matrix& names = matrix("name");
    const Matrix& descriptions = matrix("description");
    const Matrix& places = matrix("dataInfo");
    if (places.records() != names.records() || places.fields() < 2 ||
        descriptions.records() != names.records()) {
      throw fault("its lists of names differ in length");
    }
    Table result = {path_, values(2, 1), {}};
    const auto is_finite = [](double time) { return std::isfinite(time); };
    if (!std::ranges::all_of(result.time, is_finite) || !std::ranges::is_sorted(result.time)) {
      throw fault("its times are out of order");
    }
    std::set<std::string> seen;
    for (std::size_t i = 0; i < names.records(); ++i) {
      std::string name = names.text(i);
      if (name == "time" || places.at(i, 0) == 0 || !seen.insert(name).second) continue;
      result.signals.push_back({std::move(name), unit_in(descriptions.text(i)),
                                values(places.at(i, 0), places.at(i, 1))});
    }
    return result;
  }

 private:
  base::Error fault(std::string_view cause) const {
    return {"bad-table", fmt::format("cannot read {} as a result: {}", path_, cause)};
  }

  void read_matrix(std::string_view& bytes) {
    constexpr std::array<std::size_t, 6> element_sizes = {8, 4, 4, 2, 2, 1};
    if (bytes.size() < sizeof(mat::Header)) throw fault("it is cut short");
    const auto header = load<mat::Header>(bytes, 0);
    if (header.type < 0 || header.type > mat::text || header.rows < 0 || header.columns < 0 ||
        header.imaginary != 0 || header.name_length < 1) {
      throw fault("it is not in the MAT 4 layout of Dymola and OpenModelica");
    }
    const std::size_t start = sizeof(mat::Header) + header.name_length;
    const std::size_t count = static_cast<std::size_t>(header.rows) * header.columns;
    const std::size_t size = element_sizes.at(header.type / 10);
    if (start > bytes.size() || count > (bytes.size() - start) / size)
      throw fault("it is cut short");
    matrices_[bytes.substr(sizeof(mat::Header), header.name_length - 1)] = {
        header, bytes.substr(start, count * size)};
    bytes.remove_prefix(start + count * size);
  }

  const Matrix& matrix(std::string_view name) const {
    const auto found = matrices_.find(name);
    if (found == matrices_.end()) throw fault(fmt::format("it has no matrix {}", name));
    return found->second;
  }

  /// Block 1 holds parameters. `index` counts from 1, and its sign is the signal's.
  std::vector<double> values(double block, double index) const {
    const Matrix& data = matrix(block == 1 ? "data_1" : "data_2");
    if (data.records() == 0) throw fault("it has no rows");
    if (!(std::abs(index) >= 1 && std::abs(index) <= static_cast<double>(data.fields()))) {
      throw fault("a name points outside its data");
    }
    const auto field = static_cast<std::size_t>(std::abs(index)) - 1;
    std::vector<double> result(matrix("data_2").records());
    for (std::size_t row = 0; row < result.size(); ++row) {
      result[row] = std::copysign(1.0, index) * data.at(block == 1 ? 0 : row, field);
    }
    return result;
  }

  std::string path_;
  std::map<std::string_view, Matrix> matrices_;
};

}  // namespace

Table parse_mat(std::string_view bytes, const std::string& path) {
  return MatReader(bytes, path).table();
}

}  // namespace looprig::results
