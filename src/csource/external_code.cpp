#include "csource/external_code.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/plain_source.hpp"
#include "csource/external_calls.hpp"
#include "csource/runtime.hpp"
#include "foreign/libraries.hpp"
#include "foreign/objects.hpp"
#include "foreign/sources.hpp"
#include "foreign/symbols.hpp"

namespace looprig::csource {
namespace {

namespace fs = std::filesystem;
using foreign::add_once;
using foreign::Import;

std::string normal(const std::string& path) {
  std::string text = fs::absolute(path).lexically_normal().string();
  if (text.size() > 1 && text.ends_with('/')) text.pop_back();
  return text;
}

bool lies_in(const std::string& path, const std::string& folder) {
  return path.starts_with(folder + '/');
}

/// The handle of the maths library also finds what is in the C library.
bool is_standard(const std::string& symbol) {
  void* maths = dlopen("libm.so.6", RTLD_LAZY);
  if (maths == nullptr) return false;
  const bool is_found = dlsym(maths, symbol.c_str()) != nullptr;
  dlclose(maths);
  return is_found;
}

class Gathering {
 public:
  explicit Gathering(const Layout& layout)
      : layout_(layout),
        first_(layout.program.externals[layout.externals.front()]),
        compiler_(base::Cache::of_user(), first_.place) {}

  ExternalCode run() && {
    std::vector<std::string> source_folders;
    for (const std::uint32_t number : layout_.externals) {
      const ir::External& external = layout_.program.externals[number];
      externals_[number] = &external;
      for (const std::string& folder : external.source_folders) add_once(source_folders, folder);
      for (const std::string& folder : external.include_folders) add_once(folders_, normal(folder));
      for (const std::string& name : external.libraries)
        add_once(code_.macros, foreign::availability_macro(name));
    }
    foreign::Sources sources(source_folders);
    for (const std::string& folder : sources.header_folders()) add_once(folders_, normal(folder));
    add_utilities();
    add_wrappers();
    for (std::vector<Import> imports = lacking(); !imports.empty(); imports = lacking()) {
      const std::size_t before = code_.objects.size();
      for (const Import& import : imports) add_definition(sources, import.name);
      if (code_.objects.size() == before && !add_libraries(imports)) stand_in_for(imports);
    }
    copy_inputs();
    return std::move(code_);
  }

 private:
  std::vector<std::string> options() const {
    std::vector<std::string> options;
    for (const std::string& folder : folders_) options.push_back("-I" + folder);
    for (const std::string& macro : code_.macros) options.push_back("-D" + macro + "=1");
    return options;
  }

  void add_own(const std::string& name, std::string text, foreign::Artefact object) {
    code_.sources.push_back("external/" + name);
    code_.files.push_back({code_.sources.back(), std::move(text)});
    code_.objects.push_back(std::move(object));
  }

  void add_utilities() {
    const std::string header(runtime_file("external_call.h"));
    const std::string text(runtime_file("utilities.c"));
    const std::string_view line = "#include \"../runtime/external_call.h\"\n";
    std::optional<foreign::Artefact> object =
        compiler_.compile_text(std::string(text).replace(text.find(line), line.size(), header), {});
    if (!object) throw foreign::does_not_compile(first_, compiler_.output());
    code_.files.push_back({"runtime/external_call.h", header});
    add_own("looprig_utilities.c", text, std::move(*object));
  }

  void add_wrappers() {
    const auto symbol_of = [&](std::size_t number) { return wrapper_symbol(layout_, number); };
    for (foreign::Unit& unit : foreign::compile_wrappers(compiler_, externals_, symbol_of))
      add_own(symbol_of(unit.first_number) + ".c", std::move(unit.text), std::move(unit.object));
  }

  std::vector<Import> lacking() {
    std::vector<std::string> paths;
    for (const ExternalCode::Library& library : code_.libraries) {
      if (library.is_archive) paths.push_back(library.path);
    }
    const std::optional<foreign::Artefact> linked =
        compiler_.link(code_.objects, paths, layout_.identifier + "_external_*");
    if (!linked) {
      throw foreign::with_output(
          {"external-compile", "the external C code does not link", first_.place},
          compiler_.output());
    }
    std::vector<Import> imports = foreign::imports_of(linked->bytes);
    std::erase_if(imports, [&](const Import& import) {
      return shared_symbols_.contains(import.name) || is_standard(import.name);
    });
    return imports;
  }

  void add_definition(foreign::Sources& sources, const std::string& symbol) {
    for (const foreign::Artefact& object : code_.objects) {
      if (foreign::defines(object.bytes, symbol)) return;
    }
    for (const std::string& path : sources.candidates_for(symbol)) {
      if (compiled_.contains(normal(path))) continue;
      std::optional<foreign::Artefact> object = compiler_.compile_file(path, options());
      if (!object || !foreign::defines(object->bytes, symbol)) continue;
      code_.objects.push_back(std::move(*object));
      compiled_.insert(normal(path));
      compiled_symbols_.push_back(symbol);
      return;
    }
  }

  void add_library(const std::string& path, bool is_archive) {
    if (std::ranges::count(code_.libraries, path, &ExternalCode::Library::path) > 0) return;
    bool is_installed = true;
    for (const std::uint32_t number : layout_.externals) {
      const ir::External& external = layout_.program.externals[number];
      for (const std::string& folder : external.library_folders) {
        is_installed = is_installed && !lies_in(normal(path), normal(folder));
      }
      is_installed = is_installed && std::ranges::count(external.libraries, path) == 0;
    }
    code_.libraries.push_back({path, is_archive, is_installed});
  }

  /// Whether they define any of the symbols.
  bool add_libraries(const std::vector<Import>& imports) {
    foreign::Libraries libraries;
    for (const std::uint32_t number : layout_.externals)
      libraries.add(layout_.program.externals[number]);
    const std::size_t before = shared_symbols_.size();
    for (const Import& import : imports) {
      Dl_info found = {};
      const void* address = libraries.find(import.name);
      if (address == nullptr || dladdr(address, &found) == 0) continue;
      add_library(found.dli_fname, false);
      shared_symbols_.insert(import.name);
    }
    if (shared_symbols_.size() > before) return true;
    std::vector<std::string> archives = libraries.archives();
    for (const std::string& name : libraries.missing()) {
      if (const auto archive = compiler_.system_archive(name)) archives.push_back(*archive);
    }
    std::erase_if(archives, [&](const std::string& path) { return is_built_from_sources(path); });
    return add_archives(archives, imports);
  }

  /// What only such an archive has is optional, and taking it would tie the export to this machine.
  bool is_built_from_sources(const std::string& archive) const {
    const std::string bytes = foreign::contents_of(archive);
    return std::ranges::any_of(compiled_symbols_, [&](const std::string& symbol) {
      return bytes.find('\0' + symbol + '\0') != std::string::npos;
    });
  }

  bool add_archives(const std::vector<std::string>& archives, const std::vector<Import>& imports) {
    const auto linked = compiler_.link(code_.objects, archives, layout_.identifier + "_external_*");
    if (!linked) return false;
    const std::vector<Import> left = foreign::imports_of(linked->bytes);
    const bool helps = std::ranges::any_of(imports, [&](const Import& import) {
      return std::ranges::count(left, import.name, &Import::name) == 0;
    });
    for (std::size_t i = 0; helps && i < archives.size(); ++i) add_library(archives[i], true);
    return helps;
  }

  void stand_in_for(const std::vector<Import>& imports) {
    foreign::Unit unit = foreign::compile_stand_ins(compiler_, externals_, imports);
    add_own(fmt::format("{}_missing_{}.c", layout_.identifier, code_.objects.size()),
            std::move(unit.text), std::move(unit.object));
  }

  /// The files keep their places relative to each other, so that their includes still work.
  void copy_inputs() {
    std::set<std::string> paths;
    for (const foreign::Artefact& object : code_.objects) {
      for (const auto& input : object.inputs) paths.insert(normal(input.first));
    }
    std::erase_if(folders_, [&](const std::string& folder) {
      return std::ranges::none_of(paths,
                                  [&](const std::string& path) { return lies_in(path, folder); });
    });
    std::string root = paths.empty() ? "" : *paths.begin();
    const auto widen = [&](const std::string& path) {
      while (!lies_in(path, root)) root.erase(root.rfind('/'));
    };
    for (const std::string& path : paths) widen(path);
    for (const std::string& folder : folders_) widen(folder + '/');
    const auto copied = [&](const std::string& path) {
      return "external" + path.substr(root.size());
    };
    code_.include_folders = {"external"};
    for (const std::string& folder : folders_) add_once(code_.include_folders, copied(folder));
    for (const std::string& path : paths)
      code_.files.push_back({copied(path), base::plain_bytes(foreign::contents_of(path))});
    for (const std::string& path : compiled_) code_.sources.push_back(copied(path));
    if (!paths.contains(root + "/ModelicaUtilities.h")) {
      code_.files.push_back(
          {"external/ModelicaUtilities.h", std::string(runtime_file("ModelicaUtilities.h"))});
    }
    if (compiled_.empty()) code_.macros.clear();
  }

  const Layout& layout_;
  const ir::External& first_;
  foreign::NumberedExternals externals_;
  foreign::CCompiler compiler_;
  ExternalCode code_;
  std::vector<std::string> folders_;
  std::set<std::string> compiled_;
  std::vector<std::string> compiled_symbols_;
  std::set<std::string> shared_symbols_;
};

}  // namespace

ExternalCode gather_external_code(const Layout& layout) {
  return layout.externals.empty() ? ExternalCode{} : Gathering(layout).run();
}

}  // namespace looprig::csource
