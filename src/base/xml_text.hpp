#pragma once

#include <string>
#include <string_view>

namespace looprig::base {

/// `text` with a blank for each character that XML 1.0 cannot hold, even as a reference, and for
/// each byte that is no UTF-8. Escaping the rest is left to the XML library.
std::string xml_text(std::string_view text);

}  // namespace looprig::base
