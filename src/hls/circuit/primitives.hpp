#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "fixedpoint/netlist.hpp"
#include "hls/device.hpp"
#include "hls/rtl/builder.hpp"

namespace looprig::hls {

/// What the RTL calls a cell's result: the user's name or a word for the operation, and its number.
std::string net_name(const fixedpoint::Cell& cell, fixedpoint::Wire wire);

/// Spells a netlist's primitives in one module.
class Primitives {
 public:
  Primitives(rtl::Builder& builder, std::span<const fixedpoint::Rom> roms)
      : builder_(builder), roms_(roms) {}

  /// Of any cell but an input, parameter, state or call.
  rtl::Bits logic(const fixedpoint::Cell& cell, const std::string& name,
                  const std::vector<rtl::Bits>& operands);

  /// A ROM's word, which is meant to go straight into flip-flops if `in_block_ram`.
  rtl::Bits read(int rom, bool in_block_ram, const std::string& name, const rtl::Bits& address);

 private:
  rtl::Bit fits(const rtl::Bits& value, int width);
  rtl::Bits saturated(const std::string& name, const rtl::Bits& value, int width);

  rtl::Builder& builder_;
  std::span<const fixedpoint::Rom> roms_;
  std::map<int, int> tables_;
};

/// The whole product.
rtl::Bits product(rtl::Builder& builder, const std::string& name, const rtl::Bits& a,
                  const rtl::Bits& b);

/// An unsigned count, which is the width of `value` if that is zero.
rtl::Bits leading_zeros(rtl::Builder& builder, const std::string& name, const rtl::Bits& value);

/// Of cells without calls, as combinational logic.
Area logic_area(std::span<const fixedpoint::Cell> cells, std::span<const fixedpoint::Rom> roms,
                const Device& device);

}  // namespace looprig::hls
