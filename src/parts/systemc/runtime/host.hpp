#pragma once

// Compiled with the user's model, as C++17: the program that steps the kernel for a rig. With
// `--list FILE` it only describes the model. Otherwise its arguments are pairs of a parameter's
// name and its value.

#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <cstdlib>
#include <fstream>
#include <iostream>
#include <stdexcept>

#include "bus.hpp"

namespace looprig::systemc {

/// Makes the top module, and binds its members.
void elaborate(Bindings& all);

constexpr int rig_socket = 3;
constexpr int most_deltas = 1'000'000;

inline bool is_stopped() { return sc_core::sc_get_status() == sc_core::SC_STOPPED; }

inline void finish_deltas() {
  int deltas = 0;
  for (; !is_stopped() && sc_core::sc_pending_activity_at_current_time(); ++deltas) {
    if (deltas == most_deltas)
      throw std::runtime_error("delta cycles follow each other without end");
    sc_core::sc_start(sc_core::SC_ZERO_TIME);
  }
}

class Host {
 public:
  explicit Host(Bindings& all)
      : all_(all),
        question_(protocol::question_header + all.inputs.size()),
        answer_(protocol::answer_header + 2 * all.outputs.size() + all.inputs.size()) {}

  void serve() {
    while (recv(rig_socket, question_.data(), question_.size() * sizeof(Bits), 0) > 0) {
      if (!is_stopped()) step();
      answer();
    }
    // So that the model's `end_of_simulation` runs.
    if (has_started_ && !is_stopped()) sc_core::sc_stop();
  }

 private:
  void step() {
    using namespace sc_core;
    if (!has_started_) {
      set_inputs(Input::When::before_start);
      sc_start(SC_ZERO_TIME);
      has_started_ = true;
    }
    // The kernel stops short of the processes that are due at the end of this.
    const sc_time time = sc_time::from_value(question_[protocol::time]);
    while (!is_stopped() && time > sc_time_stamp()) sc_start(time - sc_time_stamp());
    const bool arrives = question_[protocol::command] == protocol::arrive;
    set_inputs(arrives ? Input::When::at_once : Input::When::next_delta);
    finish_deltas();
    if (question_[protocol::command] == protocol::transact) transact();
  }

  void set_inputs(Input::When when) {
    for (std::size_t pin = 0; pin < all_.inputs.size(); ++pin) {
      const bool is_edge = when == Input::When::at_once &&
                           static_cast<std::int64_t>(pin) == question_[protocol::clock_pin];
      all_.inputs[pin]->set(question_[protocol::question_header + pin],
                            is_edge ? Input::When::next_delta : when);
    }
  }

  void transact() {
    Access& access = the_access();
    access.address = question_[protocol::address];
    access.length = question_[protocol::length];
    access.is_write = question_[protocol::is_write] != 0;
    access.data = question_[protocol::data];
    access.state = protocol::in_progress;
    access.requested.notify(sc_core::SC_ZERO_TIME);
    finish_deltas();
  }

  void answer() {
    using namespace sc_core;
    const bool has_next = !is_stopped() && sc_pending_activity();
    answer_[protocol::status] = is_stopped() ? protocol::stopped : protocol::running;
    answer_[protocol::next_time] =
        has_next ? (sc_time_stamp() + sc_time_to_pending_activity()).value() : -1;
    answer_[protocol::transaction] = the_access().state;
    answer_[protocol::read_data] = the_access().data;
    answer_[protocol::delay] = the_access().delay.value();
    std::int64_t* word = &answer_[protocol::answer_header];
    for (const auto& output : all_.outputs) {
      bool unknown = false;
      *word = output(unknown);
      word++ [all_.outputs.size()] = unknown;
    }
    word += all_.outputs.size();
    for (const Input* input : all_.inputs) *word++ = input->is_awaited;
    send(rig_socket, answer_.data(), answer_.size() * sizeof(Bits), MSG_NOSIGNAL);
  }

  Bindings& all_;
  std::vector<std::int64_t> question_;
  std::vector<std::int64_t> answer_;
  bool has_started_ = false;
};

inline void set_parameters(const Bindings& all, int count, char** words) {
  for (int i = 1; i + 1 < count; i += 2) {
    for (const auto& [name, set] : all.parameters) {
      if (name != words[i] || set(std::strtold(words[i + 1], nullptr))) continue;
      throw std::runtime_error(std::string("the member ") + words[i] + " cannot hold " +
                               words[i + 1]);
    }
  }
}

/// Stays until the rig has read the cause, and hangs up.
inline void report_failure(const std::string& text) {
  std::string message(protocol::answer_header * sizeof(Bits), '\0');
  const std::int64_t status = protocol::failed;
  std::memcpy(&message[protocol::status * sizeof status], &status, sizeof status);
  message += text.substr(0, protocol::longest_text);
  send(rig_socket, message.data(), message.size(), MSG_NOSIGNAL);
  for (char ignored = 0; recv(rig_socket, &ignored, 1, 0) > 0;) {
  }
}

inline int run(int count, char** words) {
  using namespace sc_core;
  const bool lists = count == 3 && std::strcmp(words[1], "--list") == 0;
  sc_report_handler::set_actions(SC_FATAL, SC_THROW);
  sc_report_handler::set_actions(SC_ID_NO_SC_START_ACTIVITY_, SC_DO_NOTHING);
  sc_report_handler::set_actions("/OSCI/SystemC", SC_INFO, SC_DO_NOTHING);
  try {
    Bindings& all = *new Bindings;
    elaborate(all);
    if (lists) {
      std::ofstream(words[2]) << all.listing << "resolution "
                              << sc_get_time_resolution().to_seconds() << "\n";
      return 0;
    }
    set_parameters(all, count, words);
    Host(all).serve();
    return 0;
  } catch (const std::exception& error) {
    if (lists) std::cerr << error.what() << "\n";
    if (!lists) report_failure(error.what());
    return 1;
  }
}

}  // namespace looprig::systemc

#undef sc_main
extern "C" int sc_main(int count, char** words) { return looprig::systemc::run(count, words); }

int main(int count, char** words) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setenv("SYSTEMC_DISABLE_COPYRIGHT_MESSAGE", "1", 1);
  return sc_core::sc_elab_and_sim(count, words);
}
