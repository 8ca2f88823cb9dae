#include "base/text_file.hpp"
#include "harness/programs.hpp"
#include "logic/readers.hpp"

namespace looprig::fuzz {

void fuzz_bench(std::string_view input) {
  const base::SourceFile file("in.bench", base::decode_text(std::string(input), "in.bench"));
  require_valid(logic::parse_bench(file, {}, examine));
}

}  // namespace looprig::fuzz
