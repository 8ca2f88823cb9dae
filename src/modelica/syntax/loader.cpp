#include "modelica/syntax/loader.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <filesystem>
#include <set>
#include <unordered_map>

#include "base/installation.hpp"
#include "base/text_file.hpp"
#include "base/words.hpp"
#include "modelica/search_path.hpp"
#include "modelica/syntax/library_index.hpp"
#include "modelica/syntax/parser.hpp"

namespace looprig::modelica::syntax {
namespace {

namespace fs = std::filesystem;

struct File {
  base::SourceFile source;
  StoredDefinition definition = {};

  std::string within() const { return definition.within ? definition.within->text() : ""; }
  const Class* find(std::string_view name) const {
    for (const Element& element : definition.classes) {
      if (element.name == name) return element.definition.get();
    }
    return nullptr;
  }
};

bool is_present(const fs::path& path) {
  std::error_code ignored;
  return exists(path, ignored);
}

/// The folder above, spelt as the user spelt `folder` where that is possible.
fs::path parent_of(const fs::path& folder) {
  const fs::path parent = (folder / "..").lexically_normal();
  return parent.has_filename() ? parent : parent.parent_path();
}

std::string version_in(const Modification& annotation) {
  const Expression* version = annotation.find_value("version");
  return version != nullptr ? version->text : "";
}

/// Whether a model written for `version` works with `library` as it is.
bool needs_no_conversion(const Class& library, std::string_view version) {
  if (same_release(version_in(library.annotation), version)) return true;
  const Modification* conversion = library.annotation.find("conversion");
  return conversion != nullptr &&
         std::ranges::any_of(conversion->arguments, [&](const Argument& argument) {
           return argument.name.text() == "noneFromVersion" && argument.modification.value &&
                  same_release(argument.modification.value->text, version);
         });
}

/// The one class of a file that a library stores as the member `name` of the package `within`.
const Class& stored_class(const File& file, const std::string& within, std::string_view name) {
  const StoredDefinition& definition = file.definition;
  const base::Span start{&file.source, 0, 0};
  if (file.within() != within) {
    throw base::Error("misplaced-class",
                      within.empty() ? "this file is stored at the top of a library"
                                     : fmt::format("this file is stored in the package {}", within),
                      definition.within ? definition.within->span : start)
        .help(fmt::format("begin it with 'within{}{};'", within.empty() ? "" : " ", within));
  }
  if (definition.classes.size() != 1 || file.find(name) == nullptr) {
    const auto other = std::ranges::find_if(
        definition.classes, [&](const Element& element) { return element.name != name; });
    throw base::Error("misplaced-class",
                      fmt::format("this file must hold the class {} and no other", name),
                      other != definition.classes.end() ? other->span : start)
        .help("in a library, a class has the name of its file or folder");
  }
  return *definition.classes.front().definition;
}

bool remove_scheme(std::string_view& uri, std::string_view scheme) {
  if (uri.size() < scheme.size() || strncasecmp(uri.data(), scheme.data(), scheme.size()) != 0) {
    return false;
  }
  uri.remove_prefix(scheme.size());
  return true;
}

std::string absolute_path(const fs::path& path) {
  return (fs::current_path() / path).lexically_normal();
}

}  // namespace

class Loader::Implementation {
 public:
  Implementation(const std::vector<std::string>& roots, base::Reporter reporter)
      : reporter_(std::move(reporter)) {
    const std::optional<std::string> own = base::library_folder();
    for (const std::string& root : roots) add_root(root, root == own ? Role::own : Role::library);
  }

  std::vector<Name> load(const std::string& path) {
    std::error_code ignored;
    const bool is_folder = fs::is_directory(path, ignored);
    const fs::path file = is_folder ? fs::path(path) / "package.mo" : fs::path(path);
    if (is_folder && !is_present(file)) {
      throw base::Error("file-not-found", fmt::format("the folder {} has no package.mo", path))
          .help("name a .mo file, or give a folder of libraries with --lib");
    }
    const File& loaded = read(file);
    fs::path folder =
        file.filename() == "package.mo" ? parent_of(file.parent_path()) : file.parent_path();
    if (const std::optional<Name>& within = loaded.definition.within; within && !within->empty()) {
      for (std::size_t level = 1; level < within->parts.size(); ++level) folder = parent_of(folder);
      if (is_present(folder / "package.mo")) {
        const File& top = read(folder / "package.mo");
        if (top.find(within->parts.front()) != nullptr && top.within().empty()) define(top);
      }
      folder = parent_of(folder);
    }
    neighbours_.push_back({index_folder(folder), Role::neighbour});
    return define(loaded);
  }

  std::vector<Name> load_text(std::string path, std::string text) {
    return define(add_file(std::move(path), std::move(text)));
  }

  const Class* find_top_level(std::string_view name) {
    if (const auto known = top_level_.find(name); known != top_level_.end()) return known->second;
    const Class* found = choose_library(name);
    if (found != nullptr) {
      packages_[found].name = name;
      note_uses(*found);
      top_level_.emplace(name, found);
    }
    return found;
  }

  const Class* find_stored(const Class& package, std::string_view name) {
    const auto known = packages_.find(&package);
    if (known == packages_.end()) return nullptr;
    Package& state = known->second;
    if (const auto member = state.members.find(name); member != state.members.end()) {
      return member->second;
    }
    const LibraryIndex& index = index_of(package, state);
    const auto entries = index.find(name);
    if (entries == index.end() || !entries->second.front().version.empty()) return nullptr;
    if (entries->second.size() > 1 && entries->second[1].version.empty()) {
      throw base::Error("misplaced-class",
                        fmt::format("{}.{} is stored twice, as {} and as {}", state.name, name,
                                    entries->second[0].file, entries->second[1].file));
    }
    const Class& member = stored_class(read(entries->second.front().file), state.name, name);
    add_member(state, member);
    return &member;
  }

  std::vector<std::string> top_level_names() const {
    std::set<std::string> names;
    for (const auto& [name, definition] : top_level_) names.insert(name);
    for (const Root& root : roots_) {
      for (const auto& [name, entries] : root.index) names.insert(name);
    }
    return {names.begin(), names.end()};
  }

  std::vector<std::string> stored_names(const Class& package) {
    const auto known = packages_.find(&package);
    if (known == packages_.end()) return {};
    std::set<std::string> names;
    for (const auto& [name, member] : known->second.members) names.insert(name);
    for (const auto& [name, entries] : index_of(package, known->second)) {
      if (entries.front().version.empty()) names.insert(name);
    }
    return {names.begin(), names.end()};
  }

  std::optional<std::string> resolve_uri(std::string_view uri) {
    if (remove_scheme(uri, "file://")) return absolute_path(base::percent_decoded(uri));
    if (!remove_scheme(uri, "modelica:/")) return absolute_path(uri);
    while (uri.starts_with('/')) uri.remove_prefix(1);
    const std::string_view owner = uri.substr(0, uri.find('/'));
    const std::vector<std::string> parts = base::words_of(base::percent_decoded(owner), ".");
    const Class* top = parts.empty() ? nullptr : find_top_level(parts.front());
    if (top == nullptr) return std::nullopt;
    fs::path folder = fs::path(top->span.file->path()).parent_path();
    for (std::size_t i = 1; i < parts.size() && is_present(folder / parts[i]); ++i)
      folder /= parts[i];
    uri.remove_prefix(std::min(uri.size(), owner.size() + 1));
    return absolute_path(folder / base::percent_decoded(uri));
  }

 private:
  /// Looprig's own libraries serve every version that they have no release for. A neighbour is a
  /// folder that the user did not name, so a file there that turns out to be no library is passed
  /// over.
  enum class Role { own, library, neighbour };

  struct Root {
    LibraryIndex index;
    Role role;
  };

  struct Package {
    std::string name;
    std::optional<LibraryIndex> index;
    std::map<std::string, const Class*, std::less<>> members;
  };

  struct Use {
    std::string version;
    base::Span span;
  };

  void add_root(const fs::path& root, Role role) {
    const fs::path file = root.extension() == ".mo" ? root : root / "package.mo";
    if (!is_present(file)) {
      roots_.push_back({index_folder(root), role});
      return;
    }
    LibraryIndex index;
    for (const Element& element : read(file).definition.classes) index[element.name] = {{file, ""}};
    roots_.push_back({std::move(index), role});
    const fs::path folder = file.parent_path();
    neighbours_.push_back(
        {index_folder(file.filename() == "package.mo" ? parent_of(folder) : folder),
         Role::neighbour});
  }

  File& add_file(std::string path, std::string text) {
    File& file = files_.emplace_back(File{{std::move(path), std::move(text)}});
    file.definition = parse(file.source);
    return file;
  }

  const File& read(const fs::path& path) {
    const File*& known = files_by_path_[path.lexically_normal()];
    if (known != nullptr) return *known;
    File& file = add_file(path, base::read_text(path));
    if (path.filename() == "package.mo" && file.definition.classes.size() == 1) {
      file.definition.classes.front().definition->folder =
          path.has_parent_path() ? path.parent_path() : ".";
    }
    known = &file;
    return file;
  }

  static const LibraryIndex& index_of(const Class& package, Package& state) {
    if (!state.index)
      state.index = package.folder.empty() ? LibraryIndex{} : index_folder(package.folder);
    return *state.index;
  }

  void add_member(Package& package, const Class& member) {
    package.members[member.name] = &member;
    if (!member.folder.empty()) packages_[&member].name = package.name + "." + member.name;
  }

  void note_uses(const Class& user) {
    const Modification* uses = user.annotation.find("uses");
    if (uses == nullptr) return;
    for (const Argument& used : uses->arguments) {
      const std::string version = version_in(used.modification);
      if (!version.empty()) uses_.emplace(used.name.text(), Use{version, used.span});
    }
  }

  /// The package that a user's file says it is within.
  const Class& enclosing_package(const Name& within) {
    const Class* package = find_top_level(within.parts.front());
    for (std::size_t i = 1; package != nullptr && i < within.parts.size(); ++i) {
      const auto& elements = package->elements;
      const auto local = std::ranges::find(elements, within.parts[i], &Element::name);
      package = local != elements.end() ? local->definition.get()
                                        : find_stored(*package, within.parts[i]);
    }
    if (package == nullptr) {
      throw base::Error(
          "misplaced-class",
          fmt::format("this file is within {}, but there is no such package", within.text()),
          within.span)
          .help("give the package's library with --lib, or remove the 'within' line");
    }
    return *package;
  }

  /// Makes the classes of a user's file known.
  std::vector<Name> define(const File& file) {
    const Name within = file.definition.within.value_or(Name{});
    std::vector<Name> names;
    for (const Element& element : file.definition.classes) {
      const Class& definition = *element.definition;
      if (const Class* first = file.find(definition.name); first != &definition) {
        throw base::Error("duplicate-class", fmt::format("{} is defined twice", definition.name),
                          definition.span)
            .help(fmt::format("the first is on line {}", first->span.place().line));
      }
      note_uses(definition);
      if (within.empty()) {
        top_level_[definition.name] = &definition;
        packages_[&definition].name = definition.name;
      } else {
        Package& package = packages_[&enclosing_package(within)];
        package.name = within.text();
        add_member(package, definition);
      }
      names.push_back({within.parts, false, definition.span});
      names.back().parts.push_back(definition.name);
    }
    return names;
  }

  /// Every stored entry that may be the library `name`, best first.
  std::vector<const StoredEntry*> candidates(std::string_view name) {
    std::vector<const StoredEntry*> result;
    for (const std::vector<Root>* roots : {&roots_, &neighbours_}) {
      for (const Root& root : *roots) {
        const auto entries = root.index.find(name);
        if (entries == root.index.end()) continue;
        if (root.role == Role::own) {
          const auto use = uses_.extract(std::string(name));
          const auto release = std::ranges::find_if(entries->second, [&](const StoredEntry& entry) {
            return use && !entry.version.empty() &&
                   needs_no_conversion(stored_class(read(entry.file), "", name),
                                       use.mapped().version);
          });
          return {release != entries->second.end() ? &*release : &entries->second.front()};
        }
        if (root.role == Role::neighbour && !result.empty()) continue;
        for (const StoredEntry& entry : entries->second) {
          if (root.role != Role::neighbour || holds_library(entry, name)) result.push_back(&entry);
        }
      }
    }
    return result;
  }

  bool holds_library(const StoredEntry& entry, std::string_view name) {
    const File& file = read(entry.file);
    return file.within().empty() && file.definition.classes.size() == 1 &&
           file.find(name) != nullptr;
  }

  const Class* choose_library(std::string_view name) {
    const std::vector<const StoredEntry*> entries = candidates(name);
    if (entries.empty()) return nullptr;
    const auto open = [&](const StoredEntry* entry) {
      return &stored_class(read(entry->file), "", name);
    };
    const auto use = uses_.find(name);
    if (use == uses_.end()) return open(entries.front());
    const std::string& wanted = use->second.version;
    for (const StoredEntry* entry : entries) {
      if (same_release(
              entry->version.empty() ? version_in(open(entry)->annotation) : entry->version,
              wanted)) {
        return open(entry);
      }
    }
    for (const StoredEntry* entry : entries) {
      if (needs_no_conversion(*open(entry), wanted)) return open(entry);
    }
    const Class* library = open(entries.front());
    const std::string version = version_in(library->annotation);
    if (reporter_ && !version.empty()) {
      reporter_({base::Severity::warning,
                 "library-version",
                 fmt::format("{} {} is not among the libraries, so version {} is used", name,
                             wanted, version),
                 use->second.span.place(),
                 "",
                 {"give the folder that holds that version with --lib"}});
    }
    return library;
  }

  base::Reporter reporter_;
  std::vector<Root> roots_;
  std::vector<Root> neighbours_;
  std::deque<File> files_;
  std::unordered_map<std::string, const File*> files_by_path_;
  std::map<std::string, const Class*, std::less<>> top_level_;
  std::unordered_map<const Class*, Package> packages_;
  std::map<std::string, Use, std::less<>> uses_;
};

std::vector<std::string> library_roots(const std::vector<std::string>& requested) {
  std::vector<std::string> roots;
  if (const std::optional<std::string> own = base::library_folder()) roots.push_back(*own);
  for (const std::string& root : requested) {
    if (!is_present(root)) {
      throw base::Error("file-not-found",
                        fmt::format("the library folder {} does not exist", root));
    }
    roots.push_back(root);
  }
  for (std::string& root : search_path()) roots.push_back(std::move(root));
  return roots;
}

Loader::Loader(const std::vector<std::string>& roots, base::Reporter reporter)
    : implementation_(std::make_unique<Implementation>(roots, std::move(reporter))) {}

Loader::~Loader() = default;

std::vector<Name> Loader::load(const std::string& path) { return implementation_->load(path); }

std::vector<Name> Loader::load_text(std::string path, std::string text) {
  return implementation_->load_text(std::move(path), std::move(text));
}

const Class* Loader::find_top_level(std::string_view name) {
  return implementation_->find_top_level(name);
}

const Class* Loader::find_stored(const Class& package, std::string_view name) {
  return implementation_->find_stored(package, name);
}

std::vector<std::string> Loader::top_level_names() { return implementation_->top_level_names(); }

std::vector<std::string> Loader::stored_names(const Class& package) {
  return implementation_->stored_names(package);
}

std::optional<std::string> Loader::resolve_uri(std::string_view uri) {
  return implementation_->resolve_uri(uri);
}

}  // namespace looprig::modelica::syntax
