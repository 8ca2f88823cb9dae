#include "foreign/c_compiler.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "base/plain_source.hpp"

namespace looprig::foreign {
namespace {

constexpr std::string_view utilities_header =
#include "utilities_header.inc"
    ;

// -O1 compiles in two thirds of the time of -O2. No contraction: results must not depend on the
// processor.
constexpr std::array common_options = {"-O1", "-fPIC", "-ffp-contract=off", "-ffunction-sections",
                                       "-fdata-sections"};

std::string program() {
  const char* chosen = std::getenv("LOOPRIG_CC");
  return chosen != nullptr && *chosen != '\0' ? chosen : "cc";
}

bool lacked_resources(int status, const std::string& output) {
  for (const char* sign : {"No space left", "quota exceeded", "File too large", "signal terminated",
                           "terminated with signal", "out of memory", "memory exhausted"}) {
    if (output.find(sign) != std::string::npos) return true;
  }
  return status > 128;
}

/// The prerequisites of the one rule in a make file.
std::vector<std::string> prerequisites(std::string_view rule) {
  std::vector<std::string> paths(1);
  for (std::size_t i = rule.find(':') + 1; i < rule.size(); ++i) {
    const char next = i + 1 < rule.size() ? rule[i + 1] : '\0';
    const std::size_t after = std::min(rule.find_first_not_of('\\', i), rule.size() - 1);
    if (after > i && (rule[after] == ' ' || rule[after] == '\t')) {
      // Before a blank, the path's own backslashes are doubled, and one more makes it a part.
      paths.back().append((after - i) / 2, '\\') += rule[after];
      i = after;
    } else if ((rule[i] == '\\' && next == '#') || (rule[i] == '$' && next == '$')) {
      paths.back() += rule[++i];
    } else if (rule[i] == ' ' || rule[i] == '\n' || (rule[i] == '\\' && next == '\n')) {
      paths.emplace_back();
    } else {
      paths.back() += rule[i];
    }
  }
  std::erase(paths, "");
  return paths;
}

}  // namespace

CCompiler::CCompiler(base::Cache cache, base::Place place)
    : cache_(std::move(cache)), place_(std::move(place)) {
  folder_.write("ModelicaUtilities.h", utilities_header);
}

std::string CCompiler::identity() {
  base::Hasher hasher;
  for (const char* option : common_options) hasher.add(option);
  return hasher.add(program()).add(utilities_header).hex();
}

bool CCompiler::run(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), program());
  std::optional<base::Finished> finished = base::run_process(arguments);
  if (!finished) {
    throw base::Error("no-c-compiler",
                      fmt::format("this needs a C compiler, and `{}` cannot be started", program()),
                      place_)
        .help("install the package gcc, or name a compiler in LOOPRIG_CC");
  }
  output_ = std::move(finished->output);
  // Callers work around a source that does not compile, and the cache would keep that outcome.
  if (finished->status != 0 && lacked_resources(finished->status, output_)) {
    throw base::Error("temporary-folder", "the C compiler could not finish", place_)
        .help("it said: " + output_.substr(0, 1000))
        .help("if the disk is full, set TMPDIR to a folder with room");
  }
  return finished->status == 0;
}

std::optional<Artefact> CCompiler::compile_file(const std::string& path,
                                                const std::vector<std::string>& options) {
  // The compiler would take such a name for an option, or for a file of options.
  const bool is_misleading = path.starts_with('-') || path.starts_with('@');
  return compile(is_misleading ? "./" + path : path, path, options);
}

std::optional<Artefact> CCompiler::compile_text(const std::string& text,
                                                const std::vector<std::string>& options) {
  return compile(folder_.write("text.c", text), text, options);
}

std::optional<Artefact> CCompiler::compile(const std::string& path, std::string_view source_key,
                                           const std::vector<std::string>& options) {
  base::Hasher key;
  key.add(identity()).add(source_key);
  for (const std::string& option : options) key.add(option);
  if (std::optional<Artefact> known = recall(cache_, key.hex())) return known;

  const std::string object = folder_.path() + "/unit.o";
  const std::string rule = folder_.path() + "/unit.d";
  const auto run_on = [&](const std::vector<std::string>& source_and_options) {
    std::vector<std::string> arguments = {
        "-c", "-o", object, "-MMD", "-MT", "unit", "-MF", rule, "-I" + folder_.path()};
    arguments.insert(arguments.end(), common_options.begin(), common_options.end());
    arguments.insert(arguments.end(), source_and_options.begin(), source_and_options.end());
    return run(std::move(arguments));
  };
  std::vector<std::string> as_given = {path};
  as_given.insert(as_given.end(), options.begin(), options.end());
  if (!run_on(as_given)) {
    const std::vector<std::string> decoded = base::plain_arguments(path, options, folder_);
    const bool compiles = !decoded.empty() && run_on(decoded);
    output_ = base::with_originals(std::move(output_), folder_);
    if (!compiles) return std::nullopt;
  }

  Artefact artefact = {contents_of(object)};
  for (const std::string& read : prerequisites(contents_of(rule))) {
    const std::string input = base::with_originals(read, folder_);
    if (input.starts_with(folder_.path())) continue;
    artefact.add_input(input);
    // A rule cannot hold every name. What is made from a file that we cannot watch is never reused.
    if (::access(input.c_str(), F_OK) != 0) artefact.inputs[input] = "unknown";
  }
  remember(cache_, key.hex(), artefact);
  return artefact;
}

std::optional<Artefact> CCompiler::link(const std::vector<Artefact>& objects,
                                        const std::vector<std::string>& archives,
                                        std::string_view exported) {
  const std::string target = folder_.path() + "/linked.so";
  const std::string script =
      folder_.write("exports", fmt::format("{{ global: {}; local: *; }};\n", exported));
  std::vector<std::string> arguments = {
      "-shared",
      "-o",
      target,
      "-Xlinker",
      "--version-script=" + script,
      "-Wl,--gc-sections,--allow-multiple-definition,-z,lazy,-z,text"};
  Artefact linked;
  for (const Artefact& object : objects) {
    arguments.push_back(folder_.write(fmt::format("{}.o", arguments.size()), object.bytes));
    linked.inputs.insert(object.inputs.begin(), object.inputs.end());
  }
  arguments.emplace_back("-Wl,--start-group");
  for (const std::string& archive : archives) {
    arguments.push_back(archive);
    linked.add_input(archive);
  }
  arguments.insert(arguments.end(), {"-Wl,--end-group", "-lm"});
  if (!run(arguments)) return std::nullopt;
  linked.bytes = contents_of(target);
  return linked;
}

std::optional<std::string> CCompiler::link_program(const std::vector<Artefact>& objects,
                                                   const std::vector<std::string>& libraries) {
  base::Hasher key;
  key.add(identity());
  for (const Artefact& object : objects) key.add(object.bytes);
  for (const std::string& library : libraries) key.add(library);
  if (std::optional<std::string> known = cache_.read("programs", key.hex())) return known;

  const std::string target = folder_.path() + "/program.so";
  const std::string script = folder_.write("exports", "{ local: *; };\n");
  std::vector<std::string> arguments = {"-shared",
                                        "-o",
                                        target,
                                        "-Xlinker",
                                        "--version-script=" + script,
                                        "-Wl,--no-undefined,-z,now,-z,norelro"};
  for (const Artefact& object : objects) {
    arguments.push_back(folder_.write(fmt::format("{}.o", arguments.size()), object.bytes));
  }
  for (const std::string& library : libraries) arguments.push_back("-l" + library);
  if (!run(arguments)) return std::nullopt;
  std::string bytes = contents_of(target);
  cache_.write("programs", key.hex(), bytes);
  return bytes;
}

std::optional<std::string> CCompiler::system_archive(const std::string& name) {
  if (!run({fmt::format("-print-file-name=lib{}.a", name)}) || !output_.starts_with('/')) {
    return std::nullopt;
  }
  return output_.substr(0, output_.find('\n'));
}

}  // namespace looprig::foreign
