#include "chart/lower/lower.hpp"
#include "chart/read.hpp"
#include "harness/programs.hpp"

namespace looprig::fuzz {

void fuzz_scxml(std::string_view input) {
  [[maybe_unused]] static const std::string script = scratch_file("script.js", "var shared = 1;");
  if (may_leave_folder(input, "src")) return;
  const chart::Chart chart = chart::read_scxml(scratch_file("in.scxml", input), {.warn = examine});
  require_valid(chart::lower(chart).program);
}

}  // namespace looprig::fuzz
