#include "rig/translation/translations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/hash.hpp"
#include "base/names.hpp"
#include "base/numbers.hpp"
#include "equations/choices.hpp"
#include "ir/text.hpp"
#include "parts/native/native_part.hpp"
#include "rig/translation/flat_model.hpp"

namespace looprig::rig {
namespace {

/// Enough for the levels of a structural parameter in a grid, or for the pivots of a circuit.
constexpr std::size_t most_kept_of_a_part = 16;

/// All that a translation depends on, but for the values of the settings and what a run needs.
std::string identity_of(const Translations::Request& request) {
  const PartDescription& part = request.part;
  std::string identity = part.translation.reuse_factorisations ? "1" : "0";
  identity += static_cast<char>(request.engine);
  const auto add = [&](const std::string& text) { identity.append(text).push_back('\0'); };
  add(part.source);
  add(part.model);
  for (const auto* list : {&request.libraries, &request.tapped}) {
    for (const std::string& text : *list) add(text);
    add("");
  }
  for (const Option& name : part.options.list_at("tunable")) add(name.text);
  for (const Setting& input : part.inputs) {
    if (input.value.empty()) add(input.name);
  }
  return identity;
}

/// What the front end would make of a plain number, quantity or Boolean. Anything else is its job.
std::optional<ir::Cell> cell_of(const Setting& setting, const ir::Signal& parameter) {
  const std::string& text = setting.value;
  if (parameter.type == ir::Type::boolean && (text == "true" || text == "false"))
    return ir::Cell{text == "true" ? 1 : 0};
  if (parameter.type == ir::Type::integer) {
    const auto whole = base::number_in<std::int64_t>(text);
    return whole ? std::optional(ir::Cell{*whole}) : std::nullopt;
  }
  if (parameter.type != ir::Type::real) return std::nullopt;
  std::optional<double> number = base::number_in<double>(text);
  if (!number && setting.is_text) number = quantity_of(setting, parameter.unit);
  if (!number || !std::isfinite(*number) || (*number == 0 && std::signbit(*number)))
    return std::nullopt;
  return ir::Cell::of(*number);
}

}  // namespace

class Translations::Entry {
 public:
  /// How a request stands to an entry.
  struct Match {
    bool fits = false;
    std::vector<native::ParameterValue> values = {};
    std::string obstacle = {};  ///< If it is only the values that do not fit.
  };

  Entry(const Request& request, std::string identity)
      : name_(request.part.name),
        identity_(std::move(identity)),
        engine_(request.engine),
        choices_(base::names_of(request.part.parameters)),
        translation_(translate_flat(flat_model_of(request.part, request.libraries, request.warn),
                                    request.part, request.tapped, &choices_)),
        needs_(request.needs_of(translation_.compiled.program)),
        code_(native::make_code(
            native::make_executable(std::move(translation_.compiled.program), needs_),
            {.mode = engine_})) {
    for (const Setting& setting : request.part.parameters)
      settings_.push_back({setting, settable_signal(setting)});
  }

  const std::string& name() const { return name_; }
  const ir::Program& program() const { return code_.executable->program; }

  Match match(const Request& request, const std::string& identity) {
    const std::vector<Setting>& settings = request.part.parameters;
    if (name_ != request.part.name || identity != identity_ || settings.size() != settings_.size())
      return {};
    Match match;
    std::vector<double> numbers;
    for (const Kept& kept : settings_) {
      const auto given = std::ranges::find(settings, kept.setting.name, &Setting::name);
      if (given == settings.end()) return {};
      const bool is_same =
          given->value == kept.setting.value && given->is_text == kept.setting.is_text;
      const auto cell = kept.signal != nullptr ? cell_of(*given, *kept.signal) : std::nullopt;
      if (!cell && !is_same) return {.obstacle = obstacle(kept)};
      numbers.push_back(cell ? number_in(*cell, *kept.signal) : std::nan(""));
      if (cell) match.values.push_back({kept.signal->address, *cell});
    }
    if (!choices_.hold_for(numbers)) {
      return {.obstacle = fmt::format("some values change how the equations of {} are solved",
                                      name_.empty() ? translation_.model : name_)};
    }
    const native::Needs needs = request.needs_of(program());
    match.fits = needs.recorded == needs_.recorded && needs.jacobian == needs_.jacobian &&
                 needs.fixed_method == needs_.fixed_method;
    return match;
  }

  Loaded load(std::span<const native::ParameterValue> values, const base::Reporter& warn) const {
    return {.part = native::make_part(code_, values, warn),
            .model = translation_.model,
            .structure = translation_.compiled.structure,
            .experiment = translation_.experiment,
            .inputs_without_default = translation_.inputs_without_default,
            .variable_names = translation_.variable_names};
  }

  void compile() {
    if (std::exchange(engine_, jit::Mode::native) != jit::Mode::automatic) return;
    try {
      code_.engine = jit::make_engine(program(), {.mode = jit::Mode::native});
    } catch (const base::Error&) {
      return;  // The interpreter gives the same results.
    }
  }

 private:
  struct Kept {
    Setting setting;
    const ir::Signal* signal = nullptr;  ///< Null unless its value is a cell that may be changed.
  };

  static double number_in(ir::Cell cell, const ir::Signal& signal) {
    return signal.type == ir::Type::real ? cell.real() : static_cast<double>(cell.bits);
  }

  const ir::Signal* settable_signal(const Setting& setting) const {
    const auto signal = std::ranges::find(program().signals, setting.name, &ir::Signal::name);
    if (signal == program().signals.end() ||
        signal->variability != ir::Signal::Variability::parameter) {
      return nullptr;
    }
    const ir::Slot& slot = program().slots[signal->address.slot];
    const std::uint32_t element = signal->address.element;
    const ir::Cell held = element < slot.initial.size() ? slot.initial[element] : ir::Cell{};
    const bool is_data = slot.role == ir::Role::parameter && cell_of(setting, *signal) == held;
    return is_data ? &*signal : nullptr;
  }

  std::string obstacle(const Kept& kept) const {
    const std::string name = (name_.empty() ? "" : name_ + ".") + kept.setting.name;
    return kept.signal != nullptr ? fmt::format("a value of {} is not a plain number", name)
                                  : fmt::format("translation uses the value of {}", name);
  }

  std::string name_;
  std::string identity_;
  jit::Mode engine_;
  equations::Choices choices_;
  Translation translation_;  ///< Without its program.
  native::Needs needs_;
  native::Code code_;
  std::vector<Kept> settings_;
};

Translations::Translations(base::Reporter note) : note_(std::move(note)) {}

Translations::~Translations() = default;

Loaded Translations::load(const Request& request) {
  std::string identity = identity_of(request);
  std::string obstacle;
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
    Entry::Match match = (*entry)->match(request, identity);
    if (match.fits) {
      std::rotate(entries_.begin(), entry, entry + 1);
      return entries_.front()->load(match.values, request.warn);
    }
    if (obstacle.empty()) obstacle = std::move(match.obstacle);
  }
  if (note_ && !obstacle.empty() && std::ranges::count(noted_, obstacle) == 0) {
    noted_.push_back(obstacle);
    note_({base::Severity::note, "translated-again",
           obstacle + ", so the model is translated more than once"});
  }
  entries_.insert(entries_.begin(), std::make_unique<Entry>(request, std::move(identity)));
  ++count_;
  std::size_t of_this_part = 0;
  std::erase_if(entries_, [&](const std::unique_ptr<Entry>& entry) {
    return entry->name() == request.part.name && ++of_this_part > most_kept_of_a_part;
  });
  return entries_.front()->load({}, request.warn);
}

std::string Translations::fingerprint() const {
  base::Hasher hasher;
  for (const std::unique_ptr<Entry>& entry : entries_) hasher.add(ir::print(entry->program()));
  return hasher.hex();
}

void Translations::compile() {
  for (const std::unique_ptr<Entry>& entry : entries_) entry->compile();
}

}  // namespace looprig::rig
