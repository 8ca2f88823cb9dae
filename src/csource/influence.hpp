#pragma once

#include <initializer_list>
#include <string_view>
#include <vector>

#include "csource/layout.hpp"

namespace looprig::csource {

/// For each of `unknowns`, the ascending positions among `knowns` of the cells on which it may
/// depend when the named routines run, in any order. Choices count, and so do discrete values.
std::vector<std::vector<std::uint32_t>> find_influences(
    const Layout& layout, std::initializer_list<std::string_view> routines,
    const std::vector<ir::Address>& knowns, const std::vector<ir::Address>& unknowns);

}  // namespace looprig::csource
