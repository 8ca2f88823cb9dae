#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "cli/analyses.hpp"
#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "results/output_file.hpp"
#include "results/writers.hpp"
#include "rig/description.hpp"

namespace looprig::cli {
namespace {

struct Destinations {
  bool prints_json = false;
  std::vector<std::string> files;
};

std::string table_text(const sim::Findings::Table& table) {
  constexpr std::size_t most_rows = 40;
  const std::size_t shown = std::min(table.rows.size(), most_rows);
  std::vector<std::vector<std::string>> rows;
  if (!table.headings.empty()) rows.push_back(table.headings);
  for (std::size_t i = 0; i < shown; ++i) rows.push_back(table.rows[i]);
  std::string text = fmt::format("\n{}\n{}", table.title, tabulated(rows));
  if (shown < table.rows.size()) {
    text += fmt::format("  and {}; --json and --out have all\n",
                        counted(table.rows.size() - shown, "more row"));
  }
  return text;
}

std::string terminal_text(const rig::Outcome& outcome) {
  std::vector<std::vector<std::string>> facts;
  facts.reserve(outcome.findings.facts.size());
  for (const auto& [heading, text] : outcome.findings.facts) facts.push_back({heading, text});
  std::string text = outcome.headline + '\n' + tabulated(facts);
  for (const sim::Findings::Table& table : outcome.findings.tables) text += table_text(table);
  return text;
}

void require_usable(const std::string& path) {
  const std::string extension = rig::extension_of(path);
  if (extension != ".html" && extension != ".json")
    throw base::Error("usage", fmt::format("--out takes a .html or .json file, not {}", path));
  results::OutputFile::require_writable(path);
}

void write(const std::string& path, const rig::Outcome& outcome) {
  if (rig::extension_of(path) == ".html") {
    results::write_report(path, outcome.headline, {&outcome.findings, 1});
    return;
  }
  results::OutputFile file(path);
  file.write(outcome.json.text());
  file.close();
}

int execute_analyze(const Analysis::Work& work, const Destinations& destinations) {
  for (const std::string& path : destinations.files) require_usable(path);
  const rig::Outcome outcome = work(print_diagnostic);
  std::fputs((destinations.prints_json ? outcome.json.text() : terminal_text(outcome)).c_str(),
             stdout);
  for (const std::string& path : destinations.files) write(path, outcome);
  return outcome.has_failed ? failure : success;
}

Command as_command(const Analysis& analysis) {
  return {analysis.name, analysis.help, [&analysis](Flags& flags) -> Action {
            const Analysis::Work work = analysis.declare(flags);
            const auto destinations = std::make_shared<Destinations>();
            flags.flag("--json", destinations->prints_json, "Print JSON in the place of tables");
            flags.texts("-o,--out", destinations->files, "FILE",
                        "A .html report with plots, or a .json file");
            return [=] { return execute_analyze(work, *destinations); };
          }};
}

}  // namespace

Command analyze_command() {
  Command command = {
      "analyze", "Find out whether a model, a loop or a coupling can be trusted", {}};
  for (const Analysis& analysis : all_analyses()) command.kinds.push_back(as_command(analysis));
  return command;
}

}  // namespace looprig::cli
