#include "parts/fmu/common_part.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace looprig::fmu {

using fmi::Call;
using fmi::Causality;
using fmi::Op;

std::unique_ptr<FmuPart> make_part(fmi::Package package, Options options,
                                   std::shared_ptr<Session> session, const base::Reporter& warn) {
  const fmi::ModelDescription& model = package.model;
  const fmi::Kind kind = options.kind;
  const fmi::Capabilities can = model.interface(kind).value_or(fmi::Capabilities{});
  const bool is_second =
      can.once_per_process && !options.isolate && !session->lone_tokens.insert(model.token).second;
  fmi::Launch launch = {
      model.version,
      kind,
      options.name.empty() ? can.identifier : options.name,
      can.identifier,
      model.token,
      package.folder,
      fmi::library_of(package, kind, session->scratch, session->cache),
      kind == fmi::Kind::co_simulation && can.has_event_mode && options.uses_event_mode,
      options.logs_everything,
      options.isolate || is_second};
  // FMUs may step on several threads.
  const base::Reporter report = [warn,
                                 &lock = session->reporting](const base::Diagnostic& diagnostic) {
    const std::lock_guard held(lock);
    if (warn) warn(diagnostic);
  };
  Ingredients ingredients = {std::move(package), std::move(options), std::move(launch),
                             std::move(session), report};
  if (kind == fmi::Kind::co_simulation) return make_co_simulation_part(std::move(ingredients));
  if (kind == fmi::Kind::model_exchange) return make_model_exchange_part(std::move(ingredients));
  return make_scheduled_part(std::move(ingredients));
}

CommonPart::CommonPart(Ingredients ingredients)
    : made_(std::move(ingredients)),
      can_(made_.package.model.interface(made_.options.kind).value_or(fmi::Capabilities{})),
      variables_(made_.package.model, made_.options.starts),
      clocks_(variables_),
      recording_(variables_, made_.options) {
  for (std::size_t variable = 0; variable < variables_.count(); ++variable) add_ports(variable);
  interface_.can_restore = can_.can_restore;
  made_.options.is_tapped = made_.options.is_driven = {};
  made_.options.is_recorded = {};
}

CommonPart::~CommonPart() {
  for (const Terminal& output : outputs_) std::erase(made_.session->texts, output.slot.address);
}

void CommonPart::add_ports(std::size_t variable) {
  const fmi::Variable& about = variables_[variable];
  const bool is_clock = about.type == fmi::Type::clock;
  const bool is_driven = about.causality == Causality::parameter && options().is_driven &&
                         options().is_driven(about.name);
  const bool is_input = is_driven || (about.causality == Causality::input &&
                                      (!is_clock || about.cadence == fmi::Cadence::triggered));
  const bool is_output = about.causality == Causality::output ||
                         (!is_clock && options().is_tapped && options().is_tapped(about.name));
  if (!is_input && !is_output) return;
  const bool is_smooth = about.variability == fmi::Variability::continuous && about.clocks.empty();
  for (const Element element : variables_.elements(variable)) {
    const sim::Port port = {.name = variables_.name(element),
                            .type = variables_.value_type(variable),
                            .unit = about.unit,
                            .is_unsigned = about.type == fmi::Type::uint64};
    if (is_output) {
      outputs_.push_back({element, true, is_smooth});
      interface_.outputs.push_back(port);
    }
    if (is_input) {
      inputs_.push_back({element, true, is_smooth});
      interface_.inputs.push_back(port);
      interface_.inputs.back().continuous = is_smooth;
    }
  }
}

std::optional<std::vector<std::uint32_t>> CommonPart::declared_inputs(std::uint32_t output) const {
  const std::size_t variable = outputs_[output].element.variable;
  const fmi::Variable& about = variables_[variable];
  const auto is_state = [&](std::size_t derivative) {
    return variables_[derivative].derivative_of == variable;
  };
  if (about.variability <= fmi::Variability::fixed ||
      std::ranges::any_of(model().derivatives, is_state))
    return std::vector<std::uint32_t>();
  if (!about.dependencies) return std::nullopt;
  std::vector<std::uint32_t> ports;
  for (std::uint32_t port = 0; port < inputs_.size(); ++port) {
    const fmi::Variable& input = variables_[inputs_[port].element.variable];
    const auto is_input = [&](std::size_t other) {
      return variables_[other].reference == input.reference && variables_[other].type == input.type;
    };
    if (std::ranges::any_of(*about.dependencies, is_input)) ports.push_back(port);
  }
  return ports;
}

void CommonPart::keep_wired_ports(const sim::Network& network, sim::PartId id) {
  for (std::uint32_t port = 0; port < inputs_.size(); ++port)
    inputs_[port].is_wired = network.driver({id, port}).has_value();
  for (Terminal& output : outputs_) output.is_wired = false;
  for (const sim::WireId wire : network.wires_from(id))
    outputs_[network.wires()[wire].from.port].is_wired = true;
}

Bank& CommonPart::input_bank(std::size_t variable) {
  const fmi::Variable& about = variables_[variable];
  if (!about.clocks.empty()) return clocks_.inputs_of(about);
  if (about.variability == fmi::Variability::continuous) return smooth_inputs_;
  return about.variability == fmi::Variability::fixed ? initial_inputs_ : discrete_inputs_;
}

Bank& CommonPart::output_bank(std::size_t variable) {
  return variables_[variable].clocks.empty() ? wired_outputs_
                                             : clocks_.outputs_of(variables_[variable]);
}

/// A wired output is at hand already, unless the solver moves the FMU without reading it.
Bank& CommonPart::record_bank(std::size_t variable) {
  if (recording_.is_parameter(variable)) return recorded_parameters_;
  const fmi::Variable& about = variables_[variable];
  const bool is_at_hand = options().kind != fmi::Kind::model_exchange && wired_outputs_.has(about);
  return is_at_hand || !about.clocks.empty() ? output_bank(variable) : recorded_;
}

void CommonPart::lay_out_banks() {
  const auto each_port = [&](std::vector<Terminal>& ports, auto bank_of, auto action) {
    for (Terminal& port : ports) {
      if (!port.is_wired) continue;
      if (variables_[port.element.variable].type == fmi::Type::clock) {
        port.slot = clocks_.slot(port.element.variable);
      } else {
        action(port, (this->*bank_of)(port.element.variable));
      }
    }
  };
  const auto add = [&](Terminal& port, Bank& bank) {
    variables_.add_to(bank, port.element.variable);
  };
  each_port(inputs_, &CommonPart::input_bank, add);
  each_port(outputs_, &CommonPart::output_bank, add);
  for (const std::size_t variable : recording_.variables())
    variables_.add_to(record_bank(variable), variable);

  std::optional<std::size_t> filled;
  const auto bind = [&](Terminal& port, Bank& bank) {
    if (std::exchange(filled, port.element.variable) != port.element.variable)
      variables_.fill(bank, port.element.variable);
    port.slot = variables_.slot(bank, port.element);
  };
  each_port(inputs_, &CommonPart::input_bank, bind);
  each_port(outputs_, &CommonPart::output_bank, bind);
  for (const std::size_t variable : recording_.variables())
    variables_.fill(record_bank(variable), variable);
  recording_.bind(
      [&](Element element) { return variables_.slot(record_bank(element.variable), element); });
  clocks_.seal();
  send_smooth_ = smooth_inputs_.calls(Op::set);
  send_discrete_ = discrete_inputs_.calls(Op::set);
  fetch_outputs_ = wired_outputs_.calls(Op::get);
  fetch_recorded_ = recorded_.calls(Op::get);
  published_.resize(outputs_.size());
  for (const Terminal& output : outputs_) {
    if (is_text(output.slot.type)) made_.session->texts.push_back(&output.slot.text());
  }
}

void CommonPart::set_input(std::uint32_t port, sim::Value value) {
  const Terminal& input = inputs_[port];
  if (!input.is_smooth) return set_discrete_input(port, value);
  has_new_smooth_input_ = true;
  if (input.slot.is_plain_real()) {
    input.slot.real() = value.real();
  } else {
    input.slot.write(value);
  }
}

void CommonPart::set_discrete_input(std::uint32_t port, sim::Value value) {
  const Slot& slot = inputs_[port].slot;
  const sim::Value before = slot.read();
  if (before == value) return;
  if (has_begun_) warn_if_fixed(port);
  if (is_text(slot.type)) {
    for (const std::string* text : made_.session->texts) {
      if (hash_of(*text) == value) slot.text() = *text;
    }
  } else if (!slot.write(value)) {
    fail(base::Error("out-of-range",
                     fmt::format("the input {} is of the type {}, and cannot be {}",
                                 interface_.inputs[port].name, name_of(slot.type), value.bits)));
  }
  if (slot.type == fmi::Type::clock) return clocks_.note_edges();
  event_.has_new_input |=
      slot.read() != before && variables_[inputs_[port].element.variable].clocks.empty();
}

void CommonPart::warn_if_fixed(std::uint32_t port) {
  const std::size_t variable = inputs_[port].element.variable;
  if (variables_[variable].variability != fmi::Variability::fixed ||
      !warned_parameters_.insert(variable).second)
    return;
  made_.warn({base::Severity::warning, "fixed-parameter",
              fmt::format("{} of {} keeps its initial value although its wire changes, since it is "
                          "a fixed parameter",
                          variables_[variable].name, made_.package.shown)});
}

sim::Value CommonPart::output(std::uint32_t port) const {
  return outputs_[port].is_wired ? outputs_[port].slot.read() : sim::Value{};
}

/// Some FMUs declare an event mode, and then refuse to use it.
bool CommonPart::instantiate() {
  const auto attempt = [&] {
    instance_.reset();
    instance_ = std::make_unique<fmi::Instance>(made_.launch, made_.package.shown,
                                                options().timeout, made_.warn);
    return perform(Call{Op::instantiate});
  };
  if (attempt()) return true;
  if (instance_->is_dead() || !clocks_.empty() ||
      !std::exchange(made_.launch.uses_event_mode, false) || !attempt())
    return false;
  made_.warn(
      {base::Severity::warning, "no-event-mode",
       made_.package.shown + " refuses the event mode that it declares, and runs without it"});
  return true;
}

bool CommonPart::configure(const sim::RunContext& context) {
  context_ = context;
  lay_out_banks();
  setup_ = {context.base.seconds(context.start), context.base.seconds(context.stop),
            options().passes_tolerance ? context.tolerance : 0};
  // Some FMUs give all variables their defaults when they are set up, so that comes first.
  if (!instantiate() || (model().version == 2 && !perform(Call::on(Op::set_up, setup_))))
    return false;
  const Calls structure = variables_.set_structure();
  const bool is_configured =
      structure.empty() || (perform(Call{Op::enter_configuration}) && perform(structure) &&
                            perform(Call{Op::exit_configuration}));
  return is_configured && perform(variables_.set_starts()) && perform(variables_.set_parameters());
}

/// Some FMUs give parameters their defaults on entering the mode, so those are set again.
bool CommonPart::enter_initialisation() {
  is_initialising_ = true;
  const Call enter = Call::on(Op::enter_initialisation, setup_);
  if (model().version > 1)
    return perform(enter) && perform(variables_.set_parameters()) &&
           perform(variables_.set_inputs());
  // FMI 1.0 has no such mode, and starts from the inputs that it has at first. Some of its FMUs
  // then lose their initial state if they are written to before they have been read.
  return perform(initial_inputs_.calls(Op::set)) && perform(send_smooth_) &&
         perform(send_discrete_) && perform(enter) && perform(fetch_outputs_) &&
         perform(fetch_recorded_);
}

bool CommonPart::initialise() {
  if (!is_initialising_ && !enter_initialisation()) return false;
  return (model().version == 1 || perform(initial_inputs_.calls(Op::set))) &&
         perform(send_smooth_) && perform(send_discrete_) && perform(fetch_outputs_);
}

bool CommonPart::begin() {
  has_begun_ = clocks_.start(*instance_, context_) && perform(Call{Op::exit_initialisation});
  event_.has_new_input = false;
  return has_begun_ && perform(fetch_outputs_) && perform(recorded_parameters_.calls(Op::get)) &&
         check_parameters();
}

bool CommonPart::check_parameters() {
  if (!perform(variables_.get_parameters())) return false;
  std::vector<std::string> names;
  for (const std::size_t variable : variables_.lost_parameters()) {
    const auto is_its = [&](const Terminal& input) { return input.element.variable == variable; };
    if (std::ranges::none_of(inputs_, is_its)) names.push_back(variables_[variable].name);
  }
  if (names.empty()) return true;
  made_.warn({base::Severity::warning, "lost-value",
              fmt::format("{} has not kept the value that it was given for {}", made_.package.shown,
                          sim::list_names(names))});
  return true;
}

bool CommonPart::evaluate_event(sim::Time now) {
  if (!std::exchange(event_.is_in_event_mode, true) && !perform(Call{Op::enter_event_mode}))
    return false;
  event_.has_new_input = has_new_smooth_input_ = false;
  return perform(send_smooth_) && perform(send_discrete_) && clocks_.tick(*instance_, now) &&
         perform(fetch_outputs_);
}

bool CommonPart::update_event(sim::Time now, bool& again) {
  fmi::Update update;
  if (!perform(Call::on(Op::update_discrete_states, update))) return false;
  event_.terminates |= update.terminates;
  event_.seconds = update.next_event;
  event_.time = update.has_next_event
                    ? std::max(context_.base.nearest(update.next_event), now + sim::Time{1})
                    : sim::Time::never();
  if (!clocks_.close(*instance_, now) || !perform(fetch_outputs_)) return false;
  again = !event_.terminates && (update.again || clocks_.is_due(now));
  return true;
}

bool CommonPart::have_outputs_changed() {
  bool changed = false;
  for (std::uint32_t port = 0; port < outputs_.size(); ++port) {
    const sim::Value value = output(port);
    changed |= std::exchange(published_[port], value) != value;
  }
  return changed;
}

bool CommonPart::observe(std::span<double> row) {
  if (!fetch_recorded_.empty() && !perform(fetch_recorded_)) return false;
  recording_.write(row);
  return true;
}

bool CommonPart::finish() {
  return !std::exchange(has_begun_, false) || perform(Call{Op::terminate});
}

bool CommonPart::fail(base::Error error) {
  if (!fault_) fault_ = std::move(error);
  return false;
}

base::Error CommonPart::failure() const { return fault_ ? *fault_ : instance_->failure(); }

void CommonPart::archive(base::StateArchive& archive) {
  archive_own(archive);
  if (!archive_fmu(archive)) throw failure();
}

std::string CommonPart::obstacle() const {
  if (!can_.can_restore) return "the FMU cannot get and set its state";
  return can_.can_serialise ? "" : "the FMU cannot serialise its state";
}

/// Place 0 is for a mark. An FMU that cannot serialise keeps a state for each checkpoint.
bool CommonPart::archive_fmu(base::StateArchive& archive) {
  std::uint32_t place = can_.can_serialise || archive.is_restoring() ? 1 : ++last_place_;
  Call transfer = {Op::export_state, fmi::Type::binary, place, {}, &state_bytes_, 1};
  if (!archive.is_restoring() &&
      !(perform(Call{Op::save_state, {}, place}) && (!can_.can_serialise || perform(transfer))))
    return false;
  archive(place);
  archive_text(archive, state_bytes_);
  transfer.op = Op::import_state;
  return !archive.is_restoring() || ((!can_.can_serialise || perform(transfer)) &&
                                     perform(Call{Op::restore_state, {}, place}));
}

void CommonPart::archive_own(base::StateArchive& archive) {
  archive(event_, published_);
  for (Bank* bank : {&smooth_inputs_, &discrete_inputs_, &wired_outputs_}) bank->archive(archive);
  clocks_.archive(archive);
  has_new_smooth_input_ |= archive.is_restoring();
}

}  // namespace looprig::fmu
