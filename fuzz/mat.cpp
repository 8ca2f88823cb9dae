#include "harness/tables.hpp"

namespace looprig::fuzz {

void fuzz_mat(std::string_view input) { require_valid(results::parse_mat(input, "in.mat")); }

}  // namespace looprig::fuzz
