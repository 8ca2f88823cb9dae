#pragma once

#include <tlm_utils/simple_target_socket.h>

#include <systemc>
#include <tlm>

/// One model for all tests, since each takes seconds to compile. No port is given a name.
SC_MODULE(Probe) {
  sc_core::sc_in<bool> trip;
  sc_core::sc_in_clk clk;
  sc_core::sc_in<double> level;
  sc_core::sc_vector<sc_core::sc_in<sc_dt::sc_int<5>>> terms{"terms", 2};
  sc_core::sc_out<int> sum;
  sc_core::sc_out<double> tripped_at, level_at_trip, sampled;
  sc_core::sc_out<bool> echo, above;
  sc_core::sc_out<sc_dt::sc_uint<8>> edges;
  sc_core::sc_out<unsigned> written;
  sc_core::sc_signal<bool> first, second;
  tlm_utils::simple_target_socket<Probe> socket;

  sc_core::sc_time period{30, sc_core::SC_MS};
  /// 1 stops after a period, 2 reports an error, 3 crashes, 4 never settles, 5 compares `level`.
  unsigned char mode = 0;

  SC_CTOR(Probe) {
    socket.register_b_transport(this, &Probe::transport);
    SC_METHOD(add);
    sensitive << terms[0] << terms[1];
    SC_METHOD(pass_on);
    sensitive << trip << first << second;
    SC_CTHREAD(count, clk.pos());
    SC_THREAD(note_trips);
    SC_THREAD(sample);
    SC_THREAD(compare);
  }

  void add() { sum = static_cast<int>(terms[0].read() + terms[1].read()); }

  /// Takes three delta cycles.
  void pass_on() {
    first = mode == 4 ? !first : trip.read();
    second = first;
    echo = second;
  }

  void count() {
    for (;; wait()) edges = edges.read() + 1;
  }

  void note_trips() {
    for (;;) {
      wait(trip.posedge_event());
      tripped_at = sc_core::sc_time_stamp().to_seconds();
      level_at_trip = level;
    }
  }

  void sample() {
    for (;;) {
      wait(period);
      sampled = level;
      if (mode == 1) sc_core::sc_stop();
      if (mode == 2) SC_REPORT_ERROR("probe", "as asked");
      if (mode == 3) std::_Exit(3);
    }
  }

  void compare() {
    while (mode == 5) {
      wait(level.value_changed_event());
      above = level > 0.5;
    }
  }

  void transport(tlm::tlm_generic_payload & payload, sc_core::sc_time & delay) {
    auto& word = *reinterpret_cast<unsigned*>(payload.get_data_ptr());
    payload.set_response_status(tlm::TLM_OK_RESPONSE);
    switch (payload.get_address()) {
      case 0: written = word; break;
      case 4: word = static_cast<unsigned>(1e9 * level); break;
      case 8:
        wait(10, sc_core::SC_US);
        word = ++slow_reads_;
        break;
      case 12: delay += sc_core::sc_time(20, sc_core::SC_US); break;
      default: payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
    }
  }

 private:
  unsigned slow_reads_ = 0;
};
