#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "base/names.hpp"
#include "base/numbers.hpp"
#include "base/suggest.hpp"
#include "base/units.hpp"
#include "parts/can/bus_part.hpp"
#include "rig/kinds/kind.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/testing/fault_reader.hpp"
#include "sim/port_number.hpp"

namespace looprig::rig {
namespace {

using can::Broadcast;
using can::Reading;

constexpr std::string_view trigger_prefix = "send.";

double bit_rate_of(const Option& option) {
  static const std::map<std::string, double> factors = {
      {"", 1}, {"bit/s", 1}, {"k", 1e3}, {"kbit/s", 1e3}, {"M", 1e6}, {"Mbit/s", 1e6}};
  const auto [number, unit] = base::amount_in(option.text).value_or(base::Amount{});
  const auto factor = factors.find(unit);
  if (factor == factors.end() || !(number * factor->second >= 1) || number * factor->second > 1e6) {
    throw option.invalid("a rate of at most 1 Mbit/s, such as 500000 or \"500 kbit/s\"");
  }
  return number * factor->second;
}

class BusReader {
 public:
  explicit BusReader(const Loading& loading)
      : loading_(loading), part_(loading.part), options_(loading.part.options) {}

  Loaded load() && {
    if (!part_.source.empty()) bus_.database = can::read_dbc(part_.source, loading_.warn);
    index_signals();
    read_settings();
    for (const Setting& input : part_.inputs) add_input(input);
    for (const std::string& column : loading_.columns) {
      if (signals_.contains(column)) add_value(column, part_.place);
    }
    for (const Setting& parameter : part_.parameters) add_constant(parameter);
    add_senders();
    add_player();
    add_bridges();
    add_readings();
    bus_.faults = message_faults(loading_.description, part_, bus_.database);
    Loaded loaded = {.model = part_.source.empty() ? "a CAN bus" : part_.source,
                     .variable_names = signal_names()};
    loaded.facts.emplace_back(
        "CAN", fmt::format("{:g} kbit/s, {} nodes, {} messages with {} signals, {} sent by the bus",
                           bus_.bit_rate / 1e3, bus_.nodes.size(), messages().size(),
                           signals_.size(), broadcasts_.size()));
    loaded.part = can::make_part(std::move(bus_));
    return loaded;
  }

 private:
  struct Position {
    std::size_t message = 0;
    std::size_t signal = 0;
  };
  struct Sending {
    Broadcast broadcast;
    base::Place place;
  };

  const std::vector<can::Message>& messages() const { return bus_.database.messages; }

  void index_signals() {
    for (std::size_t m = 0; m < messages().size(); ++m) {
      for (std::size_t s = 0; s < messages()[m].signals.size(); ++s) {
        const std::string name = messages()[m].name + "." + messages()[m].signals[s].name;
        if (signals_.emplace(name, Position{m, s}).second) continue;
        loading_.warn({base::Severity::warning, "dbc-defect",
                       fmt::format("{} has two signals {}; the name stands for the first",
                                   part_.source, name)});
      }
    }
  }

  std::vector<std::string> signal_names() const {
    std::vector<std::string> names;
    names.reserve(signals_.size());
    for (const auto& entry : signals_) names.push_back(entry.first);
    return names;
  }

  Position signal_named(const std::string& name, const base::Place& place) const {
    if (const auto found = signals_.find(name); found != signals_.end()) return found->second;
    throw base::with_suggestion({"unknown-signal", "the bus has no signal " + name, place}, name,
                                signal_names());
  }

  sim::Port port_of(const std::string& name, Position position) const {
    const can::Signal& signal = messages()[position.message].signals[position.signal];
    if (booleans_.contains(name)) return {name, sim::ValueType::boolean};
    return {name, sim::ValueType::real, base::parse_unit(signal.unit) ? signal.unit : ""};
  }

  void read_settings() {
    if (bus_.database.bit_rate > 0) bus_.bit_rate = bus_.database.bit_rate;
    if (const Option* rate = options_.find("bit_rate")) bus_.bit_rate = bit_rate_of(*rate);
    if (const Option* flag = options_.find("acknowledge")) bus_.acknowledges = flag->as_flag();
    if (const Option* window = options_.find("window")) bus_.window = window->as_positive_seconds();
    for (const Option& name : options_.list_at("booleans")) {
      signal_named(name.as_text(), name.value_place);
      booleans_.insert(name.text);
    }
    if (!part_.name.empty()) bus_.channel = part_.name;
    const Option* log = options_.find("log");
    if (log == nullptr) return;
    bus_.log = log->as_path();
    bus_.log_place = log->value_place;
    const Option* replay = options_.find("replay");
    for (const std::string& read :
         {part_.source, replay != nullptr ? replay->as_path() : "", part_.place.path}) {
      if (std::error_code ignored; std::filesystem::equivalent(bus_.log, read, ignored)) {
        throw log->invalid("another file than those that the run reads");
      }
    }
  }

  Broadcast& broadcast_of(std::size_t index, const base::Place& place) {
    const can::Message& message = messages()[index];
    if (message.size > 8) {
      throw base::Error(
          "unsupported",
          fmt::format("{} has {} bytes, but the bus carries classical frames of up to 8",
                      message.name, message.size),
          place);
    }
    return broadcasts_.try_emplace(index, Sending{{message, message.period}, place})
        .first->second.broadcast;
  }

  void add_input(const Setting& input) {
    const std::string& name = input.name;
    if (name.starts_with(trigger_prefix) && !signals_.contains(name)) return add_trigger(input);
    if (name.find('.') != std::string::npos) return add_value(name, input.name_place);
    const auto message = std::ranges::find(messages(), name, &can::Message::name);
    if (message != messages().end() || name == "load" || name == "frames" || name == "received") {
      throw base::Error("invalid-rig", fmt::format("{} cannot be the name of a node", name),
                        input.name_place)
          .help("an input is either a node, or one signal of a message as \"Message.Signal\"");
    }
    if (std::ranges::count(loading_.tapped, name) == 0) {
      throw base::Error("invalid-rig", fmt::format("the node {} does not hear the bus", name),
                        input.name_place)
          .help(fmt::format("give it an input such as CAN1_RX = \"{}.{}\"", part_.name, name));
    }
    bus_.nodes.push_back(name);
  }

  void add_value(const std::string& name, const base::Place& place) {
    if (std::ranges::count(bus_.values, name, &sim::Port::name) > 0) return;
    const Position position = signal_named(name, place);
    broadcast_of(position.message, place).sources.push_back({position.signal, bus_.values.size()});
    bus_.values.push_back(port_of(name, position));
  }

  void add_constant(const Setting& parameter) {
    const Position position = signal_named(parameter.name, parameter.name_place);
    const sim::Port port = port_of(parameter.name, position);
    const sim::Value given = parameter_values(parameter, {port}).front();
    const double value = number_of(port, given);
    Broadcast& broadcast = broadcast_of(position.message, parameter.name_place);
    if (!broadcast.message.signals[position.signal].bits_of(value).second) {
      throw base::Error("out-of-range",
                        fmt::format("{} cannot hold {}", port.name, parameter.value),
                        parameter.value_place);
    }
    if (source_of(broadcast, position.signal) != nullptr) {
      throw base::Error("two-drivers", port.name + " has both an input and a value",
                        parameter.name_place);
    }
    broadcast.sources.push_back({position.signal, {}, value});
  }

  static const Broadcast::Source* source_of(const Broadcast& broadcast, std::size_t signal) {
    const auto found = std::ranges::find(broadcast.sources, signal, &Broadcast::Source::signal);
    return found != broadcast.sources.end() ? &*found : nullptr;
  }

  /// A signal whose selectors never choose it would silently stay off the bus.
  static void require_selected(const Sending& sending, const can::Signal& given) {
    const std::vector<can::Signal>& signals = sending.broadcast.message.signals;
    for (const can::Signal* signal = &given; signal->selector;
         signal = &signals[*signal->selector]) {
      const can::Signal& selector = signals[*signal->selector];
      const Broadcast::Source* source = source_of(sending.broadcast, *signal->selector);
      if (source != nullptr && source->input) continue;
      if (signal->is_selected_by(source != nullptr ? selector.bits_of(source->constant).first
                                                   : selector.start_bits)) {
        continue;
      }
      throw base::Error("invalid-rig",
                        fmt::format("{} would never be sent, since {} does not select it",
                                    given.name, selector.name),
                        sending.place)
          .help(fmt::format("give {}.{} an input or a value", sending.broadcast.message.name,
                            selector.name));
    }
  }

  Broadcast& broadcast_named(const std::string& name, const base::Place& place) {
    const std::vector<std::string> names = base::names_of(messages());
    const std::size_t index = std::ranges::find(names, name) - names.begin();
    if (index < names.size()) return broadcast_of(index, place);
    throw base::with_suggestion({"unknown-signal", "the bus has no message " + name, place}, name,
                                names);
  }

  /// The file's period then holds only if `send` asks for it.
  void add_trigger(const Setting& input) {
    Broadcast& broadcast =
        broadcast_named(input.name.substr(trigger_prefix.size()), input.name_place);
    broadcast.period = 0;
    broadcast.trigger = bus_.values.size();
    bus_.values.push_back({input.name, sim::ValueType::integer});
  }

  void read_period(const Option& entry) {
    Broadcast& broadcast = broadcast_named(entry.name, entry.name_place);
    broadcast.period =
        entry.text == "true" ? broadcast.message.period : entry.as_positive_seconds();
  }

  void add_senders() {
    for (const Option& entry : options_.table_at("send")) read_period(entry);
    for (const auto& entry : broadcasts_) {
      const Sending& sending = entry.second;
      const can::Message& message = sending.broadcast.message;
      if (sending.broadcast.period == 0 && !sending.broadcast.trigger) {
        throw base::Error("invalid-rig", message.name + " has no period in " + part_.source,
                          sending.place)
            .help(fmt::format("give one, as in send = {{ {} = \"10 ms\" }}", message.name));
      }
      for (const Broadcast::Source& source : sending.broadcast.sources) {
        require_selected(sending, message.signals[source.signal]);
      }
      bus_.stations.push_back(can::make_sender(sending.broadcast));
    }
  }

  void add_player() {
    const Option* replay = options_.find("replay");
    if (replay == nullptr) return;
    std::vector<can::LoggedFrame> frames = can::read_candump(replay->as_path());
    const auto flexible = std::ranges::find(frames, true, &can::LoggedFrame::is_flexible);
    if (flexible != frames.end()) {
      throw base::Error(
          "unsupported",
          fmt::format("line {} of {} is a CAN FD frame, but the bus carries classical ones",
                      flexible->line, replay->as_path()),
          replay->value_place);
    }
    bus_.stations.push_back(can::make_player(std::move(frames)));
  }

  void add_bridges() {
    can::BridgeSettings settings;
    if (const Option* poll = options_.find("poll")) settings.poll = poll->as_positive_seconds();
    if (const Option* pace = options_.find("pace")) settings.paces = pace->as_flag();
    if (const Option* device = options_.find("slcan")) {
      const Option* speed = options_.find("baud");
      const std::int64_t baud = speed != nullptr ? speed->as_integer() : 115200;
      can::require_slcan_rates(bus_.bit_rate, baud, device->value_place);
      settings.name = device->as_path();
      settings.open = [device = *device, baud, rate = bus_.bit_rate] {
        return can::open_slcan(device.as_path(), rate, baud, device.value_place);
      };
      bus_.stations.push_back(can::make_bridge(settings));
    }
    if (const Option* interface = options_.find("socketcan")) {
      settings.name = interface->as_text();
      settings.open = [interface = *interface] {
        return can::open_socketcan(interface.text, interface.value_place);
      };
      bus_.stations.push_back(can::make_bridge(settings));
    }
  }

  void offer(Reading reading, bool hidden) {
    reading.is_recorded = loading_.records(reading.port.name, hidden);
    const bool is_wired = std::ranges::any_of(loading_.tapped, [&](const std::string& name) {
      return base::is_within(reading.port.name, name);
    });
    if (reading.is_recorded || is_wired) bus_.readings.push_back(std::move(reading));
  }

  void add_readings() {
    offer({{"load"}, Reading::What::load}, false);
    offer({{"frames", sim::ValueType::integer}, Reading::What::frames}, true);
    for (std::size_t m = 0; m < messages().size(); ++m) {
      const can::Message& message = messages()[m];
      offer({{"received." + message.name, sim::ValueType::integer}, Reading::What::received, m},
            true);
      for (std::size_t s = 0; s < message.signals.size(); ++s) {
        const std::string name = message.name + "." + message.signals[s].name;
        const Position first = signals_.at(name);
        if (first.message != m || first.signal != s) continue;
        sim::Port port = port_of(name, first);
        if (message.signals[s].is_plain() && port.type == sim::ValueType::real) {
          port.type = sim::ValueType::integer;
          port.is_unsigned = message.signals[s].length == 64 && !message.signals[s].is_signed;
        }
        offer({std::move(port), Reading::What::signal, m, s}, false);
      }
    }
  }

  const Loading& loading_;
  const PartDescription& part_;
  const Option& options_;
  can::Bus bus_;
  std::map<std::string, Position> signals_;
  std::set<std::string> booleans_;
  std::map<std::size_t, Sending> broadcasts_;  ///< By message.
};

}  // namespace

Kind can_kind() {
  return {.name = "can",
          .extensions = {".dbc"},
          .keys = {"bit_rate", "acknowledge", "window", "booleans", "send", "log", "replay",
                   "slcan", "baud", "socketcan", "poll", "pace"},
          .load = [](const Loading& loading) { return BusReader(loading).load(); }};
}

}  // namespace looprig::rig
