#include "rig/sweep/variation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/units.hpp"
#include "base/words.hpp"
#include "sim/counted_random.hpp"

namespace looprig::rig::sweep {
namespace {

using Law = Variation::Law;

constexpr double most_runs = 1e7;
constexpr std::size_t default_draws = 100;
/// The corners of a normal distribution lie this many deviations from its mean.
constexpr double corner_deviations = 3;

struct Quantity {
  double value = 0;
  std::string unit;
};

std::optional<Quantity> quantity_in(const std::string& text) {
  Quantity quantity;
  const char* last = text.data() + text.size();
  const auto [end, error] =
      std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), last, quantity.value);
  if (error != std::errc{} || !std::isfinite(quantity.value)) return std::nullopt;
  quantity.unit = base::trimmed({end, last});
  if (quantity.unit.empty() || quantity.unit == "%" || base::parse_unit(quantity.unit))
    return quantity;
  return std::nullopt;
}

/// Rounded to about `digits` digits of `scale`.
double rounded(double value, double scale, int digits) {
  if (value == 0 || scale == 0) return value + 0.0;
  const double wanted = digits + std::ceil(std::log10(std::fabs(value / scale)));
  if (wanted < 1) return 0;
  const std::string text =
      fmt::format("{:.{}g}", value, wanted < 17 ? static_cast<int>(wanted) : 17);
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

class Reader {
 public:
  explicit Reader(const Setting& setting)
      : text_(base::trimmed(setting.value)), result_{setting.name, setting.value_place} {}

  Variation read() && {
    const std::vector<std::string> fields = split_outside_brackets(text_, ':');
    if (fields[0].starts_with("+-") || fields[0].starts_with("±")) {
      read_spread(fields[0].substr(2));  // Both signs have two bytes.
      read_count({fields.begin() + 1, fields.end()});
    } else if (fields.size() > 1) {
      read_ends(fields[0], fields[1]);
      result_.law = Law::range;
      read_count({fields.begin() + 2, fields.end()});
    } else if (!read_distribution()) {
      return list_of({result_.name, {}, {}, result_.place}, split_outside_brackets(text_, ','));
    }
    if (result_.is_logarithmic && (result_.low <= 0 || result_.high <= 0))
      refuse("the ends of a logarithmic range must be above zero");
    return std::move(result_);
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw base::Error("invalid-sweep",
                      fmt::format("{} cannot vary as {}: {}", result_.name, text_, cause),
                      result_.place)
        .help(
            "write 1,2,5 or LOW:HIGH:COUNT, LOW:HIGH, +-10%, uniform(LOW,HIGH) or normal(MEAN,SD)");
  }

  Quantity quantity(const std::string& text) const {
    if (const auto found = quantity_in(text)) return *found;
    refuse(fmt::format("'{}' is not a number", text));
  }

  /// A zero needs no unit, and a unit on the second number alone serves for both.
  void read_ends(const std::string& first, const std::string& second, bool is_deviation = false) {
    const Quantity low = quantity(first);
    const Quantity high = quantity(second);
    if ((low.unit == "%") != (high.unit == "%") || (low.unit == "%" && is_deviation))
      refuse("a share goes only with another");
    if (low.unit == "%") return set_relative(1 + low.value / 100, 1 + high.value / 100);
    result_.unit = low.unit.empty() ? high.unit : low.unit;
    const auto conversion = base::convert_units(high.unit, result_.unit);
    if (!conversion) refuse(fmt::format("{} is not {}", high.unit, low.unit));
    result_.low = low.value;
    result_.high = is_deviation ? conversion->factor * high.value : (*conversion)(high.value);
    if (!conversion->is_identity()) result_.high = rounded(result_.high, result_.high, 15);
    if (!std::isfinite(result_.high - result_.low)) refuse("the range is too wide");
  }

  void set_relative(double low, double high) {
    result_.low = low;
    result_.high = high;
    result_.is_relative = true;
  }

  void read_spread(const std::string& text) {
    const Quantity spread = quantity(std::string(base::trimmed(text)));
    if (spread.unit != "%" || spread.value < 0) refuse("a spread is a share, such as +-10%");
    result_.law = Law::range;
    set_relative(1 - spread.value / 100, 1 + spread.value / 100);
  }

  void read_count(std::vector<std::string> fields) {
    result_.is_logarithmic = !fields.empty() && fields.back() == "log";
    if (result_.is_logarithmic) fields.pop_back();
    if (fields.empty()) return;
    const auto count = fields.size() == 1 ? quantity_in(fields[0]) : std::nullopt;
    if (!count || !count->unit.empty() || count->value < 2 || count->value > most_runs ||
        count->value != std::floor(count->value)) {
      refuse("a range ends with a count of two or more values, with log, or with both");
    }
    result_.law = Law::steps;
    result_.count = static_cast<std::size_t>(count->value);
  }

  bool read_distribution() {
    const std::size_t open = text_.find('(');
    const std::string name(base::trimmed(std::string_view(text_).substr(0, open)));
    const bool is_known =
        name == "uniform" || name == "loguniform" || name == "integer" || name == "normal";
    if (!is_known || !text_.ends_with(')')) return false;
    const std::vector<std::string> arguments =
        split_outside_brackets(text_.substr(open + 1, text_.size() - open - 2), ',');
    result_.law = name == "normal" ? Law::normal : name == "integer" ? Law::integer : Law::uniform;
    result_.is_logarithmic = name == "loguniform";
    if (result_.law == Law::normal) {
      read_normal(arguments);
      return true;
    }
    if (arguments.size() != 2) refuse(name + " takes its two ends");
    read_ends(arguments[0], arguments[1]);
    if (result_.low > result_.high) refuse("the lower end comes first");
    if (result_.law == Law::integer &&
        (result_.is_relative || std::floor(result_.low) != result_.low ||
         std::floor(result_.high) != result_.high)) {
      refuse("its ends must be whole numbers");
    }
    return true;
  }

  void read_normal(const std::vector<std::string>& arguments) {
    const Quantity deviation = quantity(arguments.back());
    if (arguments.size() > 2 || deviation.value < 0 ||
        (arguments.size() == 1 && deviation.unit != "%"))
      refuse("normal takes a mean and a standard deviation, or only a share such as 5%");
    if (arguments.size() == 1) return set_relative(1, deviation.value / 100);
    if (deviation.unit != "%") return read_ends(arguments[0], arguments[1], true);
    read_ends(arguments[0], arguments[0], true);
    result_.high = std::fabs(result_.low) * deviation.value / 100;
  }

  std::string text_;
  Variation result_;
};

std::vector<std::string> draws_of(const Variation& variation, std::uint64_t seed,
                                  std::size_t count) {
  constexpr int digits = 8;
  const sim::CountedRandom random = sim::CountedRandom{seed}.branch(variation.name);
  const double width = variation.high - variation.low;
  std::vector<std::string> draws;
  draws.reserve(count);
  for (std::size_t k = 0; k < count; ++k) {
    const double share = random.uniform(k);
    double value = variation.low + std::floor(share * (width + 1));
    if (variation.law == Law::normal) {
      value = rounded(variation.low + variation.high * random.normal(k), variation.high, digits);
    } else if (variation.law != Law::integer) {
      value = variation.between(share);
      value = std::clamp(rounded(value, std::min(std::fabs(width), std::fabs(value)), digits),
                         std::min(variation.low, variation.high),
                         std::max(variation.low, variation.high));
    }
    draws.push_back(variation.text_of(value));
  }
  return draws;
}

/// The two corners of a range or a distribution, and its middle.
std::vector<std::string> corners_of(Variation variation) {
  if (variation.law == Law::normal) {
    const double reach = corner_deviations * variation.high;
    variation.high = rounded(variation.low + reach, reach, 12);
    variation.low = rounded(variation.low - reach, reach, 12);
  }
  return {variation.text_of(variation.low), variation.text_of(variation.high),
          variation.text_of(variation.between(0.5))};
}

std::vector<std::string> grid_of(const Variation& variation) {
  std::vector<std::string> values = variation.values;
  for (std::size_t i = 0; i < variation.count; ++i) {
    const double share = static_cast<double>(i) / static_cast<double>(variation.count - 1);
    values.push_back(variation.text_of(variation.between(share)));
  }
  return values;
}

bool is_axis(const Variation& variation) { return variation.law <= Law::steps; }

/// The values of the variations that are no axes: for each of them, one for each sample.
std::vector<std::vector<std::string>> samples_of(const std::vector<const Variation*>& spread,
                                                 std::size_t count, const Sampling& sampling) {
  std::vector<std::vector<std::string>> samples;
  for (const Variation* variation : spread) {
    if (!sampling.corners) {
      samples.push_back(draws_of(*variation, sampling.seed, count));
      continue;
    }
    const std::vector<std::string> corners = corners_of(*variation);
    const std::size_t bit = spread.size() - 1 - samples.size();
    std::vector<std::string>& values = samples.emplace_back(1, corners[2]);
    for (std::size_t k = 0; k + 1 < count; ++k) values.push_back(corners[(k >> bit) & 1U]);
  }
  return samples;
}

/// Settles whether ranges give corners or draws, and returns how many there are.
double settle(Sampling& sampling, const std::vector<const Variation*>& spread) {
  if (sampling.corners && sampling.runs)
    throw base::Error("invalid-sweep", "a sweep takes corners or a number of runs, not both");
  if (spread.empty() && (sampling.corners || sampling.runs)) {
    throw base::Error("invalid-sweep", "no parameter varies over a range or by a distribution")
        .help("corners and random runs need one, such as --vary R=+-10% or R=uniform(1,2)");
  }
  if (spread.empty()) return 1;
  const auto is_range = [](const Variation* variation) { return variation->law == Law::range; };
  sampling.corners = sampling.corners || (!sampling.runs && std::ranges::all_of(spread, is_range));
  return sampling.corners ? std::exp2(static_cast<double>(spread.size())) + 1
                          : static_cast<double>(sampling.runs.value_or(default_draws));
}

}  // namespace

void Variation::scale(double nominal) {
  if (!std::exchange(is_relative, false)) return;
  if (nominal == 0 || !std::isfinite(nominal) || (is_logarithmic && nominal < 0)) {
    throw base::Error(
        "invalid-sweep",
        fmt::format("{} is {}, so it cannot vary by a share of itself", name, nominal), place);
  }
  low = rounded(low * nominal, nominal, 14);
  high = rounded(high * (law == Law::normal ? std::fabs(nominal) : nominal), nominal, 14);
  if (!std::isfinite(high - low))
    throw base::Error("invalid-sweep", fmt::format("the range of {} is too wide", name), place);
}

double Variation::between(double share) const {
  constexpr int digits = 13;
  if (share == 0 || share == 1) return share == 0 ? low : high;
  if (law == Law::integer) return std::floor(std::lerp(low, high, share));
  if (!is_logarithmic) return rounded(std::lerp(low, high, share), high - low, digits);
  const double value = std::exp(std::lerp(std::log(low), std::log(high), share));
  return rounded(value, value, digits);
}

std::string Variation::text_of(double value) const {
  return fmt::format("{}{}{}", value + 0.0, unit.empty() ? "" : " ", unit);
}

Variation read_variation(const Setting& setting) { return Reader(setting).read(); }

Variation list_of(const Setting& setting, std::vector<std::string> values) {
  if (values.empty() || std::ranges::count(values, "") > 0) {
    throw base::Error("invalid-sweep", fmt::format("a value of {} is missing", setting.name),
                      setting.value_place);
  }
  Variation variation = {setting.name, setting.value_place, Law::list, std::move(values)};
  for (const std::string& value : variation.values) {
    const auto quantity = quantity_in(value);
    if (quantity && variation.unit.empty()) variation.unit = quantity->unit;
  }
  // A bare number is in the parameter's own unit, which need not be that of the others.
  const auto has_no_unit = [](const std::string& value) {
    const auto quantity = quantity_in(value);
    return quantity && quantity->unit.empty() && quantity->value != 0;
  };
  if (!variation.unit.empty() && std::ranges::any_of(variation.values, has_no_unit)) {
    throw base::Error("invalid-sweep",
                      fmt::format("some values of {} have a unit, and others none", setting.name),
                      setting.value_place);
  }
  return variation;
}

std::optional<double> number_in(const std::string& text, const std::string& unit) {
  if (text == "true" || text == "false") return text == "true" ? 1 : 0;
  const auto quantity = quantity_in(text);
  const auto conversion = quantity ? base::convert_units(quantity->unit, unit) : std::nullopt;
  if (!conversion) return std::nullopt;
  const double value = (*conversion)(quantity->value);
  return conversion->is_identity() ? value : rounded(value, value, 15);
}

std::vector<std::string> split_outside_brackets(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  int depth = 0;
  bool is_quoted = false;
  std::size_t first = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"') is_quoted = !is_quoted;
    if (is_quoted) continue;
    if (text[at] == '(' || text[at] == '[' || text[at] == '{') ++depth;
    if (text[at] == ')' || text[at] == ']' || text[at] == '}') --depth;
    if (text[at] != separator || depth > 0) continue;
    pieces.emplace_back(base::trimmed(text.substr(first, at - first)));
    first = at + 1;
  }
  pieces.emplace_back(base::trimmed(text.substr(first)));
  return pieces;
}

std::vector<Row> design(const std::vector<Variation>& variations, const Sampling& sampling) {
  std::vector<const Variation*> spread;
  double points = 1;
  for (const Variation& variation : variations) {
    if (!is_axis(variation)) spread.push_back(&variation);
    if (is_axis(variation))
      points *= static_cast<double>(variation.values.size() + variation.count);
  }
  Sampling settled = sampling;
  const double each = settle(settled, spread);
  if (points * each > most_runs) {
    throw base::Error("invalid-sweep", fmt::format("{:g} runs are more than the {:g} of a sweep",
                                                   points * each, most_runs));
  }
  const auto sample_count = static_cast<std::size_t>(each);
  const std::vector<std::vector<std::string>> samples = samples_of(spread, sample_count, settled);
  std::vector<Row> rows(static_cast<std::size_t>(points) * sample_count);
  std::size_t stride = rows.size();
  auto sample = samples.begin();
  for (const Variation& variation : variations) {
    const std::vector<std::string> values = is_axis(variation) ? grid_of(variation) : *sample++;
    if (is_axis(variation)) stride /= values.size();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const std::string& value = values[(is_axis(variation) ? i / stride : i) % values.size()];
      rows[i].values.push_back(value);
      rows[i].numbers.push_back(number_in(value, variation.unit).value_or(std::nan("")));
    }
  }
  return rows;
}

}  // namespace looprig::rig::sweep
