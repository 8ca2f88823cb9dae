#pragma once

#include <algorithm>
#include <systemc>

using namespace sc_core;

/// One channel of a valve driver: a ramped setpoint, a PI controller, a chopper, and the diagnosis
/// of an open load.
SC_MODULE(CurrentController) {
  sc_in<double> current;
  sc_in<bool> overcurrent;
  sc_in<bool> drain_low;
  sc_out<bool> gate;
  sc_out<double> setpoint;
  sc_out<bool> load_fault;

  double full_current = 2;  // A
  double slope = 200;       // A/s
  double gain = 3;          // Duty for each ampere.
  double integral_gain = 900;
  sc_time start{500, SC_US};
  sc_time period{50, SC_US};
  sc_time fault_filter{20, SC_US};

  SC_CTOR(CurrentController) {
    SC_THREAD(chop);
    SC_THREAD(diagnose);
  }

 private:
  static constexpr double most_duty = 0.95;
  static constexpr int recovery_cycles = 4;

  double duty_for(double error) {
    const double wanted = gain * error + integral_;
    const double duty = std::clamp(wanted, 0.0, most_duty);
    if (duty == wanted) integral_ += integral_gain * period.to_seconds() * error;
    return duty;
  }

  /// The comparator ends a pulse at once, wherever in the cycle it trips.
  void chop() {
    wait(start);
    for (double target = 0;;) {
      const sc_time next_cycle = sc_time_stamp() + period;
      target = load_fault ? 0 : std::min(target + slope * period.to_seconds(), full_current);
      if (load_fault) integral_ = 0;
      setpoint = target;
      const double duty = duty_for(target - current);
      if (duty > 0 && !overcurrent) {
        gate = true;
        wait(duty * period, overcurrent.posedge_event());
        gate = false;
      }
      wait(next_cycle - sc_time_stamp());
    }
  }

  /// With the transistor off, a connected coil pulls the drain up. Only that time counts.
  void diagnose() {
    for (sc_time suspicious;;) {
      if (gate || !drain_low) {
        if (!gate) suspicious = SC_ZERO_TIME;
        wait(gate.value_changed_event() | drain_low.value_changed_event());
        continue;
      }
      const sc_time since = sc_time_stamp();
      wait(fault_filter - suspicious, gate.value_changed_event() | drain_low.value_changed_event());
      suspicious += sc_time_stamp() - since;
      if (suspicious < fault_filter) continue;
      load_fault = true;
      wait(drain_low.negedge_event());
      wait(recovery_cycles * period);
      load_fault = false;
    }
  }

  double integral_ = 0;
};
