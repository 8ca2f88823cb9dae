#include "parts/rtl/verilator_build.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/plain_source.hpp"
#include "base/words.hpp"
#include "parts/rtl/verilator_ports.hpp"
#include "sim/network.hpp"

namespace looprig::rtl {
namespace {

using digital::Sources;
using digital::Workshop;
using foreign::contents_of;
using Words = std::vector<std::string>;

constexpr std::string_view model_header =
#include "model.inc"
    ;
constexpr std::string_view model_source =
#include "verilated_model.inc"
    ;

/// Standard output may be carrying a result, so the design prints to standard error.
constexpr std::string_view prelude = R"(#include <cstdio>
#define VL_USER_FINISH
#define VL_USER_STOP
#define VL_USER_FATAL
#define VL_USER_WARN
#define VL_TIME_CONTEXT
#define VL_PRINTF(...) std::fprintf(stderr, __VA_ARGS__)
)";
constexpr std::string_view library_source = R"(#include "verilated.cpp"
#include "verilated_save.cpp"
#include "verilated_threads.cpp"
)";

constexpr std::string_view links = "looprig-links/";

constexpr std::array verilator_options = {"--no-timing",
                                          "--assert",
                                          "-Wno-fatal",
                                          "-Wno-lint",
                                          "-Wno-style",
                                          "-O3",
                                          "--x-assign",
                                          "0",
                                          "--x-initial",
                                          "0",
                                          "--timescale",
                                          "1ns/1ps",
                                          "--quiet-exit",
                                          "--prefix",
                                          "Design",
                                          "--Mdir",
                                          "."};
constexpr std::array compiler_options = {
    "-std=c++17", "-fPIC", "-w", "-fvisibility=hidden", "-fno-gnu-unique", "-ffp-contract=off"};

template <typename More>
Words joined(Words words, const More& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

/// Anything that is no Verilog number is a string.
std::string literal_of(const std::string& value) {
  if (value == "true" || value == "false") return value == "true" ? "1" : "0";
  char* end = nullptr;
  std::strtod(value.c_str(), &end);
  const bool is_number = !value.empty() && (*end == '\0' || *end == '\'');
  return is_number || value.starts_with('"') ? value : '"' + value + '"';
}

std::string visitor(const char* name, const Words& members) {
  std::string text =
      fmt::format("template <typename Visit>\nvoid {}(Design& design, Visit visit) {{\n", name);
  for (std::size_t pin = 0; pin < members.size(); ++pin) {
    text += fmt::format("  visit({}, design.{});\n", pin, members[pin]);
  }
  return text + "}\n";
}

class Build {
 public:
  explicit Build(const Sources& sources) : sources_(sources), workshop_(sources.place) {}

  /// The description, a zero, and the shared object.
  foreign::Artefact run() && {
    translate();
    const VerilogPorts ports = read_ports(contents_of(workshop_.path("ports.xml")),
                                          contents_of(workshop_.path("Design.h")), sources_.place);
    if (!ports.left_out.empty()) {
      notes_ += fmt::format("warning the rig cannot see {}: a signal has at most 64 bits\n",
                            sim::list_names(ports.left_out));
    }
    const Words root =
        base::lines_of(workshop_.run({"verilator", "--getenv", "VERILATOR_ROOT"}, "verilator"));
    headers_ = (root.empty() ? "" : root.front()) + "/include";
    workshop_.folder().write("library.o", library());
    workshop_.folder().write("model.hpp", model_header);
    compile("unit", unit(ports), "-O2");
    workshop_.compile(
        {"-shared", "-Wl,-z,defs", "-o", "design.so", "unit.o", "library.o", "-pthread"});

    foreign::Artefact made = {fmt::format("top {}\n{}{}{}", ports.top, can_save_ ? "savable\n" : "",
                                          notes_, to_text(ports.pins))};
    made.bytes += '\0' + contents_of(workshop_.path("design.so"));
    note_inputs(made);
    return made;
  }

 private:
  /// Verilator ends a name at a space when it reports on it, and expands variables in one, so such
  /// a file or folder gets a link. Its name is relative, since the workshop's own path may hold a
  /// space too.
  std::string without_spaces(const std::filesystem::path& path) const {
    if (path.string().find_first_of(" $\"\\\n") == std::string::npos) return path;
    std::string link = fmt::format("{}{}", links, base::content_hash(path.string()));
    std::error_code ignored;
    if (is_regular_file(path, ignored)) link += path.extension();
    std::filesystem::create_directory(workshop_.path(std::string(links)), ignored);
    std::filesystem::create_symlink(path, workshop_.path(link), ignored);
    return link;
  }

  std::string with_whole_links(std::string text) const {
    const std::string folder = workshop_.path("");
    for (auto at = text.find(links); at != std::string::npos;
         at = text.find(links, at + folder.size() + 1))
      text.insert(at, folder);
    return text;
  }

  base::Finished try_to_verilate(const Words& options) const {
    base::Finished finished = workshop_.try_to_run(joined(command(), options), "verilator");
    finished.output = with_whole_links(std::move(finished.output));
    return finished;
  }

  std::string run_verilator(const Words& options) const {
    base::Finished finished = try_to_verilate(options);
    if (finished.status != 0) throw workshop_.failure("verilator", finished.output);
    return std::move(finished.output);
  }

  Words command() const {
    Words words = joined({"verilator"}, verilator_options);
    if (!sources_.top.empty()) words.insert(words.end(), {"--top-module", sources_.top});
    for (const std::string& define : sources_.defines) words.push_back("-D" + define);
    for (const auto& [name, value] : sources_.parameters) {
      words.push_back(fmt::format("-G{}={}", name, literal_of(value)));
    }
    Words folders;
    for (const std::string& folder : sources_.include_folders)
      folders.push_back(digital::absolute_path(folder));
    for (const std::string& file : sources_.files) {
      const std::filesystem::path plain = digital::plain_file(file, sources_, workshop_.folder());
      // By its folder's link it keeps its name, by which other modules may find it.
      words.push_back(plain.filename().string().find(' ') != std::string::npos
                          ? without_spaces(plain)
                          : without_spaces(plain.parent_path()) + "/" + plain.filename().string());
      folders.push_back(digital::folder_of(file));
    }
    for (const std::string& folder : folders) {
      const std::string copies = base::copy_of(folder, workshop_.folder());
      if (std::filesystem::exists(copies))
        words.insert(words.end(), {"-y", without_spaces(copies)});
      words.insert(words.end(), {"-y", without_spaces(folder)});
    }
    return words;
  }

  void translate() {
    base::Finished finished = try_to_verilate({"--cc", "--savable"});
    can_save_ = finished.status == 0;
    // Some constructs cannot be saved, and any other fault shows again.
    if (!can_save_) finished.output = run_verilator({"--cc"});
    for (const std::string& line : base::lines_of(finished.output)) review(line);
    listing_ = with_whole_links(contents_of(workshop_.path("Design__verFiles.dat")));
    run_verilator({"--xml-only", "--no-MMD", "--xml-output", "ports.xml"});
  }

  /// Some of Verilator's warnings mean that it would simulate another design than was written.
  void review(const std::string& line) {
    const std::string text = line.substr(std::min(line.find(' ') + 1, line.size()));
    if (line.starts_with("%Warning-MULTITOP")) {
      throw base::Error("no-model", "several modules could be the top one", sources_.place)
          .help("name one with the key `model`, or with --model");
    }
    if (line.starts_with("%Warning-STMTDLY")) {
      throw base::Error("unsupported",
                        "a statement waits for a time, but a design in a rig has only its clock",
                        workshop_.failure("verilator", text).diagnostic().place);
    }
    if (line.starts_with("%Warning-ASSIGNDLY") && notes_.empty()) {
      notes_ += fmt::format("warning delays of assignments are ignored, first in line {}\n",
                            workshop_.failure("verilator", text).diagnostic().place.line);
    }
  }

  void compile(const std::string& name, const std::string& text, const char* level) const {
    workshop_.folder().write(name + ".cpp", std::string(prelude) + text);
    workshop_.compile(
        joined({"-c", name + ".cpp", level, "-isystem", headers_, "-isystem", headers_ + "/vltstd"},
               compiler_options));
  }

  /// Verilator's run-time library, which takes longer to compile than most designs.
  std::string library() const {
    const Sources version = {{headers_ + "/verilated_config.h"}};
    return digital::cached_build(version, base::Hasher().add(prelude).add(library_source), [&] {
      compile("library", std::string(library_source), "-O1");
      return foreign::Artefact{contents_of(workshop_.path("library.o"))};
    });
  }

  std::string unit(const VerilogPorts& ports) const {
    Words files;
    for (const auto& entry : std::filesystem::directory_iterator(workshop_.folder().path())) {
      const std::string name = entry.path().filename();
      if (name.starts_with("Design") && name.ends_with(".cpp")) files.push_back(name);
    }
    std::ranges::sort(files);
    std::string text;
    bool uses_time = false;
    for (const std::string& file : files) {
      text += fmt::format("#include \"{}\"\n", file);
      uses_time |= contents_of(workshop_.path(file)).find("VL_TIME") != std::string::npos;
    }
    text += fmt::format(
        "#define LOOPRIG_SAVABLE {:d}\nconstexpr bool uses_time = {};\n"
        "constexpr std::size_t output_count = {};\n",
        can_save_, uses_time, ports.output_members.size());
    workshop_.folder().write("verilated_model.hpp", model_source);
    return text + visitor("each_input", ports.input_members) +
           visitor("each_output", ports.output_members) + "#include \"verilated_model.hpp\"\n";
  }

  /// Verilator lists each file that it read on a line `S ... "path"`.
  void note_inputs(foreign::Artefact& made) const {
    for (const std::string& line : base::lines_of(listing_)) {
      const std::size_t quote = line.find('"');
      if (!line.starts_with("S ") || quote == std::string::npos) continue;
      const std::string written = line.substr(quote + 1, line.size() - quote - 2);
      const std::string path =
          base::with_originals(digital::absolute_path(written), workshop_.folder());
      const bool is_users = written.starts_with('/') && !path.ends_with("/verilator_bin") &&
                            !path.starts_with(workshop_.folder().path());
      if (is_users) made.add_input(path);
    }
  }

  const Sources& sources_;
  Workshop workshop_;
  bool can_save_ = false;
  std::string notes_;
  std::string listing_;
  std::string headers_;
};

}  // namespace

Verilated verilate(const Sources& sources) {
  base::Hasher recipe;
  recipe.add(prelude).add(model_header).add(model_source);
  for (const std::string& option : joined(joined({}, verilator_options), compiler_options)) {
    recipe.add(option);
  }
  const std::string bytes =
      digital::cached_build(sources, recipe, [&] { return Build(sources).run(); });
  const std::string_view description(bytes.c_str());
  Verilated design;
  design.pins = digital::parse_pins(description);
  design.shared_object = bytes.substr(description.size() + 1);
  for (const std::string& line : base::lines_of(description)) {
    const std::string rest = line.substr(line.find(' ') + 1);
    if (line.starts_with("top ")) design.top = rest;
    if (line.starts_with("warning ")) design.warnings.push_back(rest);
    design.can_save |= line == "savable";
  }
  return design;
}

}  // namespace looprig::rtl
