#include "base/text_file.hpp"
#include "harness/tables.hpp"

namespace looprig::fuzz {

void fuzz_vcd(std::string_view input) {
  require_valid(results::parse_vcd(base::decode_text(std::string(input), "in.vcd"), "in.vcd"));
}

}  // namespace looprig::fuzz
