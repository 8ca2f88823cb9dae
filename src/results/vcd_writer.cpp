#include <fmt/compile.h>

#include <algorithm>
#include <array>

#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "base/time.hpp"
#include "results/output_file.hpp"
#include "results/vcd_format.hpp"
#include "results/writers.hpp"

namespace looprig::results {
namespace {

constexpr std::size_t longest_change = 80;

/// In the printable characters, but never with the dollar that starts a keyword.
std::string code_of(std::size_t number) {
  constexpr std::size_t digits = '~' - '%' + 1;
  std::string code;
  do {
    code += static_cast<char>('%' + number % digits);
    number /= digits;
  } while (number > 0);
  return code;
}

std::string word_of(std::string_view text) {
  std::string word;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_plain = byte > ' ' && letter != '%' && letter != '$' && byte != 0x7f;
    is_plain ? word += letter : word += fmt::format("%{:02X}", byte);
  }
  return word;
}

/// Cuts at the dots that stand outside brackets and quotes.
std::vector<std::string> path_of(std::string_view name) {
  std::vector<std::string> path(1);
  int depth = 0;
  bool is_quoted = false;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char letter = name[i];
    is_quoted ^= letter == '\'';
    if (!is_quoted)
      depth += (letter == '(' || letter == '[' ? 1 : 0) - (letter == ')' || letter == ']' ? 1 : 0);
    if (letter == '.' && depth == 0 && !is_quoted && !path.back().empty() && i + 1 < name.size()) {
      path.emplace_back();
    } else {
      path.back() += word_of({&letter, 1});
    }
  }
  return path;
}

class VcdWriter final : public sim::Observer {
 public:
  explicit VcdWriter(std::string path) : path_(std::move(path)) {}

  void begin(const sim::Layout& layout) override {
    layout_ = &layout;
    constexpr double finest = 1e15;
    units_per_second_ =
        std::min(base::TimeBase::for_run(layout.start, layout.stop).ticks_per_second(), finest);
    origin_ = std::min(std::llrint(layout.start * units_per_second_), 0LL);
    std::string header =
        fmt::format("$version {} $end\n$timescale {} $end\n", vcd::maker, timescale());
    if (origin_ != 0) header += fmt::format("$timezero {} $end\n", origin_);
    header +=
        fmt::format("$scope module {} $end\n", word_of(layout.name.empty() ? "rig" : layout.name));
    for (const sim::Column& column : layout.columns) declare(column, header);
    for (const sim::TextColumn& text : layout.texts) {
      const std::string name = enter_scope(text.name, header);
      texts_.push_back({code_of(variables_.size() + texts_.size())});
      header += fmt::format("$var string 1 {} {} $end\n", texts_.back().code, name);
    }
    enter_scope("", header);
    file_ = std::make_unique<OutputFile>(path_, OutputFile::Use::by_records);
    file_->write(header + "$upscope $end\n$enddefinitions $end\n");
    file_->reserve(longest_row());
  }

  /// Both rows of an event get the time, so that a reader can tell a jump from a ramp.
  void row(double time, std::span<const double> values, sim::RowKind /*kind*/) override {
    note_texts(values);
    last_stamp_ = std::llrint(time * units_per_second_) - origin_;
    char* const stamp = file_->reserve(longest_row() + changed_texts_.size());
    char* const changes = fmt::format_to(stamp, FMT_COMPILE("#{}\n"), last_stamp_);
    char* out = is_first_ ? fmt::format_to(changes, FMT_COMPILE("$dumpvars\n")) : changes;
    for (Variable& variable : variables_) {
      const double value = layout_->value(*variable.column, values);
      if (value == variable.value && !is_first_) continue;
      variable.value = value;
      out = print(out, variable);
    }
    out += changed_texts_.copy(out, changed_texts_.size());
    if (std::exchange(is_first_, false)) out = fmt::format_to(out, FMT_COMPILE("$end\n"));
    if (out == changes && !has_continuous_) return;
    written_stamp_ = last_stamp_;
    file_->commit(out);
  }

  void end(sim::Ending /*ending*/) override {
    if (!file_) return;
    if (last_stamp_ != written_stamp_) file_->write(fmt::format("#{}\n", last_stamp_));
    file_->close();
  }

 private:
  struct Variable {
    const sim::Column* column = nullptr;
    std::string code;
    double value = 0;
  };
  struct Text {
    std::string code;
    std::string value = {};
  };

  std::size_t longest_row() const { return (variables_.size() + 1) * longest_change; }

  std::string timescale() const {
    constexpr std::array units = {"fs", "ps", "ns", "us", "ms", "s"};
    const long power = 15 - std::lrint(std::log10(units_per_second_));
    const long unit = std::min(power / 3, 5L);
    return fmt::format("1{} {}", std::string(power - 3 * unit, '0'), units[unit]);
  }

  /// Returns the last part of the name.
  std::string enter_scope(const std::string& name, std::string& header) {
    std::vector<std::string> path = path_of(name);
    std::string last = std::move(path.back());
    path.pop_back();
    const std::size_t shared = std::ranges::mismatch(scope_, path).in1 - scope_.begin();
    for (std::size_t i = shared; i < scope_.size(); ++i) header += "$upscope $end\n";
    for (std::size_t i = shared; i < path.size(); ++i)
      header += fmt::format("$scope module {} $end\n", path[i]);
    scope_ = std::move(path);
    return last;
  }

  void declare(const sim::Column& column, std::string& header) {
    const std::string name = enter_scope(column.name, header);
    const auto [entry, is_new] = known_.try_emplace(
        {column.variability, column.position, column.negated, column.type}, variables_.size());
    if (is_new) variables_.push_back({&column, code_of(variables_.size())});
    const std::string& code = variables_[entry->second].code;
    const char* type = column.type == sim::ValueType::boolean   ? "wire 1"
                       : column.type == sim::ValueType::integer ? "integer 64"
                                                                : "real 64";
    header += fmt::format("$var {} {} {} $end\n", type, code, name);
    const bool is_continuous =
        column.type == sim::ValueType::real && column.variability == sim::Variability::continuous;
    has_continuous_ |= is_continuous;
    if (!is_continuous && column.unit.empty()) return;
    header += fmt::format("$comment {} {} {} {} $end\n", vcd::signal_comment, code,
                          is_continuous ? vcd::continuous : "held", word_of(column.unit));
  }

  static char* print(char* out, const Variable& variable) {
    const double value = variable.value;
    if (variable.column->type == sim::ValueType::boolean) {
      return fmt::format_to(out, FMT_COMPILE("{}{}\n"), value != 0 ? '1' : '0', variable.code);
    }
    if (variable.column->type != sim::ValueType::integer) {
      return fmt::format_to(out, FMT_COMPILE("r{} {}\n"), value + 0.0, variable.code);
    }
    const std::uint64_t bits = value < 0x1p63   ? static_cast<std::uint64_t>(std::llrint(value))
                               : value < 0x1p64 ? static_cast<std::uint64_t>(value)
                                                : ~std::uint64_t{0};
    return fmt::format_to(out, FMT_COMPILE("b{:b} {}\n"), bits, variable.code);
  }

  void note_texts(std::span<const double> values) {
    changed_texts_.clear();
    for (std::size_t i = 0; i < texts_.size(); ++i) {
      const std::string& value = layout_->texts[i].value(values);
      if (value == texts_[i].value && !is_first_) continue;
      texts_[i].value = value;
      changed_texts_ +=
          fmt::format("s{} {}\n", value.empty() ? "\"\"" : word_of(value), texts_[i].code);
    }
  }

  std::string path_;
  std::unique_ptr<OutputFile> file_;
  const sim::Layout* layout_ = nullptr;
  double units_per_second_ = 1;
  long long origin_ = 0;  ///< Times in the file are never negative.
  std::vector<std::string> scope_;
  std::map<std::tuple<sim::Variability, std::uint32_t, bool, sim::ValueType>, std::size_t> known_;
  std::vector<Variable> variables_;
  std::vector<Text> texts_;
  std::string changed_texts_;
  bool has_continuous_ = false;
  bool is_first_ = true;
  long long last_stamp_ = 0;
  long long written_stamp_ = 0;
};

}  // namespace

std::unique_ptr<sim::Observer> make_vcd_writer(std::string path) {
  return std::make_unique<VcdWriter>(std::move(path));
}

}  // namespace looprig::results
