#include "chart/lower/lower.hpp"
#include "chart/read.hpp"
#include "chart/simulink/file.hpp"
#include "harness/programs.hpp"
#include "logic/readers.hpp"

namespace looprig::fuzz {

void fuzz_simulink(std::string_view input) {
  const std::string path = scratch_file("in.mdl", input);
  const chart::simulink::File file(path);
  if (file.root().child("Stateflow") != nullptr) {
    require_valid(chart::lower(chart::read_stateflow(path, {.warn = examine})).program);
  } else {
    logic::solver_number(file, "StopTime");
    require_valid(logic::read_blocks(file));
  }
}

}  // namespace looprig::fuzz
