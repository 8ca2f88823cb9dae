#include "fmi/package.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <functional>
#include <set>

#include "base/hash.hpp"
#include "base/text_file.hpp"
#include "fmi/headers.hpp"
#include "fmi/xml.hpp"

namespace looprig::fmi {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

#if defined(__aarch64__)
constexpr std::array own_platforms = {"aarch64-linux"};
#else
constexpr std::array own_platforms = {"x86_64-linux", "linux64"};
#endif

bool is_file(const std::string& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored);
}

/// Relative to the folder, and sorted.
Names files_in(const std::string& folder) {
  Names names;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder, ignored)) {
    if (entry.is_regular_file()) names.push_back(entry.path().string().substr(folder.size() + 1));
  }
  std::ranges::sort(names);
  return names;
}

/// Such as "is for Windows only".
std::string platforms_of(const Package& package, const std::string& identifier) {
  std::set<std::string> systems;
  for (const std::string& file : files_in(package.folder + "/binaries")) {
    const std::string platform = file.substr(0, file.find('/'));
    if (std::ranges::count(own_platforms, platform) > 0) {
      return fmt::format("lacks binaries/{}/{}.so", platform, identifier);
    }
    if (platform.find("darwin") != std::string::npos) {
      systems.insert("macOS");
    } else if (platform != file) {
      systems.insert(platform.find("win") != std::string::npos ? "Windows" : platform);
    }
  }
  std::string text;
  for (const std::string& system : systems) text += (text.empty() ? "" : " and ") + system;
  return text.empty() ? "has no binary" : "is for " + text + " only";
}

bool is_cpp(const std::string& name) {
  return name.ends_with(".cpp") || name.ends_with(".cc") || name.ends_with(".cxx");
}

bool is_source(const std::string& name) { return name.ends_with(".c") || is_cpp(name); }

/// Paths are relative to `sources/`.
struct Recipe {
  Names files;
  Names definitions;
  Names include_folders = {"."};
  Names libraries = {"m"};
};

void read_configuration(const XmlFile& file, Element configuration, Recipe& recipe) {
  for (const Element set : children(configuration, "SourceFileSet")) {
    for (const Element source : children(set, "SourceFile")) {
      recipe.files.push_back(file.text(source, "name"));
    }
    for (const Element folder : children(set, "IncludeDirectory")) {
      recipe.include_folders.push_back(file.text(folder, "name"));
    }
    for (const Element definition : children(set, "PreprocessorDefinition")) {
      const pugi::xml_attribute value = definition.attribute("value");
      if (flag(definition, "optional") && !value) continue;
      recipe.definitions.push_back(file.text(definition, "name") + (value ? "=" : "") +
                                   value.value());
    }
  }
  for (const Element library : children(configuration, "Library")) {
    recipe.libraries.push_back(file.text(library, "name"));
  }
}

/// The configuration for this machine, or else one for any. A lone one may be misnamed.
Element configuration_for(const XmlFile& file, const std::string& identifier) {
  Element chosen;
  const std::vector<Element> configurations = children(file.root(), "BuildConfiguration");
  for (const Element configuration : configurations) {
    if (configurations.size() > 1 && file.text(configuration, "modelIdentifier") != identifier)
      continue;
    const std::string platform = configuration.attribute("platform").value();
    if (std::ranges::count(own_platforms, platform) > 0) return configuration;
    if (platform.empty() && !chosen) chosen = configuration;
  }
  return chosen;
}

/// Without a list, all sources are compiled but those that another one includes.
Names unlisted_sources(const Package& package, const Names& present) {
  if (std::ranges::binary_search(present, "all.c")) return {"all.c"};
  Names files = present;
  for (const std::string& name : present) {
    if (!is_source(name)) continue;
    const std::string text = base::read_bytes(package.folder + "/sources/" + name);
    std::erase_if(files, [&](const std::string& file) {
      return text.find("include \"" + file + '"') != std::string::npos;
    });
  }
  return files;
}

Recipe recipe_of(const Package& package, const Capabilities& interface, const Names& present) {
  Recipe recipe;
  const std::string name = "/sources/buildDescription.xml";
  if (is_file(package.folder + name)) {
    const XmlFile file(package.folder + name, package.shown + name, "invalid-fmu");
    read_configuration(file, configuration_for(file, interface.identifier), recipe);
  }
  if (recipe.files.empty()) recipe.files = interface.source_files;
  for (std::string& file : recipe.files) std::ranges::replace(file, '\\', '/');
  if (recipe.files.empty()) recipe.files = unlisted_sources(package, present);
  std::erase_if(recipe.files, std::not_fn(is_source));
  // Sources of FMI 1.0 often serve both of its interfaces, and choose by this name.
  if (package.model.version == 1) recipe.definitions.emplace_back("FMI_COSIMULATION");
  return recipe;
}

void write_file(const std::string& path, std::string_view bytes) {
  std::ofstream file(path, std::ios::binary);
  if (!file.write(bytes.data(), static_cast<std::streamsize>(bytes.size())).flush()) {
    throw base::Error("temporary-folder", "cannot write " + path);
  }
}

/// The FMU's own copies of the standard's headers come before ours, which are in `headers`.
Names command_for(const Recipe& recipe, const std::string& sources, const std::string& headers) {
  const char* chosen = std::getenv("LOOPRIG_CC");
  Names command = {chosen != nullptr && *chosen != '\0' ? chosen : "cc",
                   "-O2",
                   "-w",
                   "-fPIC",
                   "-fcommon",
                   "-ffp-contract=off",
                   "-shared",
                   "-Wl,-Bsymbolic"};
  for (const std::string& definition : recipe.definitions) command.push_back("-D" + definition);
  for (const std::string& folder : recipe.include_folders)
    command.push_back("-I" + sources + "/" + folder);
  command.push_back("-I" + headers);
  for (const std::string& file : recipe.files) command.push_back(sources + "/" + file);
  for (const std::string& library : recipe.libraries) command.push_back("-l" + library);
  if (std::ranges::any_of(recipe.files, is_cpp)) command.emplace_back("-lstdc++");
  return command;
}

std::string key_of(const Package& package, const Recipe& recipe, const Names& present) {
  base::Hasher hasher;
  hasher.add(own_platforms[0]);
  for (const std::string& word : command_for(recipe, "", "")) hasher.add(word);
  for (const Header& header : c_headers(package.model.version)) hasher.add(header.text);
  for (const std::string& name : present) {
    hasher.add(name).add(base::read_bytes(package.folder + "/sources/" + name));
  }
  return hasher.hex();
}

void compile(const Package& package, const Recipe& recipe, const std::string& folder,
             const std::string& target, const std::string& reason) {
  constexpr std::size_t longest_output = 1500;
  for (const Header& header : c_headers(package.model.version)) {
    write_file(fmt::format("{}/{}", folder, header.name), header.text);
  }
  Names command = command_for(recipe, package.folder + "/sources", folder);
  command.insert(command.end(), {"-o", target});
  const std::optional<base::Finished> finished = base::run_process(command);
  if (!finished) {
    throw base::Error("missing-package",
                      fmt::format("{}, and its sources need the C compiler {}", reason, command[0]))
        .help("install the package gcc, or name a compiler in LOOPRIG_CC");
  }
  if (finished->status == 0) return;
  std::string output = finished->output;
  for (std::size_t at = 0; (at = output.find(package.folder + "/", at)) != std::string::npos;) {
    output.erase(at, package.folder.size() + 1);
  }
  throw base::Error("fmu-build", reason + ", and its sources do not compile")
      .help("the compiler said:\n" + output.substr(0, longest_output));
}

}  // namespace

bool is_unpacked_fmu(const std::string& path) { return is_file(path + "/modelDescription.xml"); }

Package open_package(const std::string& path, const std::string& shown, Scratch& scratch) {
  const std::string folder =
      is_unpacked_fmu(path) ? fs::canonical(path).string() : scratch.unpack(path, shown);
  if (!is_unpacked_fmu(folder)) {
    throw base::Error("invalid-fmu",
                      shown + " has no modelDescription.xml at its top, so it is no FMU");
  }
  const std::string name = "/modelDescription.xml";
  return {shown, folder, read_model_description(folder + name, shown + name)};
}

std::string library_of(const Package& package, Kind kind, Scratch& scratch,
                       const base::Cache& cache) {
  const Capabilities interface = package.model.interface(kind).value_or(Capabilities{});
  for (const char* platform : own_platforms) {
    std::string path =
        fmt::format("{}/binaries/{}/{}.so", package.folder, platform, interface.identifier);
    if (is_file(path)) return path;
  }
  const std::string reason = package.shown + " " + platforms_of(package, interface.identifier);
  const Names present = files_in(package.folder + "/sources");
  const Recipe recipe = recipe_of(package, interface, present);
  if (recipe.files.empty()) {
    throw base::Error("fmu-platform", reason + ", and has no sources")
        .help("ask its maker for an FMU with a 64-bit Linux binary, or with C sources");
  }
  const std::string folder = scratch.make_folder();
  std::string target = fmt::format("{}/{}.so", folder, interface.identifier);
  const std::string key = key_of(package, recipe, present);
  if (const auto bytes = cache.read("fmu", key)) {
    write_file(target, *bytes);
  } else {
    compile(package, recipe, folder, target, reason);
    cache.write("fmu", key, base::read_bytes(target));
  }
  return target;
}

}  // namespace looprig::fmi
