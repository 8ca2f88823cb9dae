#include "parts/systemc/wrapper.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>

#include "base/plain_source.hpp"
#include "base/suggest.hpp"
#include "base/words.hpp"
#include "parts/systemc/source_scan.hpp"
#include "sim/network.hpp"

namespace looprig::systemc {
namespace {

using digital::Sources;
using Words = std::vector<std::string>;

constexpr std::array<std::pair<const char*, std::string_view>, 4> runtime = {{
    {
        "protocol.hpp",
#include "protocol.inc"
    },
    {
        "bindings.hpp",
#include "bindings.inc"
    },
    {
        "bus.hpp",
#include "bus.inc"
    },
    {
        "host.hpp",
#include "host.inc"
    },
}};

/// Debian's kernel is built as C++17, and links with no other standard. A test bench's `sc_main`
/// may stay in the sources.
constexpr std::array compiler_options = {"-std=c++17",
                                         "-O1",
                                         "-w",
                                         "-ffp-contract=off",
                                         "-DSC_INCLUDE_DYNAMIC_PROCESSES",
                                         "-Dsc_main=unused_sc_main"};

class Build {
 public:
  Build(const Sources& sources, const Words& arguments)
      : sources_(sources), arguments_(arguments), workshop_(sources.place) {}

  /// The listing, a zero, and the program.
  foreign::Artefact run() && {
    for (const auto& [name, text] : runtime)
      workshop_.folder().write(fmt::format("looprig/{}", name), text);
    Words linking = {"-o", "model"};
    std::string top;
    for (const std::string& file : sources_.files) {
      const std::string unit = fmt::format("unit{}", linking.size());
      std::string text = include_line(file);
      workshop_.folder().write(unit + ".cpp", text);
      const Scan found = preprocess(unit);
      if (top.empty()) {
        top = choose_top(found);
        workshop_.folder().write(unit + ".cpp", text + elaboration(top, found));
      }
      compile({"-c", unit + ".cpp"});
      linking.push_back(unit + ".o");
    }
    linking.insert(linking.end(), {"-lsystemc", "-pthread"});
    workshop_.compile(linking);
    const base::Finished listed =
        workshop_.try_to_run({workshop_.path("model"), "--list", "listing"}, "libsystemc");
    if (listed.status != 0) throw workshop_.failure("SystemC", listed.output);
    made_.bytes = fmt::format("top {}\n{}", top, foreign::contents_of(workshop_.path("listing")));
    made_.bytes += '\0' + foreign::contents_of(workshop_.path("model"));
    return std::move(made_);
  }

 private:
  std::string include_line(const std::string& file) {
    folder_ = digital::folder_of(file);
    return fmt::format("#include \"{}\"\n",
                       digital::plain_file(file, sources_, workshop_.folder()));
  }

  void compile(Words words) const {
    words.insert(words.end(), compiler_options.begin(), compiler_options.end());
    words.insert(words.end(), {"-iquote", folder_});
    for (const std::string& define : sources_.defines) words.push_back("-D" + define);
    for (const std::string& given : sources_.include_folders) {
      const std::string folder = digital::absolute_path(given);
      const std::string copies = base::copy_of(folder, workshop_.folder());
      if (std::filesystem::exists(copies)) words.push_back("-I" + copies);
      words.push_back("-I" + folder);
    }
    workshop_.compile(words);
  }

  Scan preprocess(const std::string& unit) {
    try {
      compile({"-E", unit + ".cpp", "-o", unit + ".ii"});
    } catch (const base::Error& error) {
      const std::string& message = error.diagnostic().message;
      const bool lacks_kernel = message.ends_with("No such file or directory") &&
                                (message.find(" systemc") != std::string::npos ||
                                 message.find(" tlm") != std::string::npos);
      if (!lacks_kernel) throw;
      throw base::Error("missing-tool", "this part needs SystemC, whose headers are not there",
                        sources_.place)
          .help("install the package libsystemc-dev");
    }
    Scan found = scan(foreign::contents_of(workshop_.path(unit + ".ii")));
    for (const std::string& read : found.files) {
      const std::string file = base::with_originals(read, workshop_.folder());
      if (!file.starts_with(workshop_.folder().path())) made_.add_input(file);
    }
    return found;
  }

  std::string choose_top(const Scan& found) const {
    const std::string& named = sources_.top;
    if (named.empty() && found.modules.size() == 1) return found.modules.front();
    if (named.empty()) {
      throw base::Error("no-model",
                        found.modules.empty()
                            ? "the source holds no module"
                            : "the top module could be " + sim::list_names(found.modules),
                        sources_.place)
          .help("name it with the key `model`, or with --model");
    }
    if (named.find_first_of(":<") != std::string::npos ||
        std::ranges::count(found.names, named) > 0)
      return named;
    throw base::with_suggestion({"no-model", "there is no module " + named, sources_.place}, named,
                                found.modules);
  }

  /// C++ cannot list a class's members, and a port need not know its own name. So the compiler is
  /// asked about every identifier of the source, whether the top module has such a member.
  std::string elaboration(const std::string& top, const Scan& found) const {
    std::string arguments;
    for (const std::string& argument : arguments_) arguments += ", " + argument;
    std::string text = fmt::format(
        "#include \"looprig/host.hpp\"\n"
        "auto* looprig_make_top() {{\n  using namespace sc_core;\n  return new {}(\"top\"{});\n}}\n"
        "void looprig::systemc::elaborate(Bindings& all) {{\n  auto& top = *looprig_make_top();\n",
        top, arguments);
    for (const std::string& name : found.names)
      text += fmt::format("#ifndef {0}\nLOOPRIG_PROBE({0})\n#endif\n", name);
    return text + "}\n";
  }

  const Sources& sources_;
  const Words& arguments_;
  digital::Workshop workshop_;
  std::string folder_;  ///< Of the file that is being compiled.
  foreign::Artefact made_;
};

}  // namespace

Wrapped wrap(Sources sources, const Words& arguments) {
  sources.parameters.clear();
  base::Hasher recipe;
  for (const auto& [name, text] : runtime) recipe.add(text);
  for (const char* option : compiler_options) recipe.add(option);
  for (const std::string& argument : arguments) recipe.add(argument);
  const std::string bytes =
      digital::cached_build(sources, recipe, [&] { return Build(sources, arguments).run(); });

  const std::string_view listing(bytes.c_str());
  Wrapped model;
  model.pins = digital::parse_pins(listing);
  model.program = bytes.substr(listing.size() + 1);
  for (const std::string& line : base::lines_of(listing)) {
    const std::string rest = line.substr(line.find(' ') + 1);
    if (line.starts_with("top ")) model.top = rest;
    if (line.starts_with("resolution ")) model.resolution = std::strtod(rest.c_str(), nullptr);
    if (line.starts_with("parameter "))
      model.parameters[rest.substr(rest.find(' ') + 1)] = rest.substr(0, rest.find(' '));
    if (line.starts_with("unsupported ") ||
        (line.starts_with("socket ") && std::exchange(model.is_target, true))) {
      throw base::Error("unsupported",
                        fmt::format("a rig cannot bind the port {} of {}", rest, model.top),
                        sources.place)
          .help(
              "a top module has sc_in and sc_out of numbers up to 64 bits, and at most one TLM-2.0 "
              "target socket");
    }
  }
  return model;
}

std::string install(std::string_view program, const base::TemporaryFolder& folder) {
  std::string path = folder.write("model", program);
  std::error_code ignored;
  std::filesystem::permissions(path, std::filesystem::perms::owner_all, ignored);
  return path;
}

}  // namespace looprig::systemc
