#include "foreign/build.hpp"

#include <fmt/core.h>

#include <set>
#include <utility>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "foreign/objects.hpp"
#include "foreign/sources.hpp"
#include "foreign/symbols.hpp"
#include "foreign/wrappers.hpp"

namespace looprig::foreign {
namespace {

using Externals = std::span<const ir::External* const>;

class Build {
 public:
  Build(Externals externals, const Libraries& libraries, Sources& sources, const base::Cache& cache)
      : externals_(externals),
        libraries_(libraries),
        sources_(sources),
        compiler_(cache, externals.front()->place),
        archives_(libraries.archives()) {
    for (std::size_t i = 0; i < externals.size(); ++i) numbered_[i] = externals[i];
    for (const std::string& name : libraries.missing()) {
      if (const auto archive = compiler_.system_archive(name)) archives_.push_back(*archive);
    }
  }

  Artefact run() {
    for (Unit& unit : compile_wrappers(compiler_, numbered_))
      objects_.push_back(std::move(unit.object));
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
        add_once(options, "-D" + availability_macro(name) + "=1");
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

  void stand_in_for(const std::vector<Import>& lacking) {
    const auto advise = [&](base::Error error) {
      for (const std::string& name : libraries_.missing()) {
        error = std::move(error).help(fmt::format(
            "the library `{}` is neither in the library's folders nor installed", name));
      }
      return with_output(std::move(error), failure_);
    };
    objects_.push_back(compile_stand_ins(compiler_, numbered_, lacking, advise).object);
  }

  Externals externals_;
  NumberedExternals numbered_;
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
