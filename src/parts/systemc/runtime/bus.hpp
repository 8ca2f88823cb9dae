#pragma once

// Compiled with the user's model, as C++17: the initiator that a processor's accesses go through.

#include "bindings.hpp"
#include "protocol.hpp"

namespace looprig::systemc {

/// The last access, as the words of the protocol.
struct Access {
  sc_core::sc_event requested;
  std::int64_t address = 0;
  std::int64_t length = 0;
  bool is_write = false;
  std::uint32_t data = 0;
  protocol::Transaction state = protocol::none;
  sc_core::sc_time delay;
};

inline Access& the_access() {
  static Access* const access = new Access;
  return *access;
}

}  // namespace looprig::systemc

#ifdef TLM_VERSION_MAJOR
#include <tlm_utils/simple_initiator_socket.h>

namespace looprig::systemc {

/// A thread, since a target may wait in `b_transport`.
template <unsigned width>
struct Initiator final : sc_core::sc_module {
  tlm_utils::simple_initiator_socket<Initiator, width> socket{"socket"};

  SC_HAS_PROCESS(Initiator);
  explicit Initiator(const sc_core::sc_module_name&) { SC_THREAD(serve); }

  void serve() {
    Access& access = the_access();
    for (tlm::tlm_generic_payload payload;;) {
      wait(access.requested);
      payload.set_command(access.is_write ? tlm::TLM_WRITE_COMMAND : tlm::TLM_READ_COMMAND);
      payload.set_address(access.address);
      payload.set_data_ptr(reinterpret_cast<unsigned char*>(&access.data));
      payload.set_data_length(access.length);
      payload.set_streaming_width(access.length);
      payload.set_dmi_allowed(false);
      payload.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
      access.delay = sc_core::SC_ZERO_TIME;
      socket->b_transport(payload, access.delay);
      access.state = payload.is_response_ok() ? protocol::done : protocol::refused;
    }
  }
};

template <unsigned width, int count, sc_core::sc_port_policy policy>
void attach(Bindings& all, const std::string& name,
            tlm::tlm_target_socket<width, tlm::tlm_base_protocol_types, count, policy>& target,
            Preferred) {
  all.listing += "socket " + name + "\n";
  (new Initiator<width>(sc_core::sc_gen_unique_name("rig_bus")))->socket.bind(target);
}

}  // namespace looprig::systemc
#endif
