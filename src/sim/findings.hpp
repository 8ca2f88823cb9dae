#pragma once

#include <string>
#include <utility>
#include <vector>

namespace looprig::sim {

/// What a part has learnt over a run, beyond its signals. All texts are shown as plain text.
struct Findings {
  struct Table {
    std::string title;
    std::vector<std::string> headings = {};
    std::vector<std::vector<std::string>> rows = {};
  };

  /// Lanes of bars, which the report draws on the time axis of its plots.
  struct Timeline {
    struct Bar {
      double from = 0;  ///< In seconds.
      double to = 0;
      std::string label = {};  ///< Bars of one label share a colour.
    };
    struct Lane {
      std::string name;
      std::vector<Bar> bars = {};
    };

    std::string title;
    std::vector<Lane> lanes = {};
  };

  std::string part = {};  ///< The master fills this in.
  /// Headings and texts, for the terminal and the report. The rest is for the report alone.
  std::vector<std::pair<std::string, std::string>> facts = {};
  std::vector<Table> tables = {};
  std::vector<Timeline> timelines = {};

  bool empty() const { return facts.empty() && tables.empty() && timelines.empty(); }
};

}  // namespace looprig::sim
