#include "fmi/headers.hpp"

#include <array>

namespace looprig::fmi {

std::vector<Header> c_headers(int version) {
  static constexpr std::array all = {
#include "headers.inc"
  };
  std::vector<Header> chosen;
  for (const Header& header : all) {
    const int own = header.name.starts_with("fmi3") ? 3 : header.name.starts_with("fmi2") ? 2 : 1;
    if (own == version) chosen.push_back(header);
  }
  return chosen;
}

}  // namespace looprig::fmi
