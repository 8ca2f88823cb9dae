#include <fmt/core.h>

#include <algorithm>

#include "base/hash.hpp"
#include "csource/description.hpp"
#include "csource/export.hpp"
#include "csource/jacobian_tables.hpp"
#include "csource/model_source.hpp"
#include "csource/spelling.hpp"
#include "fmi/headers.hpp"
#include "foreign/objects.hpp"
#include "ir/optimise.hpp"

namespace looprig::csource {
namespace {

using Files = std::vector<base::ArchiveEntry>;

constexpr std::size_t text_room = std::size_t{1} << 18;
/// Beyond so many instructions, the compiler's time grows faster than the code's speed.
constexpr std::size_t most_fully_optimised = 5000;

/// Only external functions can read files.
std::vector<std::uint32_t> find_resources(const Layout& layout, const FmuOptions& options) {
  std::vector<std::uint32_t> strings;
  if (layout.externals.empty() || !options.is_resource) return strings;
  for (std::uint32_t i = 0; i < layout.program.strings.size(); ++i) {
    if (layout.used_strings[i] && options.is_resource(layout.program.strings[i]))
      strings.push_back(i);
  }
  return strings;
}

/// The path of a resource is known only in a running instance, so it can be no start value.
void fix_resource_parameters(const ir::Program& program,
                             const std::vector<std::uint32_t>& resources,
                             std::vector<Variable>& variables) {
  for (Variable& variable : variables) {
    if (variable.kind != Variable::Kind::parameter || variable.type != ir::Type::string) continue;
    if (std::ranges::count(resources, start_of(program, variable).bits) == 0) continue;
    variable.kind = Variable::Kind::calculated_parameter;
    variable.setting.reset();
  }
}

/// Returns the C table of their names.
std::string add_resources(const ir::Program& program, const std::vector<std::uint32_t>& strings,
                          Package& package) {
  std::vector<std::string> names;
  for (const std::uint32_t string : strings) {
    const std::string& path = program.strings[string];
    const std::string name =
        fmt::format("{}_{}", names.size() + 1, path.substr(path.find_last_of("/\\") + 1));
    names.push_back(string_literal(name));
    package.files.push_back({"resources/" + name, foreign::contents_of(path)});
    package.resources.push_back(path);
  }
  return table("char* const", "resource_names", names, "\"\"");
}

std::string experiment_constants(const Layout& layout, const Experiment& experiment) {
  const auto real = [](double value) { return literal(ir::Type::real, ir::Cell::of(value)); };
  return fmt::format(
      "#define DEFAULT_START ({})\n#define DEFAULT_STOP ({})\n#define DEFAULT_TOLERANCE ({})\n"
      "#define HAS_OBJECTS {}\n",
      real(experiment.start), real(experiment.stop), real(experiment.tolerance),
      layout.has_objects());
}

/// A hash of the model, in the shape of a GUID.
std::string token_for(const Files& sources) {
  base::Hasher hasher;
  for (const base::ArchiveEntry& file : sources) hasher.add(file.bytes);
  const std::string hex = hasher.hex();
  return fmt::format("{{{}-{}-{}-{}-{}}}", hex.substr(0, 8), hex.substr(8, 4), hex.substr(12, 4),
                     hex.substr(16, 4), hex.substr(20));
}

std::vector<std::string> link_arguments(const ExternalCode& external) {
  std::vector<std::string> arguments = {"-s"};
  for (const ExternalCode::Library& library : external.libraries) {
    if (library.is_archive) {
      arguments.push_back(library.path);
      continue;
    }
    arguments.insert(arguments.end(), {"-L" + library.path.substr(0, library.path.rfind('/')),
                                       "-l:" + library.file_name()});
    if (!library.is_installed) arguments.emplace_back("-Wl,-rpath,$ORIGIN");
  }
  return arguments;
}

std::string compile(const Layout& layout, const Files& sources, const ExternalCode& external,
                    const FmuOptions& options) {
  const base::TemporaryFolder folder;
  for (const base::ArchiveEntry& file : sources) folder.write(file.name, file.bytes);
  for (const fmi::Header& header : fmi::c_headers(options.version))
    folder.write(std::string(header.name), header.text);
  std::size_t size = 0;
  for (const ir::RoutineId routine : layout.routines)
    size += layout.program.routines[routine].body.size();
  std::vector<std::string> flags = {"-std=c99", size <= most_fully_optimised ? "-O2" : "-O1",
                                    "-fno-math-errno", "-DLOOPRIG_QUICK_BUILD",
                                    "-I" + folder.path()};
  flags.insert(flags.end(), options.flags.begin(), options.flags.end());

  foreign::CCompiler compiler(base::Cache(""), {});
  std::optional<foreign::Artefact> built =
      compiler.compile_file(fmt::format("{}/{}.c", folder.path(), layout.identifier), flags);
  if (built) {
    std::vector<foreign::Artefact> objects = external.objects;
    objects.push_back(std::move(*built));
    // LAPACK must find our handler of its errors.
    built = compiler.link(objects, link_arguments(external),
                          fmt::format("fmi{}*; xerbla_", options.version));
  }
  if (built) return std::move(built->bytes);
  throw foreign::with_output({"export-compile", "the C compiler cannot build the FMU"},
                             compiler.output());
}

void add_libraries(const ExternalCode& external, const std::string& binaries, Package& package) {
  std::string installed;
  for (const ExternalCode::Library& library : external.libraries) {
    package.needed_libraries.push_back(library.file_name());
    if (library.is_installed) {
      installed += library.file_name() + '\n';
    } else {
      package.files.push_back({binaries + library.file_name(), foreign::contents_of(library.path)});
    }
  }
  if (installed.empty()) return;
  package.files.push_back({"documentation/externalDependencies.txt",
                           "This FMU needs these libraries of the system:\n" + installed});
}

}  // namespace

Package make_fmu_package(Subject subject, const FmuOptions& options) {
  ir::Program& program = subject.program;
  const bool is_third = options.version == 3;
  const ir::Sparsity sparsity = ir::rate_sparsity(program);
  ir::restrict_observation(program, subject.signals);
  ir::optimise(program, {.relax_rounding = false});
  const Layout layout(program, ir::absent);
  const ExternalCode external = gather_external_code(layout);

  Package package;
  Interface interface = {.text_room = text_room,
                         .runtime_files = {"band.c", "radau.c", "cosimulation.c", "instance.c",
                                           "saved_state.c", is_third ? "fmi3.c" : "fmi2.c"},
                         .resources = find_resources(layout, options)};
  if (is_third) interface.runtime_files.emplace_back("fmi3_absent.c");
  interface.definitions = jacobian_tables(sparsity) +
                          add_resources(program, interface.resources, package) +
                          experiment_constants(layout, subject.experiment);
  std::vector<Variable> listed = list_variables(subject);
  fix_resource_parameters(program, interface.resources, listed);
  const FmuVariables variables = complete_for_fmu(layout, std::move(listed), is_third);

  const Described described = {
      layout,          variables,
      external,        subject.experiment,
      options.version, token_for(model_files(layout, variables.all, interface))};
  interface.definitions += fmt::format("#define TOKEN \"{}\"\n", described.token);
  Files sources = model_files(layout, variables.all, interface);
  sources.insert(sources.end(), external.files.begin(), external.files.end());
  sources.push_back({"buildDescription.xml", build_description(described)});

  const std::string binaries = is_third ? "binaries/x86_64-linux/" : "binaries/linux64/";
  package.files.insert(package.files.begin(),
                       {"modelDescription.xml", model_description(described)});
  package.files.push_back(
      {binaries + layout.identifier + ".so", compile(layout, sources, external, options)});
  add_libraries(external, binaries, package);
  for (base::ArchiveEntry& file : sources)
    package.files.push_back({"sources/" + file.name, std::move(file.bytes)});
  return package;
}

}  // namespace looprig::csource
