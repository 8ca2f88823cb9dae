#include "rig/kinds/variable_ports.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "base/names.hpp"
#include "base/suggest.hpp"
#include "base/units.hpp"
#include "rig/kinds/parameter_numbers.hpp"
#include "rig/kinds/port_keys.hpp"

namespace looprig::rig {
namespace {

using foreign::Scalar;
using software::Binding;

/// Longer arrays are buffers, which nobody wants in a result unasked.
constexpr std::size_t most_shown_elements = 64;
/// Listing the elements of a larger variable would slow every start.
constexpr std::size_t most_listed_bytes = 1 << 15;

Binding plain_binding(const std::string& name, const Scalar& scalar) {
  // A row of a matrix is `m[2]`, and its elements are `m[2,1]` and so on.
  const bool continues = name.ends_with(']') && scalar.suffix.starts_with('[');
  Binding binding = {{continues ? name.substr(0, name.size() - 1) + "," + scalar.suffix.substr(1)
                                : name + scalar.suffix},
                     scalar};
  if (scalar.type == Scalar::Type::boolean) {
    binding.port.type = sim::ValueType::boolean;
  } else if (scalar.type != Scalar::Type::real) {
    binding.port.type = sim::ValueType::integer;
    binding.port.is_unsigned =
        scalar.type == Scalar::Type::unsigned_integer && scalar.size == 8 && scalar.bits == 0;
  }
  return binding;
}

void read_conversion(const Option& entry, Binding& binding) {
  sim::Port& port = binding.port;
  const PortScaling scaling = read_port_scaling(entry);
  if (scaling.unit && !base::parse_unit(*scaling.unit))
    throw entry.require("unit").invalid("a known unit, such as \"rad/s\"");
  if (scaling.is_given) {
    port.type = sim::ValueType::real;
    port.unit = scaling.unit.value_or("");
    binding.scale = 1 / scaling.gain;
    binding.offset = 0 - scaling.offset * binding.scale;
  }
  if (const Option* type = entry.find("type")) {
    const bool is_scaled = binding.scale != 1 || binding.offset != 0 || !port.unit.empty();
    if (type->as_text() != "Real" && (type->as_text() != "Boolean" || is_scaled)) {
      throw type->invalid("\"Real\", or \"Boolean\" for a port without a unit, gain or offset");
    }
    port.type = type->text == "Real" ? sim::ValueType::real : sim::ValueType::boolean;
  }
  if (const Option* period = entry.find("pwm")) {
    binding.pwm_period = period->as_positive_seconds();
    port = {port.name, sim::ValueType::boolean};
  }
  if (const Option* events = entry.find("events")) binding.has_events = events->as_flag();
  port.is_unsigned &= port.type == sim::ValueType::integer;
}

Scalar register_of(const Option& entry, const Option& address) {
  const std::int64_t number = address.as_integer();
  if (number < 0 || number >> 32 != 0 || number % 4 != 0) {
    throw address.invalid("the address of an aligned word of 32 bits");
  }
  Scalar scalar = {.address = static_cast<std::uint64_t>(number)};
  if (const Option* bit = entry.find("bit")) {
    scalar.type = Scalar::Type::boolean;
    scalar.first_bit = bit->as_integer(0, 31);
    scalar.bits = 1;
  }
  return scalar;
}

class Binder {
 public:
  Binder(const Loading& loading, const foreign::Image& image, const OwnPorts& own)
      : loading_(loading), image_(image), own_(own) {}

  software::Bindings bind() && {
    for (const Option& entry : loading_.part.options.table_at("ports")) declare(entry);
    for (const Setting& input : loading_.part.inputs) add_input(input);
    for (const std::string& column : loading_.columns) {
      const std::vector<Binding> found = resolve(column, own_.inputs);
      if (found.size() == 1 && is_writable(found.front())) add_input(found.front());
    }
    for (const Setting& parameter : loading_.part.parameters) add_preset(parameter);
    add_outputs();
    return std::move(result_);
  }

 private:
  base::Error unknown(const char* code, const std::string& name, const base::Place& place) const {
    std::vector<std::string> names = image_.variable_names();
    const bool has_types = !names.empty();
    const std::string root = name.substr(0, name.find_first_of(".["));
    const bool has_root = std::ranges::count(names, root) > 0;
    for (const auto* list : {&declared_, &own_.inputs, &own_.outputs}) {
      for (const Binding& binding : *list) names.push_back(binding.port.name);
    }
    base::Error error(code, fmt::format("{} has no variable {}", loading_.part.source, name),
                      place);
    if (!has_types) return std::move(error).help("variables are found only if it is built with -g");
    if (!has_root) return base::with_suggestion(std::move(error), name, names);
    return std::move(error).help(
        "a port is a number, or an array or structure of them, but no pointer; subscripts count "
        "from 1, as everywhere in a rig");
  }

  void declare(const Option& entry) {
    const bool is_table = entry.type == Option::Type::table;
    if (is_table) {
      std::vector<std::string> keys = {"to", "unit", "gain", "offset", "type", "pwm"};
      if (own_.is_remote) keys.insert(keys.end(), {"events", "register", "bit"});
      entry.allow_only(keys);
    }
    const Option* variable = is_table ? entry.find("to") : &entry;
    const Option* address = entry.find("register");
    if (address != nullptr && variable != nullptr) throw entry.invalid("a variable or a register");
    if (entry.find("bit") != nullptr) entry.require("register");
    if (address != nullptr) return declare(entry, entry.name, {register_of(entry, *address)});
    if (variable == nullptr)
      return declare(entry, entry.name, scalars_at(entry.name, entry.name_place));
    for (const PortTarget& target : read_port_targets(entry, *variable))
      declare(entry, target.port, scalars_at(target.path, target.place));
  }

  void declare(const Option& entry, const std::string& name, const std::vector<Scalar>& scalars) {
    for (const Scalar& scalar : scalars) {
      read_conversion(entry, declared_.emplace_back(plain_binding(name, scalar)));
    }
  }

  std::vector<Scalar> scalars_at(const std::string& path, const base::Place& place) const {
    std::vector<Scalar> scalars = image_.scalars(path, 1);
    if (scalars.empty()) throw unknown("unknown-variable", path, place);
    return scalars;
  }

  static const Binding* named(const std::vector<Binding>& bindings, const std::string& name) {
    const auto found = std::ranges::find_if(
        bindings, [&](const Binding& binding) { return binding.port.name == name; });
    return found != bindings.end() ? &*found : nullptr;
  }

  /// A declared port comes before one of the kind's own, and that before a variable.
  std::vector<Binding> resolve(const std::string& name, const std::vector<Binding>& own) const {
    std::vector<Binding> found;
    for (const auto* list : {&declared_, &own}) {
      std::ranges::copy_if(*list, std::back_inserter(found), [&](const Binding& binding) {
        return base::is_within(binding.port.name, name);
      });
      if (!found.empty()) break;
    }
    // A port may be declared for one member of a structure, and leave the others as they are.
    if (named(found, name) != nullptr || is_declared_whole(name)) return found;
    for (const Scalar& scalar : image_.scalars(name, 1)) {
      Binding binding = plain_binding(name, scalar);
      if (named(declared_, binding.port.name) == nullptr) found.push_back(std::move(binding));
    }
    return found;
  }

  bool is_declared_whole(const std::string& name) const {
    const Option* ports = loading_.part.options.find("ports");
    return ports != nullptr && std::ranges::any_of(ports->members, [&](const Option& entry) {
             return base::is_within(name, entry.name);
           });
  }

  static bool is_writable(const Binding& binding) {
    return !binding.scalar.is_constant && binding.pwm_period == 0;
  }

  std::vector<Binding> writable(const Setting& setting, const char* code) const {
    std::vector<Binding> found = resolve(setting.name, own_.inputs);
    if (found.empty()) throw unknown(code, setting.name, setting.name_place);
    for (const Binding& binding : found) {
      if (is_writable(binding)) continue;
      throw base::Error("read-only",
                        fmt::format("{} is {}, so it cannot be given a value", binding.port.name,
                                    binding.pwm_period > 0 ? "a train of pulses" : "const"),
                        setting.name_place);
    }
    return found;
  }

  void add_input(const Setting& input) {
    if (std::ranges::count(own_.others, input.name) > 0) return;
    for (const Binding& binding : writable(input, "unknown-port")) add_input(binding);
  }

  void add_input(const Binding& binding) {
    if (named(result_.inputs, binding.port.name) == nullptr) result_.inputs.push_back(binding);
  }

  void add_preset(const Setting& parameter) {
    const std::vector<Binding> bindings = writable(parameter, "unknown-parameter");
    std::vector<sim::Port> ports(bindings.size());
    std::ranges::transform(bindings, ports.begin(), &Binding::port);
    const std::vector<sim::Value> values = parameter_values(parameter, ports);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (std::uint64_t trial = 0; !bindings[i].store(&trial, values[i])) {
        throw base::Error(
            "out-of-range",
            fmt::format("the variable of {} cannot hold {}", ports[i].name, parameter.value),
            parameter.value_place);
      }
      result_.presets.push_back({bindings[i], values[i], parameter.value_place});
    }
  }

  void add_outputs() {
    std::unordered_map<std::string, Binding> wired;
    std::vector<std::string> order;
    for (const std::string& name : loading_.tapped) {
      for (Binding& binding : resolve(name, own_.outputs)) {
        binding.is_wired = true;
        order.push_back(binding.port.name);
        wired.emplace(order.back(), std::move(binding));
      }
    }
    std::unordered_set<std::string> seen;
    const auto offer = [&](Binding binding, bool hidden) {
      const std::string name = binding.port.name;
      if (!seen.insert(name).second) return;
      binding.is_wired = wired.contains(name);
      const bool is_port = binding.is_wired || named(result_.inputs, name) != nullptr;
      binding.is_recorded = loading_.records(name, hidden && !is_port);
      if (binding.is_wired || binding.is_recorded) result_.outputs.push_back(std::move(binding));
    };
    for (const Binding& binding : declared_) offer(binding, false);
    // A pin has one name for both directions, and is recorded as what it is wired as.
    for (const Binding& binding : own_.inputs) {
      const std::string& name = binding.port.name;
      if (named(result_.inputs, name) != nullptr && !wired.contains(name)) offer(binding, true);
    }
    for (const Binding& binding : own_.outputs) offer(binding, true);
    for (const std::string& name : image_.variable_names()) {
      const foreign::Image::Symbol* symbol = image_.symbol(name);
      if (name.starts_with("looprig_") || is_declared_whole(name) ||
          (symbol != nullptr && symbol->size > most_listed_bytes)) {
        continue;
      }
      const std::vector<Scalar> scalars = image_.scalars(name, 1);
      for (const Scalar& scalar : scalars) {
        offer(plain_binding(name, scalar),
              own_.is_remote || scalar.is_constant || scalars.size() > most_shown_elements);
      }
    }
    for (const std::string& name : order) offer(wired.at(name), false);
  }

  const Loading& loading_;
  const foreign::Image& image_;
  const OwnPorts& own_;
  std::vector<Binding> declared_;
  software::Bindings result_;
};

}  // namespace

software::Bindings bind_variables(const Loading& loading, const foreign::Image& image,
                                  const OwnPorts& own) {
  return Binder(loading, image, own).bind();
}

}  // namespace looprig::rig
