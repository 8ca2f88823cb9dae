#pragma once

#include "rig/description.hpp"

namespace looprig::rig {

/// The annotations that carry what SSP has no words for.
constexpr const char* own_annotation = "org.looprig";
constexpr const char* osp_annotation = "com.opensimulationplatform";

/// An `.ssp` or `.ssd` file, or an unpacked package.
bool is_system(const std::string& path);

/// Reads one as a flat rig. The parts of nested systems are named
/// `system.component`. `variant` names another `.ssd` of a package. Throws `base::Error`.
Description read_system(const std::string& path, const std::string& variant,
                        std::shared_ptr<fmu::Session> session);

}  // namespace looprig::rig
