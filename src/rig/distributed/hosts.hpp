#pragma once

#include <string>
#include <vector>

namespace looprig::rig {

/// The machine of each slot of a host file, whose lines are `NAME` or `NAME slots=N`. Throws
/// `base::Error`.
std::vector<std::string> read_slots(const std::string& path);

/// Likewise, but this machine comes first, and is added if the file does not name it, because the
/// root writes the results here.
std::vector<std::string> read_hosts(const std::string& path);

}  // namespace looprig::rig
