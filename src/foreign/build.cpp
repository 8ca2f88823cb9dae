#include "foreign/build.hpp"

#include <fmt/core.h>

#include <cctype>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "foreign/c_compiler.hpp"
#include "foreign/sources.hpp"
#include "foreign/symbols.hpp"
#include "foreign/wrappers.hpp"

namespace looprig::foreign {
namespace {

using Externals = std::span<const ir::External* const>;

std::vector<std::string> include_options(const std::vector<std::string>& folders) {
  std::vector<std::string> options;
  options.reserve(folders.size());
  for (const std::string& folder : folders) {
    std::error_code ignored;
    options.push_back("-I" + std::filesystem::absolute(folder, ignored).string());
  }
  return options;
}

/// Sources commonly ask `HAVE_NAME` whether the library `name` comes with them.
std::string availability_option(std::string library) {
  for (char& c : library) {
    const auto letter = static_cast<unsigned char>(c);
    c = std::isalnum(letter) != 0 ? static_cast<char>(std::toupper(letter)) : '_';
  }
  return fmt::format("-DHAVE_{}=1", library);
}

base::Error with_output(base::Error error, std::string_view output) {
  constexpr int most_lines = 20;
  for (int line = 0; line < most_lines && !output.empty(); ++line) {
    const std::size_t end = std::min(output.find('\n'), output.size());
    error = std::move(error).help(std::string(output.substr(0, end)));
    output.remove_prefix(std::min(end + 1, output.size()));
  }
  return error;
}

class Build {
 public:
  Build(Externals externals, const Libraries& libraries, Sources& sources, const base::Cache& cache)
      : externals_(externals),
        libraries_(libraries),
        sources_(sources),
        compiler_(cache, externals.front()->place),
        archives_(libraries.archives()) {
    for (const std::string& name : libraries.missing()) {
      if (const auto archive = compiler_.system_archive(name)) archives_.push_back(*archive);
    }
  }

  Artefact run() {
    compile_wrappers();
    while (true) {
      Artefact linked = link();
      std::vector<Import> lacking = imports_of(linked.bytes);
      std::erase_if(lacking, [&](const Import& import) {
        return libraries_.find_anywhere(import.name) != nullptr;
      });
      if (lacking.empty()) {
        linked.inputs.insert(rejected_.inputs.begin(), rejected_.inputs.end());
        return linked;
      }
      const std::size_t before = objects_.size();
      for (const Import& import : lacking) compile_definition(import.name);
      if (objects_.size() == before) stand_in_for(lacking);
    }
  }

 private:
  /// Externals with the same `Include` share one unit, and so its static variables.
  void compile_wrappers() {
    std::map<std::pair<std::string, std::vector<std::string>>, std::vector<std::size_t>> units;
    for (std::size_t i = 0; i < externals_.size(); ++i) {
      units[{prologue(*externals_[i]), externals_[i]->include_folders}].push_back(i);
    }
    for (const auto& [unit, members] : units) compile_unit(unit.first, members);
  }

  void compile_unit(const std::string& start, const std::vector<std::size_t>& members) {
    const ir::External& first = *externals_[members.front()];
    std::string complaints;
    for (int attempt = 0; attempt < 2; ++attempt) {
      std::string text = start;
      for (const std::size_t i : members) {
        text += wrapper(*externals_[i], i, first.includes.empty() || was_undeclared(complaints, i));
      }
      if (auto object = compiler_.compile_text(text, include_options(first.include_folders))) {
        objects_.push_back(std::move(*object));
        return;
      }
      complaints = compiler_.output();
    }
    throw with_output(
        {"external-compile", fmt::format("the C code of `{}` does not compile", first.symbol),
         first.place},
        complaints);
  }

  Artefact link() {
    std::optional<Artefact> linked = compiler_.link(objects_, archives_, wrapper_pattern);
    if (linked) return std::move(*linked);
    // An archive made for another system or without -fPIC is of no use, but its sources may be.
    failure_ = compiler_.output();
    for (const std::string& archive : std::exchange(archives_, {})) rejected_.add_input(archive);
    linked = compiler_.link(objects_, archives_, wrapper_pattern);
    if (linked) return std::move(*linked);
    throw with_output(
        {"external-compile", "the external C code does not link", externals_.front()->place},
        failure_);
  }

  std::vector<std::string> source_options() const {
    std::vector<std::string> options = include_options(sources_.header_folders());
    for (const ir::External* external : externals_) {
      for (const std::string& option : include_options(external->include_folders)) {
        add_once(options, option);
      }
      for (const std::string& name : external->libraries) {
        add_once(options, availability_option(name));
      }
    }
    return options;
  }

  void compile_definition(const std::string& symbol) {
    for (const Artefact& object : objects_) {
      if (defines(object.bytes, symbol)) return;
    }
    for (const std::string& path : sources_.candidates_for(symbol)) {
      if (linked_sources_.contains(path)) continue;
      rejected_.add_input(path);
      std::optional<Artefact> object = compiler_.compile_file(path, source_options());
      if (!object) failure_ = compiler_.output();
      if (!object || !defines(object->bytes, symbol)) continue;
      objects_.push_back(std::move(*object));
      linked_sources_.insert(path);
      return;
    }
  }

  /// Libraries often refer to optional functions, which must not matter until they are called.
  void stand_in_for(const std::vector<Import>& lacking) {
    std::string text;
    for (const Import& import : lacking) {
      for (const ir::External* external : externals_) {
        if (linker_symbol(*external) == import.name) throw not_found(import.name, *external);
      }
      if (!import.only_called) throw not_found(import.name, *externals_.front());
      text += missing_function(import.name);
    }
    std::optional<Artefact> object = compiler_.compile_text(text, {});
    if (!object) throw not_found(lacking.front().name, *externals_.front());
    objects_.push_back(std::move(*object));
  }

  base::Error not_found(const std::string& symbol, const ir::External& external) const {
    base::Error error("external-not-found", fmt::format("nothing defines the symbol `{}`", symbol),
                      external.place);
    for (const std::string& name : libraries_.missing()) {
      error = std::move(error).help(
          fmt::format("the library `{}` is neither in the library's folders nor installed", name));
    }
    if (external.libraries.empty()) {
      error = std::move(error).help("give its code in `Include`, or its library in `Library`");
    }
    return with_output(std::move(error), failure_);
  }

  Externals externals_;
  const Libraries& libraries_;
  Sources& sources_;
  CCompiler compiler_;
  std::vector<std::string> archives_;
  std::vector<Artefact> objects_;
  std::set<std::string> linked_sources_;
  Artefact rejected_;    ///< Files that were tried: a change in them may change the result.
  std::string failure_;  ///< What the compiler said of the last step that was worked around.
};

std::string key_of(Externals externals, const Libraries& libraries, const Sources& sources) {
  base::Hasher key;
  key.add(CCompiler::identity());
  const auto add_all = [&](const std::vector<std::string>& texts) {
    for (const std::string& text : texts) key.add(text);
    key.add("");
  };
  for (std::size_t i = 0; i < externals.size(); ++i) {
    key.add(prologue(*externals[i])).add(wrapper(*externals[i], i, true));
    add_all(include_options(externals[i]->include_folders));
    add_all(externals[i]->libraries);
  }
  add_all(libraries.archives());
  add_all(libraries.missing());
  add_all(sources.paths());
  return key.hex();
}

}  // namespace

std::string build_shared_object(Externals externals, const Libraries& libraries,
                                const base::Cache& cache) {
  std::vector<std::string> folders;
  for (const ir::External* external : externals) {
    for (const std::string& folder : external->source_folders) add_once(folders, folder);
  }
  Sources sources(folders);
  const std::string key = key_of(externals, libraries, sources);
  if (std::optional<Artefact> known = recall(cache, key)) return std::move(known->bytes);
  Artefact built = Build(externals, libraries, sources, cache).run();
  remember(cache, key, built);
  return std::move(built.bytes);
}

}  // namespace looprig::foreign
