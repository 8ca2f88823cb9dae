#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/names.hpp"
#include "equations/compile.hpp"
#include "jit/engine.hpp"
#include "rig/description.hpp"
#include "rig/kinds/fmu_source.hpp"
#include "rig/selection.hpp"
#include "rig/translation/translation.hpp"
#include "sim/network.hpp"

namespace looprig::rig {

/// A part that is ready to be wired.
struct Loaded {
  std::unique_ptr<sim::Part> part = {};
  std::string model = {};  ///< What `check` calls it.
  /// Headings and texts for `check`, which shows `structure` if there are none.
  std::vector<std::pair<std::string, std::string>> facts = {};
  equations::Structure structure = {};
  std::string program = {};  ///< For `check --program`.
  /// Its own default run, if it has one.
  std::optional<equations::Experiment> experiment = {};
  std::vector<std::string> inputs_without_default = {};
  std::vector<std::string> variable_names = {};  ///< Further names to suggest for a wire's start.
  /// Optional. Called once all parts and wires are in the network.
  std::function<void(sim::Network&, sim::PartId)> wired = {};
  /// Of an FMU: what the coupling and the wires need beyond its Part.
  std::optional<FmuFacts> fmu = {};
};

/// What the rest of the rig asks of a part.
struct Loading {
  const Description& description;
  const PartDescription& part;
  /// The names at which wires start. Those at which they end are in `part.inputs`.
  const std::vector<std::string>& tapped;
  /// The columns of --input files that may be meant for this part, without its name.
  std::vector<std::string> columns;
  Selection& selection;
  const base::Reporter& warn;
  /// Makes a native part, with the run's engine and solver.
  std::function<Loaded(Translation)> native;
  jit::Mode engine = jit::Mode::interpreter;
  bool print_programs = false;

  /// Whether the part is to record this signal. Ask about every signal that it could record.
  bool records(const std::string& signal, bool hidden = false) const {
    return selection.includes(base::qualified(part.name, signal), hidden);
  }
};

/// A kind of part. All its functions throw `base::Error` for what is wrong with the user's files.
/// `check` loads parts too, so a part starts processes and opens links only in `configure`.
struct Kind {
  std::string name;  ///< For the key `kind`, which overrides the extension.
  /// In lower case, with the dot. Without `kind`, a source goes to a kind that lists its
  /// extension and `claims` it, or else to the one that lists it and has no `claims`.
  std::vector<std::string> extensions = {};
  std::vector<std::string> keys = {};  ///< Those that it reads from `PartDescription::options`.
  /// Optional. Looks at the keys and the source, which need not exist, and does not throw.
  bool (*claims)(const PartDescription&) = nullptr;
  /// Without it, the part is the native part of `translate`.
  std::function<Loaded(const Loading&)> load = {};
  /// Optional: the part as a step program, for `export` and `synth`.
  Translation (*translate)(const PartDescription&, const std::vector<std::string>& libraries,
                           const std::vector<std::string>& tapped, const base::Reporter&) = nullptr;
};

/// Each file NAME_kind.cpp in this folder defines `Kind NAME_kind()`.
const std::vector<Kind>& all_kinds();

/// Null if the part's source is of no known kind. Throws if it names an unknown `kind`.
const Kind* find_kind(const PartDescription& part);

/// Throws if there is no such kind, or the source does not exist.
const Kind& kind_of(const PartDescription& part);

/// Whether the rig file's reader takes this key of a part itself, so that no kind sees it.
bool is_common_key(const std::string& key);

/// Throws if the part's options have a key that its kind does not read.
void require_known_keys(const PartDescription& part, const std::string& owner);

}  // namespace looprig::rig
