#include "harness/harness.hpp"
#include "ir/text.hpp"

namespace looprig::fuzz {

void fuzz_ir(std::string_view input) {
  const std::string printed = ir::print(ir::parse(input));
  std::string again;
  try {
    again = ir::print(ir::parse(printed));
  } catch (const base::Error& error) {
    require(false, std::string("a printed program parses: ") + error.what());
  }
  require(again == printed, "a printed program parses to itself");
}

}  // namespace looprig::fuzz
