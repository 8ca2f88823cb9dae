#include "base/text_file.hpp"
#include "harness/tables.hpp"

namespace looprig::fuzz {

void fuzz_csv(std::string_view input) {
  std::string text = base::decode_text(std::string(input), "in.csv");
  require(text.find_first_of(std::string_view("\r\0", 2)) == std::string::npos,
          "decoded text has plain line ends and no zero");
  require_valid(results::parse_csv(std::move(text), "in.csv"));
}

}  // namespace looprig::fuzz
