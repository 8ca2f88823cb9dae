#include "rig/analysis/linear/fidelity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <sstream>

#include "base/suggest.hpp"
#include "rig/analysis/linear/channels.hpp"
#include "rig/analysis/linear/step_limit.hpp"
#include "rig/toml_file.hpp"

namespace looprig::rig {
namespace {

using analysis::Polynomial;
using Plot = sim::Findings::Plot;

struct Alternative {
  std::string name;
  std::vector<Channel> channels;
  double transparency = 0;
};

std::vector<double> numbers_of(const Option& list) {
  std::vector<double> numbers;
  for (const Option& element : list.as_list()) {
    numbers.push_back(element.as_number());
    if (!std::isfinite(numbers.back())) throw element.invalid("finite");
  }
  if (numbers.empty()) throw list.invalid("a list of numbers");
  return numbers;
}

Channel read_channel(const Option& keys) {
  const auto number = [&](const char* name) {
    const Option* key = keys.find(name);
    if (key != nullptr && key->as_integer() < 1) throw key->invalid("a channel's number, from 1");
    return std::to_string(key != nullptr ? key->as_integer() : 1);
  };
  Channel channel = {number("from"), number("to"), number("from") == number("to")};
  const Option* numerator = keys.find("numerator");
  const Option* denominator = keys.find("denominator");
  if (numerator != nullptr || denominator != nullptr) {
    const auto given =
        analysis::make_transfer(numerator != nullptr ? numbers_of(*numerator) : Polynomial{1},
                                denominator != nullptr ? numbers_of(*denominator) : Polynomial{1});
    if (!given)
      throw keys.require("denominator")
          .invalid("in ascending powers of s, and begin with a number that is not 0");
    channel.append(*given, "coefficients");
  }
  if (const Option* delay = keys.find("delay"))
    channel.append(analysis::delay_transfer(delay->as_duration()),
                   "delay " + short_time(delay->as_duration()));
  if (const Option* hold = keys.find("hold"))
    channel.append(analysis::hold_transfer({hold->as_duration()}),
                   "held " + short_time(hold->as_duration()));
  return channel;
}

Alternative read_coupling(const Option& table) {
  table.as_table();
  const Option* list = table.find("channels");
  if (list == nullptr) {
    table.allow_only({"numerator", "denominator", "delay", "hold", "channels"});
    return {table.name, {read_channel(table)}};
  }
  table.allow_only({"channels"});
  Alternative alternative = {table.name, {}};
  for (const Option& entry : list->as_list()) {
    entry.as_table();
    entry.allow_only({"from", "to", "numerator", "denominator", "delay", "hold"});
    const Channel channel = read_channel(entry);
    for (const Channel& other : alternative.channels) {
      if (other.from == channel.from && other.to == channel.to)
        throw entry.invalid("entries that differ in `from` or `to`");
    }
    alternative.channels.push_back(channel);
  }
  return alternative;
}

std::vector<std::string> split_at_commas(const std::string& text) {
  std::vector<std::string> pieces;
  std::istringstream stream(text);
  for (std::string piece; std::getline(stream >> std::ws, piece, ',');) pieces.push_back(piece);
  return pieces;
}

double magnitude(const Polynomial& polynomial, double frequency, double& angle) {
  std::complex<double> sum = 0;
  for (auto term = polynomial.rbegin(); term != polynomial.rend(); ++term)
    sum = sum * std::complex<double>(0, frequency) + *term;
  angle = std::arg(sum);
  return std::abs(sum);
}

/// How far the channel's response is from the ideal one.
double error_at(const Channel& channel, double frequency) {
  double upper = 0;
  double lower = 0;
  const double gain = magnitude(channel.transfer.numerator, frequency, upper) /
                      magnitude(channel.transfer.denominator, frequency, lower);
  return std::abs(std::polar(gain, upper - lower) - (channel.is_direct ? 1.0 : 0.0));
}

Plot error_plot(const std::vector<Alternative>& alternatives) {
  double longest = 0;
  for (const Alternative& alternative : alternatives) {
    for (const Channel& channel : alternative.channels) {
      const Polynomial& terms = channel.transfer.denominator;
      for (std::size_t i = 1; i < terms.size(); ++i)
        longest = std::max(longest, std::pow(std::abs(terms[i]), 1 / static_cast<double>(i)));
    }
  }
  Plot plot = {"The largest error of a channel",
               {"frequency in rad/s", true},
               {"distance from the ideal response", true}};
  for (const Alternative& alternative : alternatives) {
    Plot::Curve& curve = plot.curves.emplace_back(Plot::Curve{alternative.name});
    for (int k = -90; k <= 15; ++k) {
      curve.x.push_back(std::pow(10, k / 30.0) / (longest > 0 ? longest : 1));
      double worst = 0;
      for (const Channel& channel : alternative.channels)
        worst = std::max(worst, error_at(channel, curve.x.back()));
      curve.y.push_back(worst > 0 ? worst : NAN);
    }
  }
  return plot;
}

class Rating {
 public:
  Rating(const FidelityOptions& options, const base::Reporter& warn)
      : options_(options), warn_(warn), filters_(options.parts) {}

  Outcome make() {
    const Source& source = options_.run.source;
    bool has_rig = !source.path.empty() || !source.model.empty();
    if (is_rig_file(source.path)) has_rig = read_file(source.path);
    if (const Option* weights = options_.keys.find("weights")) read_weights(*weights);
    if (options_.keys.members.size() > (options_.keys.find("weights") != nullptr ? 1 : 0))
      alternatives_.push_back({"the given channel", {read_channel(options_.keys)}});
    if (!has_rig && (!options_.ranks.empty() || !filters_.empty()))
      throw base::Error("usage", "--rank and --part need a rig or a model");
    if (has_rig && options_.ranks.empty()) add_rig("", options_.run);
    for (const std::string& rank : options_.ranks) add_ranked(rank);
    if (alternatives_.empty())
      throw base::Error("usage",
                        "name a SOURCE, or give a channel, as with --denominator or --delay");
    for (Alternative& alternative : alternatives_)
      alternative.transparency = transparency_of(alternative.channels, weights_);
    std::ranges::stable_sort(alternatives_, {}, &Alternative::transparency);
    return report();
  }

 private:
  void read_weights(const Option& list) {
    weights_ = numbers_of(list);
    if (std::ranges::min(weights_) < 0) throw list.invalid("numbers that are not negative");
  }

  /// Whether the file is a rig too.
  bool read_file(const std::string& path) {
    const Option file = read_toml(path, "a rig");
    const Option* analysis = file.find("analysis");
    const Option* keys = analysis != nullptr ? analysis->find("fidelity") : nullptr;
    if (keys == nullptr) return true;
    keys->as_table();
    keys->allow_only({"parts", "weights", "couplings"});
    if (const Option* weights = keys->find("weights")) read_weights(*weights);
    if (const Option* parts = keys->find("parts"); parts != nullptr && filters_.empty()) {
      for (const Option& part : parts->as_list()) filters_.push_back(part.as_text());
      filters_place_ = parts->value_place;
    }
    for (const Option& table : keys->table_at("couplings"))
      alternatives_.push_back(read_coupling(table));
    return file.find("parts") != nullptr || alternatives_.empty();
  }

  void add_rig(const std::string& name, const RunOptions& run) {
    Linearisation linearisation(run, options_.at, warn_);
    const Prepared& prepared = linearisation.point().prepared;
    ChannelOptions options = {linearisation.rig().coupling};
    const std::vector<std::string> names = prepared.description.part_names();
    if (names.size() == 1) options = {.filters = {0}};
    if (names.size() > 1 && options.coupling.members.empty()) {
      const linear::Coupling supposed = linearisation.supposed_coupling();
      if (supposed.step > 0) options.coupling = supposed;
      if (supposed.step == 0 && run.coupling.is_given())
        throw base::Error("usage", "no part takes communication steps")
            .help("suppose some with --communication-step");
    }
    for (const std::string& filter : filters_) {
      const auto id = static_cast<sim::PartId>(std::ranges::find(names, filter) - names.begin());
      if (id == names.size())
        throw base::with_suggestion({"unknown-part", "there is no part " + filter, filters_place_},
                                    filter, names);
      if (std::ranges::count(options.filters, id) == 0) options.filters.push_back(id);
    }
    alternatives_.push_back(
        {name.empty() ? prepared.experiment.name : name, channels_of(linearisation, options)});
    if (alternatives_.back().channels.empty())
      throw base::Error("not-a-coupling", "no wire joins two parts of this rig");
  }

  void add_ranked(const std::string& rank) {
    if (const std::size_t sign = rank.find('='); sign != std::string::npos) {
      for (const std::string& value : split_at_commas(rank.substr(sign + 1))) {
        RunOptions run = options_.run;
        run.source.parameters.push_back({rank.substr(0, sign), value});
        add_rig(rank.substr(0, sign + 1) + value, run);
      }
      return;
    }
    const Description description = describe(options_.run.source);
    const auto part = std::ranges::find(description.parts, rank, &PartDescription::name);
    if (part != description.parts.end()) return add_levels(*part);
    if (rank == "coupling") return add_schemes();
    throw base::with_suggestion({"unknown-part", "--rank names " + rank + ", which is no part"},
                                rank, description.part_names())
        .help("it takes a part for its levels, NAME=A,B for a parameter, or coupling");
  }

  void add_levels(const PartDescription& part) {
    for (const std::string& level : part.levels) {
      RunOptions run = options_.run;
      std::erase_if(run.source.levels,
                    [&](const Assignment& chosen) { return chosen.name == part.name; });
      run.source.levels.push_back({part.name, level});
      add_rig(part.name + "=" + level, run);
    }
  }

  void add_schemes() {
    for (const char* scheme : {"gauss-seidel", "jacobi"}) {
      for (int degree = 0; degree <= 2; ++degree) {
        RunOptions run = options_.run;
        run.coupling.scheme = scheme;
        run.coupling.extrapolation = degree;
        add_rig(fmt::format("{}, extrapolation {}", scheme, degree), run);
      }
    }
  }

  Json channels_json(const Alternative& alternative) const {
    Json list = Json::list();
    for (const Channel& channel : alternative.channels) {
      list.add(Json::object({{"from", channel.from},
                             {"to", channel.to},
                             {"crosstalk", !channel.is_direct},
                             {"distance", transparency_of({&channel, 1}, weights_)},
                             {"numerator", channel.transfer.numerator},
                             {"denominator", channel.transfer.denominator},
                             {"elements", channel.elements}}));
    }
    return list;
  }

  sim::Findings::Table channel_table(const Alternative& alternative) const {
    sim::Findings::Table table = {"Channels of " + alternative.name,
                                  {"from", "to", "distance", "fidelity", "made of"}};
    for (const Channel& channel : alternative.channels) {
      const double distance = transparency_of({&channel, 1}, weights_);
      table.rows.push_back(
          {channel.from, channel.to, fmt::format("{:.4g}", distance),
           channel.is_direct ? fidelity_text(distance) : "crosstalk",
           channel.elements.empty() ? "an ideal wire" : sim::list_names(channel.elements)});
    }
    return table;
  }

  /// With enough digits to show how it differs from 1.
  static std::string fidelity_text(double transparency) {
    const int digits =
        transparency > 0 ? std::clamp(2 - static_cast<int>(std::log10(transparency)), 3, 12) : 3;
    return fmt::format("{:.{}f}", analysis::fidelity_of(transparency), digits);
  }

  Outcome report() const {
    const Alternative& best = alternatives_.front();
    Outcome outcome;
    outcome.headline = fmt::format(
        alternatives_.size() > 1 ? fmt::runtime("The best coupling is {}, with a fidelity of {}")
                                 : fmt::runtime("The fidelity of {} is {}"),
        best.name, fidelity_text(best.transparency));
    outcome.findings.facts.emplace_back("transparency",
                                        fmt::format("{:.4g}, where 0 is ideal", best.transparency));
    sim::Findings::Table ranking = {"Ranking", {"rank", "alternative", "fidelity", "transparency"}};
    Json list = Json::list();
    for (const Alternative& alternative : alternatives_) {
      ranking.rows.push_back({std::to_string(ranking.rows.size() + 1), alternative.name,
                              fidelity_text(alternative.transparency),
                              fmt::format("{:.4g}", alternative.transparency)});
      list.add(Json::object({{"name", alternative.name},
                             {"fidelity", analysis::fidelity_of(alternative.transparency)},
                             {"transparency", alternative.transparency},
                             {"channels", channels_json(alternative)}}));
    }
    if (alternatives_.size() > 1) outcome.findings.tables.push_back(std::move(ranking));
    outcome.findings.tables.push_back(channel_table(best));
    outcome.findings.plots.push_back(error_plot(alternatives_));
    outcome.json = Json::object({{"analysis", "fidelity"},
                                 {"name", best.name},
                                 {"fidelity", analysis::fidelity_of(best.transparency)},
                                 {"transparency", best.transparency},
                                 {"alternatives", list}});
    return outcome;
  }

  const FidelityOptions& options_;
  const base::Reporter& warn_;
  std::vector<std::string> filters_;
  base::Place filters_place_;
  std::vector<double> weights_;
  std::vector<Alternative> alternatives_;
};

}  // namespace

Outcome analyse_fidelity(const FidelityOptions& options, const base::Reporter& warn) {
  return Rating(options, warn).make();
}

}  // namespace looprig::rig
