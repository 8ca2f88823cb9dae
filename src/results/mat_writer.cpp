#include <algorithm>
#include <cstddef>

#include "results/mat_format.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"

namespace looprig::results {
namespace {

template <typename Value>
std::string_view bytes_of(const Value* values, std::size_t count = 1) {
  return {reinterpret_cast<const char*>(values), count * sizeof(Value)};
}

std::string heading(std::string_view name, mat::Type type, std::size_t rows, std::size_t columns) {
  const mat::Header header = {type, static_cast<std::int32_t>(rows),
                              static_cast<std::int32_t>(columns), 0,
                              static_cast<std::int32_t>(name.size() + 1)};
  return std::string(bytes_of(&header)).append(name).append(1, '\0');
}

std::string class_matrix() {
  constexpr std::size_t width = 11;
  std::string bytes = heading("Aclass", mat::text, 4, width);
  for (std::size_t i = 0; i < width; ++i) {
    for (const std::string_view line : {"Atrajectory", "1.1", "", "binTrans"}) {
      bytes += i < line.size() ? line[i] : ' ';
    }
  }
  return bytes;
}

std::string text_matrix(std::string_view name, const std::vector<std::string>& lines) {
  const std::size_t width = std::ranges::max(lines, {}, &std::string::size).size() + 1;
  std::string bytes = heading(name, mat::text, width, lines.size());
  for (const std::string& line : lines) bytes.append(line).append(width - line.size(), '\0');
  return bytes;
}

/// The names, the descriptions, and `dataInfo`, which says where each name's values are.
std::string directory(const sim::Layout& layout) {
  std::vector<std::string> names = {"time"};
  std::vector<std::string> descriptions = {"Time [s]"};
  std::vector<std::int32_t> places = {0, 1, 0, -1};
  for (const sim::Column& column : layout.columns) {
    names.push_back(column.name);
    std::string& description = descriptions.emplace_back(column.description);
    if (!column.unit.empty()) description += (description.empty() ? "[" : " [") + column.unit + "]";
    const bool is_parameter = column.variability == sim::Variability::parameter;
    const auto index = static_cast<std::int32_t>(column.position + 2);
    places.insert(places.end(), {is_parameter ? 1 : 2, column.negated ? -index : index, 0,
                                 is_parameter ? 0 : -1});
  }
  return text_matrix("name", names) + text_matrix("description", descriptions) +
         heading("dataInfo", mat::int32, 4, names.size())
             .append(bytes_of(places.data(), places.size()));
}

class MatWriter final : public sim::Observer {
 public:
  explicit MatWriter(std::string path) : path_(std::move(path)) {}

  void begin(const sim::Layout& layout) override {
    const std::string_view parameters =
        bytes_of(layout.parameters.data(), layout.parameters.size());
    std::string bytes = class_matrix() + directory(layout) +
                        heading("data_1", mat::float64, layout.parameters.size() + 1, 2);
    bytes.append(bytes_of(&layout.start)).append(parameters);
    last_time_offset_ = bytes.size();
    bytes.append(bytes_of(&layout.stop)).append(parameters);
    row_count_offset_ = bytes.size() + offsetof(mat::Header, columns);
    bytes += heading("data_2", mat::float64, layout.row_size + 1, 0);
    rows_offset_ = stated_size_ = bytes.size();
    row_bytes_ = (layout.row_size + 1) * sizeof(double);
    last_time_ = layout.start;
    file_ = std::make_unique<OutputFile>(path_, OutputFile::Use::by_records);
    file_->write(bytes);
    file_->flush();
    file_->reserve(row_bytes_);
  }

  void row(double time, std::span<const double> values, sim::RowKind) override {
    char* out = file_->reserve(row_bytes_);
    state_row_count();
    out = std::ranges::copy(bytes_of(&time), out).out;
    file_->commit(std::ranges::copy(bytes_of(values.data(), values.size()), out).out);
    last_time_ = time;
  }

  void end(sim::Ending) override {
    if (!file_) return;
    file_->flush();
    state_row_count();
    file_->patch(last_time_offset_, bytes_of(&last_time_));
    file_->close();
  }

 private:
  /// Called after every flush, so that even a killed run leaves a valid file.
  void state_row_count() {
    if (file_->flushed() == stated_size_) return;
    stated_size_ = file_->flushed();
    const auto count = static_cast<std::int32_t>((stated_size_ - rows_offset_) / row_bytes_);
    file_->patch(row_count_offset_, bytes_of(&count));
  }

  std::string path_;
  std::unique_ptr<OutputFile> file_;
  std::uint64_t last_time_offset_ = 0;
  std::uint64_t row_count_offset_ = 0;
  std::uint64_t rows_offset_ = 0;
  std::uint64_t stated_size_ = 0;
  std::size_t row_bytes_ = 0;
  double last_time_ = 0;
};

}  // namespace

std::unique_ptr<sim::Observer> make_mat_writer(std::string path) {
  return std::make_unique<MatWriter>(std::move(path));
}

}  // namespace looprig::results
