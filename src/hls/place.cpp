#include "hls/place.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "base/diagnostic.hpp"
#include "base/process.hpp"
#include "base/text_file.hpp"
#include "hls/circuit/interface.hpp"
#include "hls/device.hpp"
#include "hls/files.hpp"
#include "hls/floorplan.hpp"

namespace looprig::hls {
namespace {

namespace fs = std::filesystem;

struct Tool {
  std::string program;
  std::string version;
};

/// The PyPI build comes first, as it is far newer than Debian's.
Tool find_tool(const std::string& name) {
  for (const std::string& program : {"yowasp-" + name, name}) {
    const auto asked = base::run_process({program, "--version"});
    if (!asked || asked->status != 0) continue;
    std::istringstream lines(asked->output);
    std::string version;
    for (std::string line; std::getline(lines, line);) {
      if (!line.empty()) version = line;
    }
    constexpr std::string_view marker = "(Version ";
    const std::size_t inner = version.find(marker);
    if (inner != std::string::npos) version.erase(0, inner + marker.size());
    return {program, version.substr(0, std::min(version.find(" ("), version.find(')')))};
  }
  throw base::Error("missing-tool", fmt::format("neither yowasp-{0} nor {0} is on the PATH", name))
      .help(fmt::format("pipx install yowasp-{0}, or install the package {0}", name));
}

/// The PyPI builds see only files near their working folder, so the tools run in `folder`.
void run(const Tool& tool, std::vector<std::string> arguments, const fs::path& folder,
         const std::string& log) {
  arguments.insert(arguments.begin(), {tool.program, "-q", "-l", log});
  const auto finished = base::run_process(arguments, folder.string());
  if (finished && finished->status == 0) return;
  std::string reason =
      finished ? fmt::format("its status was {}", finished->status) : "it did not start";
  if (const std::size_t at = finished ? finished->output.find("ERROR") : std::string::npos;
      at != std::string::npos) {
    reason = finished->output.substr(at, finished->output.find('\n', at) - at);
  }
  throw base::Error("place-failed", fmt::format("{} failed: {}", tool.program, reason))
      .help("see " + (folder / log).string())
      .during_run();
}

/// The number after the last `label` of a log and the colon that follows it.
double figure(const std::string& log, std::string_view label, const fs::path& path) {
  const std::size_t at = log.rfind(label);
  const std::size_t colon = at == std::string::npos ? at : log.find(':', at);
  if (colon == std::string::npos) {
    throw base::Error("place-failed",
                      fmt::format("{} has no figure for '{}'", path.string(), label))
        .during_run();
  }
  return std::strtod(log.c_str() + colon + 1, nullptr);
}

/// Yosys has printed both `TYPE COUNT` and `COUNT TYPE`.
Area count_cells(const std::string& statistics) {
  Area area;
  std::istringstream lines(statistics);
  for (std::string line; std::getline(lines, line);) {
    std::string type;
    std::string count;
    std::istringstream(line) >> type >> count;
    if (std::atoi(type.c_str()) > 0) std::swap(type, count);
    const int cells = std::atoi(count.c_str());
    if (type.starts_with("LUT") || type.starts_with("SRL") || type == "INV") area.luts += cells;
    if (type.starts_with("FD")) area.flip_flops += cells;
    if (type.starts_with("DSP48")) area.multipliers += cells;
    if (type.starts_with("RAMB")) area.block_rams += type.starts_with("RAMB36") ? 2 * cells : cells;
  }
  return area;
}

void require_target(const Design& design, Target target) {
  if (design.options.target == target) return;
  throw base::Error("hardware-option",
                    fmt::format("a design for {} cannot be placed on {}",
                                name_of(design.options.target), name_of(target)));
}

}  // namespace

Routed place_ecp5(const Design& design, const std::string& folder, int seed) {
  require_target(design, Target::ecp5);
  const Tool yosys = find_tool("yosys");
  const Tool nextpnr = find_tool("nextpnr-ecp5");
  const fs::path work = fs::path(folder) / "place";
  run(yosys, {"-s", "ecp5.ys"}, work, "yosys.log");
  const std::string mapped = base::read_bytes((work / "ecp5.json").string());
  write({{"ecp5.json", with_placed_multipliers(mapped, stem_of(design) + "_pins", seed)}},
        work.string());
  run(nextpnr,
      {"--85k", "--package", "CABGA381", "--speed", "6", "--json", "ecp5.json", "--freq",
       fmt::format("{:g}", design.options.clock / 1e6), "--timing-allow-fail", "--seed",
       std::to_string(seed)},
      work, "nextpnr.log");

  const fs::path path = work / "nextpnr.log";
  const std::string log = base::read_bytes(path.string());
  const auto count = [&](std::string_view cell) {
    return static_cast<int>(figure(log, cell, path));
  };
  Routed routed;
  routed.mapped = {
      std::string(device_of(Target::ecp5).name) + "-6",
      {count(" TRELLIS_COMB:"), count(" TRELLIS_FF:"), count(" MULT18X18D:"), count(" DP16KD:")},
      yosys.version + ", " + nextpnr.version};
  // The log has the placer's estimate first, and the router's result last.
  routed.clock = 1e6 * figure(log, "Max frequency for clock", path);
  routed.ns_per_step = design.cycles_per_step / routed.clock * 1e9;
  routed.meets_clock = routed.clock >= design.options.clock;
  return routed;
}

Mapped map_xilinx(const Design& design, const std::string& folder) {
  require_target(design, Target::xilinx);
  const Tool yosys = find_tool("yosys");
  const fs::path work = fs::path(folder) / "place";
  run(yosys, {"-s", "xilinx.ys"}, work, "yosys.log");
  return {std::string(device_of(Target::xilinx).name),
          count_cells(base::read_bytes((work / "cells.txt").string())), yosys.version};
}

}  // namespace looprig::hls
