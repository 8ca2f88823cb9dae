#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rig/option.hpp"
#include "rig/rig.hpp"
#include "rig/route.hpp"

namespace looprig::fmu {
struct Session;
}

namespace looprig::rig {

/// A name and its value, from a rig file or the command line.
struct Setting {
  std::string name;
  std::string value;
  base::Place name_place = {};
  base::Place value_place = {};
  /// The value may be plain text or a quantity, rather than a Modelica expression.
  bool is_text = false;
  std::shared_ptr<const Route> route = {};  ///< Of an input that an SSP connects.
};

/// A value that an SSP gives to a variable.
struct Binding {
  std::string name;
  std::vector<std::string> values;  ///< One for each element.
  Route route;
  base::Place place;
};

/// Times are in seconds.
struct FmuSettings {
  std::string interface = {};
  std::optional<double> step = {};
  std::optional<double> timeout = {};
  bool isolate = false;
  bool uses_event_mode = true;
  bool logs_everything = false;
  std::string shown = {};   ///< Its name in messages, if that is not its path.
  bool is_certain = false;  ///< The source is an FMU, whatever its extension.
};

struct PartDescription {
  std::string name = {};    ///< Empty for a model by itself.
  std::string source = {};  ///< As the process can open it.
  std::string model = {};
  std::vector<Setting> parameters = {};
  std::vector<Setting> inputs = {};  ///< Each value is `part.signal`.
  base::Place source_place = {};
  base::Place place = {};
  equations::Options translation = {};
  Option options = {};  ///< `kind`, and the keys that its kind reads.
  FmuSettings fmu = {};
  std::vector<Binding> bindings = {};
  std::vector<std::string> levels = {};  ///< All that the rig file offers, `model` first.
  std::string level = "model";
  OwnKinds own_kinds = {};  ///< Those that `kind` may name beside Looprig's.
};

/// Times are in seconds.
struct RunSettings {
  std::optional<double> start = {};
  std::optional<double> stop = {};
  std::optional<double> interval = {};
  std::optional<double> tolerance = {};
  std::optional<double> step = {};
  std::optional<double> max_step = {};
  std::string solver = {};
  base::Place solver_place = {};
  std::vector<Setting> record = {};  ///< Each value is a pattern.
};

/// What the user has asked for, with each part at its chosen level. Nothing is translated yet.
struct Description {
  std::string name = {};  ///< Empty for a model by itself.
  RunSettings run = {};
  std::vector<std::string> libraries = {};
  std::vector<PartDescription> parts = {};
  CouplingOptions coupling = {};
  std::string system_file = {};  ///< If it comes from an SSP.
  std::vector<base::Diagnostic> warnings = {};
  std::shared_ptr<fmu::Session> session = {};  ///< Null without FMUs.
  std::vector<std::string> input_files = {};   ///< --input
  /// The rig file's tables that other features read; `section_names` lists them.
  Option sections = {.name = "a rig"};
  /// Signals, as `part.signal`, that are to be outputs although no wire starts at them.
  std::vector<std::string> taps = {};

  std::vector<std::string> part_names() const;
  /// The signals of a part of a rig file that must be outputs: for wires, and for `taps`.
  std::vector<std::string> tapped_in(const PartDescription& part) const;
  /// The part that `--part` names, or the only one. `if_unnamed` says why one must be named.
  const PartDescription& chosen_part(const std::string& wanted, const char* if_unnamed) const;
};

/// Reads a rig file or an SSP, or makes a rig of one model, and applies the source's options.
Description describe(const Source& source);

bool is_rig_file(const std::string& path);

/// With each part at the level that the source chooses. Its other options are not applied.
Description read_rig_file(const Source& source);

/// The tables of a rig file beside [run], [coupling] and [parts].
std::vector<std::string> section_names();

/// Does what `--set` does.
void set_parameter(Description& description, const Assignment& assignment);

/// Adds a setting, in the place of any of the same name.
void override_setting(std::vector<Setting>& settings, Setting setting);

/// The Modelica literal of a text.
std::string string_literal(const std::string& text);

/// The extension of a path in lower case, with its dot.
std::string extension_of(const std::string& path);

}  // namespace looprig::rig
