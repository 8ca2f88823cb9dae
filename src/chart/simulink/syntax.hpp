#pragma once

#include "chart/simulink/file.hpp"

namespace looprig::chart::simulink {

/// Sections may nest this deep.
constexpr int deepest_section = 1000;

/// The sections of brace syntax, as the children of an unnamed one.
Section parse_braces(const base::SourceFile& file, File::Storage& storage);

/// The root element of the XML document in the bytes [begin, end) of `file`.
Section parse_xml(const base::SourceFile& file, std::size_t begin, std::size_t end,
                  File::Storage& storage);

}  // namespace looprig::chart::simulink
