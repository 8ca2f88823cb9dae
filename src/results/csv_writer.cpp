#include <fmt/compile.h>

#include <array>
#include <cstring>
#include <map>
#include <tuple>

#include "results/csv_text.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"

namespace looprig::results {
namespace {

/// The text of a number. Formatting is most of the cost of a row, so it is shared by aliases and
/// kept for as long as the value stays the same.
struct Cell {
  const sim::Column* column = nullptr;
  double value = 0;
  std::size_t length = 2;
  std::array<char, 32> text = {',', '0'};
};

char* print(char* out, double value) {
  // Adding zero turns -0 into 0.
  return fmt::format_to(out, FMT_COMPILE("{}"), value + 0.0);
}

class CsvWriter final : public sim::Observer {
 public:
  explicit CsvWriter(std::string path) : path_(std::move(path)) {}

  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    std::string header = "time";
    std::map<std::tuple<bool, std::uint32_t, bool>, std::size_t> known;
    for (const sim::Column& column : layout.columns) {
      header += ',' + csv_cell(column.name);
      const auto [entry, is_new] = known.try_emplace(
          {column.variability == sim::Variability::parameter, column.position, column.negated},
          cells_.size());
      if (is_new) cells_.push_back({&column});
      cell_of_column_.push_back(entry->second);
    }
    for (const sim::TextColumn& text : layout.texts) header += ',' + csv_cell(text.name);
    file_ = std::make_unique<OutputFile>(path_, OutputFile::Use::by_records);
    file_->write(header + '\n');
    file_->reserve(longest_row());
  }

  void row(double time, std::span<const double> values, sim::RowKind) override {
    for (Cell& cell : cells_) {
      const double value = layout_->value(*cell.column, values);
      if (value == cell.value) continue;
      cell.value = value;
      cell.length = print(cell.text.data() + 1, value) - cell.text.data();
    }
    texts_.clear();
    for (const sim::TextColumn& text : layout_->texts) texts_ += ',' + csv_cell(text.value(values));
    char* out = print(file_->reserve(longest_row() + texts_.size()), time);
    for (const std::size_t index : cell_of_column_) {
      const Cell& cell = cells_[index];
      std::memcpy(out, cell.text.data(), cell.text.size());
      out += cell.length;
    }
    out += texts_.copy(out, texts_.size());
    *out++ = '\n';
    file_->commit(out);
  }

  void end(sim::Ending) override {
    if (file_) file_->close();
  }

 private:
  std::size_t longest_row() const { return (cell_of_column_.size() + 1) * sizeof(Cell::text); }

  std::string path_;
  std::unique_ptr<OutputFile> file_;
  const sim::Layout* layout_ = nullptr;
  std::vector<Cell> cells_;
  std::vector<std::size_t> cell_of_column_;
  std::string texts_;
};

}  // namespace

std::unique_ptr<sim::Observer> make_csv_writer(std::string path) {
  return std::make_unique<CsvWriter>(std::move(path));
}

}  // namespace looprig::results
