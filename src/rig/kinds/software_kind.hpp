#pragma once

#include "parts/software/program.hpp"
#include "rig/description.hpp"

/// The keys of a software part, for those who want its source and not a running part.
namespace looprig::rig {

software::Sources software_sources(const PartDescription& part);

/// The period and the offset of an entry of the key `steps`, in seconds.
std::pair<double, double> timing_of(const Option& step);

}  // namespace looprig::rig
