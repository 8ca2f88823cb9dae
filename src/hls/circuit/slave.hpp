#pragma once

#include <map>
#include <string>
#include <vector>

#include "hls/rtl/builder.hpp"

namespace looprig::hls {

/// An AXI4-Lite slave of whole 32-bit words. A write that lacks a byte strobe, and any access to a
/// word that does not allow it, changes nothing and is answered with SLVERR.
class Slave {
 public:
  /// `ports` has the module's `s_axi_*` inputs.
  Slave(rtl::Builder& builder, std::map<std::string, rtl::Bits> ports);

  /// High for the one cycle in which `data` is written to that word.
  rtl::Bit written(int word);
  const rtl::Bits& data() const { return ports_.at("s_axi_wdata"); }
  /// Reading the word gives these 32 bits.
  void show(int word, const rtl::Bits& value);
  /// Flip-flops that the word sets, and that it shows with their sign extended.
  rtl::Bits setting(int word, const std::string& name, int width, rtl::Word start);

  /// Adds the responses and the module's `s_axi_*` outputs.
  void finish();

 private:
  rtl::Bit port(const char* name) const { return ports_.at(name)[0]; }
  rtl::Bit addresses(const char* port, int word);
  /// Takes a request for one cycle, and then holds the response until the master is ready.
  rtl::Bit respond(const std::string& name, rtl::Bit taking, rtl::Bit request, rtl::Bit ready);

  rtl::Builder& builder_;
  std::map<std::string, rtl::Bits> ports_;
  rtl::Bit taking_write_;
  rtl::Bit writing_;
  rtl::Bits writes_;
  rtl::Bits reads_;
  std::vector<rtl::Bits> choices_;
};

}  // namespace looprig::hls
