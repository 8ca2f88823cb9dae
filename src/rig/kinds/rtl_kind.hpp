#pragma once

#include <string>

#include "parts/rtl/synthesised.hpp"
#include "rig/kinds/kind.hpp"

namespace looprig::rig {

/// A design that `looprig synth` made, as a part with the model's own names and units. `file` is
/// its Verilog (`.v`) or VHDL (`.vhd`), and is not needed after the call. The part's parameters and
/// keys are not looked at. Builds are cached by the file's content.
Loaded load_synthesised(const Loading& loading, const rtl::Synthesised& design,
                        const std::string& file);

}  // namespace looprig::rig
