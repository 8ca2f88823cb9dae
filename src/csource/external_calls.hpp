#pragma once

#include <string>

#include "csource/layout.hpp"

namespace looprig::csource {

/// The function that routines call for this external. It converts the arguments, catches
/// `ModelicaError`, and calls the wrapper.
std::string external_call(const Layout& layout, std::uint32_t external);

/// The function, compiled with the external's `Include` text, that has a plain C signature.
std::string wrapper_symbol(const Layout& layout, std::uint32_t external);

}  // namespace looprig::csource
