#include "rig/placement/stitching.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "sim/foresight.hpp"
#include "sim/observer_group.hpp"

namespace looprig::rig {
namespace {

using sim::Column;
using sim::Findings;
using sim::Layout;

/// No signal of a user's can have this name.
constexpr std::string_view mark = "\x1f";

bool is_parameter(const Column& column) {
  return column.variability == sim::Variability::parameter;
}

class Placeholder final : public sim::Part, public sim::Foresight {
 public:
  const sim::Interface& interface() const override { return interface_; }
  void set_input(std::uint32_t /*port*/, sim::Value /*value*/) override {}
  sim::Value output(std::uint32_t /*port*/) const override { return {}; }
  bool configure(const sim::RunContext& /*context*/) override { return true; }
  bool initialise() override { return true; }
  bool enter(sim::Time /*now*/, bool /*terminal*/) override { return true; }
  bool fire() override { return true; }
  sim::Commit commit() override { return sim::Commit::settled; }
  base::Error failure() const override { return {"internal", "a placeholder cannot fail"}; }

  /// One cell in the row and one among the parameters.
  Layout layout() const override {
    Layout layout;
    layout.columns = {{.name = std::string(mark), .variability = sim::Variability::discrete},
                      {.name = std::string(mark), .variability = sim::Variability::parameter}};
    layout.parameters = {0};
    layout.row_size = 1;
    return layout;
  }
  bool observe(std::span<double> row) override {
    row[0] = 0;
    return true;
  }
  Findings findings() const override { return {.facts = {{std::string(mark), ""}}}; }

 private:
  sim::Interface interface_ = {.can_restore = true};
};

/// Works out the uncut layout, and where each of its cells is in a row of the cut one.
class Unpicker {
 public:
  Unpicker(const Layout& cut, std::span<const Seam> seams) : cut_(cut), seams_(seams) {}

  void run(Layout& whole, std::vector<std::uint32_t>& sources) {
    Extent rest = {cut_.columns.size(), cut_.row_size, cut_.parameters.size()};
    for (const Seam& seam : seams_) {
      for (const Layout& piece : seam.pieces) {
        rest = {rest.columns - piece.columns.size(), rest.cells - piece.row_size,
                rest.parameters - piece.parameters.size()};
      }
    }
    whole = cut_;
    whole.columns.clear();
    whole.parameters.clear();
    whole.texts.clear();
    std::size_t piece_cells = rest.cells;
    for (const Seam& seam : seams_) {
      const auto marked = std::find_if(
          cut_.columns.begin() + static_cast<std::ptrdiff_t>(done_.columns), cut_.columns.end(),
          [](const Column& column) { return column.name.ends_with(mark); });
      const Extent place = {static_cast<std::size_t>(marked - cut_.columns.begin()),
                            marked[0].position, marked[1].position};
      copy_until(place, whole, sources);
      add_whole(seam, piece_cells, whole, sources);
      done_ = {place.columns + 2, place.cells + 1, place.parameters + 1};
    }
    copy_until(rest, whole, sources);
    whole.row_size = sources.size();
  }

 private:
  struct Extent {
    std::size_t columns = 0;
    std::size_t cells = 0;
    std::size_t parameters = 0;
  };

  void copy_until(const Extent& end, Layout& whole, std::vector<std::uint32_t>& sources) const {
    const std::size_t cell_shift = sources.size() - done_.cells;
    const std::size_t parameter_shift = whole.parameters.size() - done_.parameters;
    for (std::size_t i = done_.columns; i < end.columns; ++i) {
      Column& column = whole.columns.emplace_back(cut_.columns[i]);
      column.position += is_parameter(column) ? parameter_shift : cell_shift;
    }
    for (const sim::TextColumn& text : cut_.texts) {
      if (text.position >= done_.cells && text.position < end.cells)
        whole.texts.emplace_back(text).position += cell_shift;
    }
    for (std::size_t cell = done_.cells; cell < end.cells; ++cell) sources.push_back(cell);
    for (std::size_t i = done_.parameters; i < end.parameters; ++i)
      whole.parameters.push_back(cut_.parameters[i]);
  }

  /// Columns of one name keep their order.
  static void add_whole(const Seam& seam, std::size_t& piece_cells, Layout& whole,
                        std::vector<std::uint32_t>& sources) {
    std::multimap<std::string_view, std::uint32_t> cells;
    for (const Layout& piece : seam.pieces) {
      for (const Column& column : piece.columns) {
        if (!is_parameter(column)) cells.emplace(column.name, piece_cells + column.position);
      }
      piece_cells += piece.row_size;
    }
    const std::size_t first = sources.size();
    sources.resize(first + seam.whole.row_size);
    for (const Column& own : seam.whole.columns) {
      Column& column = whole.columns.emplace_back(own);
      if (!seam.name.empty()) column.name = seam.name + "." + column.name;
      column.position += is_parameter(column) ? whole.parameters.size() : first;
      if (is_parameter(column)) continue;
      const auto found = cells.lower_bound(own.name);
      if (found == cells.end() || found->first != own.name)
        throw base::Error("internal", "no piece records " + column.name);
      sources[column.position] = found->second;
      cells.erase(found);
    }
    whole.parameters.insert(whole.parameters.end(), seam.whole.parameters.begin(),
                            seam.whole.parameters.end());
  }

  const Layout& cut_;
  std::span<const Seam> seams_;
  Extent done_;
};

class Stitcher final : public sim::Observer {
 public:
  Stitcher(std::span<const Seam> seams, std::span<sim::Observer* const> observers)
      : seams_(seams), observers_(observers) {}

  void begin(const Layout& layout) override {
    Unpicker(layout, seams_).run(layout_, sources_);
    row_.resize(sources_.size());
    observers_.begin_or_abandon(layout_);
  }

  void row(double time, std::span<const double> values, sim::RowKind kind) override {
    if (!seams_.empty()) {
      for (std::size_t i = 0; i < row_.size(); ++i) row_[i] = values[sources_[i]];
      values = row_;
    }
    observers_.row(time, values, kind);
  }

  void note(const Findings& findings) override { findings_.push_back(findings); }

  void end(sim::Ending ending) override {
    for (const Findings& findings : merged_findings()) observers_.note(findings);
    observers_.end(ending);
  }

 private:
  static bool is_marker(const Findings& findings) {
    return !findings.facts.empty() && findings.facts[0].first == mark;
  }

  /// A model by itself has no name, and nor has what a master says of the whole run.
  static bool is_share(const Findings& findings) {
    return findings.facts.empty() && findings.tables.empty();
  }

  std::vector<Findings> merged_findings() const {
    std::vector<Findings> merged;
    for (const Findings& findings : findings_) {
      const auto seam = std::ranges::find(seams_, findings.part, &Seam::name);
      if (seam == seams_.end() || !(is_marker(findings) || is_share(findings))) {
        merged.push_back(findings);
      } else if (is_marker(findings) && seam->merge) {
        std::vector<Findings> shares;
        for (const Findings& other : findings_) {
          if (other.part == seam->name && is_share(other)) shares.push_back(other);
        }
        merged.emplace_back(seam->merge(shares)).part = seam->name;
      }
    }
    return merged;
  }

  std::span<const Seam> seams_;
  sim::ObserverGroup observers_;
  Layout layout_;
  std::vector<std::uint32_t> sources_;
  std::vector<double> row_;
  std::vector<Findings> findings_;
};

class Seams final : public Stitching {
 public:
  explicit Seams(std::vector<Seam> seams) : seams_(std::move(seams)) {}

  std::unique_ptr<sim::Observer> join(std::span<sim::Observer* const> observers) const override {
    return std::make_unique<Stitcher>(seams_, observers);
  }

 private:
  std::vector<Seam> seams_;
};

}  // namespace

std::unique_ptr<sim::Part> make_placeholder() { return std::make_unique<Placeholder>(); }

std::shared_ptr<const Stitching> make_stitching(std::vector<Seam> seams) {
  return std::make_shared<Seams>(std::move(seams));
}

}  // namespace looprig::rig
