#include "hls/circuit/slave.hpp"

#include <fmt/core.h>

namespace looprig::hls {

using rtl::Bit;
using rtl::Bits;

Slave::Slave(rtl::Builder& builder, std::map<std::string, Bits> ports)
    : builder_(builder), ports_(std::move(ports)), taking_write_(builder.flag("write_taking")) {
  writing_ = builder_.named(
      "writing", builder_.all({taking_write_, builder_.equal(ports_.at("s_axi_wstrb"), -1)}));
}

Bit Slave::addresses(const char* port, int word) {
  const Bits& address = ports_.at(port);
  return builder_.equal(rtl::slice(address, 2, rtl::width_of(address) - 2), word);
}

Bit Slave::written(int word) {
  writes_.push_back(builder_.named(fmt::format("writes_{}", word),
                                   builder_.all({writing_, addresses("s_axi_awaddr", word)})));
  return writes_.back();
}

void Slave::show(int word, const Bits& value) {
  reads_.push_back(builder_.named(fmt::format("reads_{}", word), addresses("s_axi_araddr", word)));
  choices_.push_back({reads_.back()});
  choices_.push_back(value);
}

Bits Slave::setting(int word, const std::string& name, int width, rtl::Word start) {
  Bits stored = builder_.flip_flops(name, width, start);
  builder_.load(stored, written(word), rtl::resized(data(), width));
  show(word, rtl::resized(stored, 32));
  return stored;
}

Bit Slave::respond(const std::string& name, Bit taking, Bit request, Bit ready) {
  const Bit answering = builder_.flag(name + "_answering");
  builder_.load({taking}, rtl::high,
                {builder_.all({request, builder_.invert(taking), builder_.invert(answering)})});
  builder_.load({answering}, rtl::high,
                {builder_.any({taking, builder_.all({answering, builder_.invert(ready)})})});
  return answering;
}

void Slave::finish() {
  const Bit write_failed = builder_.flag("write_failed");
  builder_.load({write_failed}, taking_write_, {builder_.invert(builder_.any(writes_))});
  const Bit offered = builder_.all({port("s_axi_awvalid"), port("s_axi_wvalid")});
  builder_.output("s_axi_awready", {taking_write_});
  builder_.output("s_axi_wready", {taking_write_});
  builder_.output("s_axi_bresp", {rtl::low, write_failed});
  builder_.output("s_axi_bvalid", {respond("write", taking_write_, offered, port("s_axi_bready"))});

  const Bit taking_read = builder_.flag("read_taking");
  const Bit read_failed = builder_.flag("read_failed");
  const Bits read_data = builder_.flip_flops("read_data", 32);
  builder_.load({read_failed}, taking_read, {builder_.invert(builder_.any(reads_))});
  builder_.load(read_data, taking_read,
                builder_.net(rtl::Operation::one_hot, "read_word", 32, choices_));
  builder_.output("s_axi_arready", {taking_read});
  builder_.output("s_axi_rdata", read_data);
  builder_.output("s_axi_rresp", {rtl::low, read_failed});
  builder_.output("s_axi_rvalid",
                  {respond("read", taking_read, port("s_axi_arvalid"), port("s_axi_rready"))});
}

}  // namespace looprig::hls
