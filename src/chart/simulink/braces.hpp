#pragma once

#include "chart/simulink/file.hpp"

namespace looprig::chart::simulink {

/// The sections of an `.mdl` file's brace syntax, as the children of an unnamed one.
Section parse_braces(const base::SourceFile& file, tree::Storage& storage);

}  // namespace looprig::chart::simulink
