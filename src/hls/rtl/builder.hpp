#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hls/rtl/module.hpp"
#include "hls/rtl/names.hpp"

namespace looprig::hls::rtl {

/// Makes one module. The names of ports are used as they are, and must be among `taken`.
/// Those of nets are made unique.
class Builder {
 public:
  Builder(std::string name, std::string comment, Names taken);

  /// The heading over the logic that follows.
  void section(std::string heading) { heading_ = std::move(heading); }

  Bits input(const std::string& name, int width, std::string comment = {});
  void output(const std::string& name, Bits value, std::string comment = {});
  void reset_by(Bit reset) { module_.reset = reset; }

  Bits net(Operation operation, const std::string& name, int width, std::vector<Bits> operands);
  Bit named(const std::string& name, Bit bit);

  /// Each must be given a `load`.
  Bits flip_flops(const std::string& name, int width, std::optional<Word> start = {},
                  std::string comment = {});
  Bit flag(const std::string& name, bool start = false);
  void load(const Bits& flip_flops, Bit enable, Bits value);

  /// Logic without a name of its own; constants fold.
  Bit all(const Bits& bits);
  Bit any(const Bits& bits);
  Bit invert(Bit bit);
  Bit equal(const Bits& bits, Word value);

  /// The low `width` bits of the sum or difference, by the shortest carry chain.
  Bits sum(Operation operation, const std::string& name, int width, const Bits& a, const Bits& b);
  Bits select(const std::string& name, Bit condition, const Bits& if_set, const Bits& if_clear);

  int table(Table table);
  Bits look_up(const std::string& name, int table, Bits address);

  int instance(const std::string& module, const std::string& name);
  void connect_input(int instance, const std::string& port, const Bits& value);
  Bits connect_output(int instance, const std::string& port, int width);

  /// The name of the net that holds `bit`; empty for a constant.
  std::string name_of(Bit bit) const;

  Module finish() && { return std::move(module_); }

 private:
  Bits add(Net net);
  Bit gate(Operation operation, const Bits& bits, Bit neutral);

  Module module_;
  Names names_;
  std::string heading_;
};

}  // namespace looprig::hls::rtl
