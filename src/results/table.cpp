#include "results/table.hpp"

#include <algorithm>

#include "base/letter_case.hpp"
#include "base/text_file.hpp"
#include "results/csv_text.hpp"
#include "results/mat_format.hpp"

namespace looprig::results {

const Signal* Table::find(std::string_view name) const {
  const auto found = std::ranges::find(signals, name, &Signal::name);
  return found != signals.end() ? &*found : nullptr;
}

const Signal* Table::find_in_any_case(std::string_view name) const {
  if (const Signal* exact = find(name)) return exact;
  const auto fits = [&](const Signal& signal) {
    return base::same_ignoring_case(signal.name, name);
  };
  return std::ranges::count_if(signals, fits) == 1 ? &*std::ranges::find_if(signals, fits)
                                                   : nullptr;
}

std::vector<std::string> Table::names() const {
  std::vector<std::string> result;
  result.reserve(signals.size());
  for (const Signal& signal : signals) result.push_back(signal.name);
  return result;
}

Table parse_csv(std::string text, const std::string& path) {
  base::table::Contents contents = base::table::read(std::move(text), path);
  return {path, std::move(contents.time), std::move(contents.columns),
          std::move(contents.presumed_time)};
}

Table read_table(const std::string& path) {
  std::string bytes = base::read_bytes(path);
  const bool is_trajectory = bytes.size() > sizeof(mat::Header) &&
                             bytes.compare(sizeof(mat::Header), 7, "Aclass\0", 7) == 0;
  if (is_trajectory || path.ends_with(".mat")) return parse_mat(bytes, path);
  std::string text = base::decode_text(std::move(bytes), path);
  const std::size_t first = text.find_first_not_of(" \t\n");
  const bool is_dump = first != std::string::npos && text[first] == '$' &&
                       text.find("$enddefinitions") != std::string::npos;
  if (is_dump || path.ends_with(".vcd")) return parse_vcd(std::move(text), path);
  Table table = parse_csv(std::move(text), path);
  for (auto& signal : table.signals) signal.name = std::string(without_formula_guard(signal.name));
  return table;
}

}  // namespace looprig::results
