#pragma once

// A VPI plugin by which a rig drives the top entity in GHDL. The file that LOOPRIG_PINS names has a
// line for each input and each watched output.

#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>
#include <vpi_user.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "ghdl_protocol.hpp"

namespace {

using namespace looprig::rtl::ghdl;

constexpr int rig_socket = 3;

struct Port {
  vpiHandle handle = nullptr;
  int width = 1;
  bool is_set = false;
  std::uint64_t bits = 0;
};

struct Bench {
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  std::vector<std::int64_t> question;
  std::vector<std::int64_t> answer;
  bool owes_answer = false;
  bool awaits_settling = false;
  bool has_quit = false;
  std::int64_t target = 0;
  std::int64_t edge_count = 0;
  std::int64_t alarm = -1;
} bench;

std::int64_t now() {
  s_vpi_time time = {vpiSimTime, 0, 0, 0};
  vpi_get_time(nullptr, &time);
  return std::int64_t{time.high} << 32 | time.low;
}

void call_back(int reason, PLI_INT32 (*routine)(p_cb_data), std::int64_t delay = 0,
               vpiHandle object = nullptr) {
  s_vpi_time time = {vpiSimTime, static_cast<PLI_UINT32>(delay >> 32),
                     static_cast<PLI_UINT32>(delay), 0};
  s_cb_data data = {reason, routine, object, &time, nullptr, 0, nullptr};
  const vpiHandle handle = vpi_register_cb(&data);
  if (object == nullptr) vpi_free_object(handle);
}

/// Whether that is a change.
bool put(Port& port, std::uint64_t bits) {
  if (port.is_set && port.bits == bits) return false;
  port.is_set = true;
  port.bits = bits;
  char digits[65] = {};
  for (int bit = 0; bit < port.width; ++bit) digits[port.width - 1 - bit] = '0' + (bits >> bit & 1);
  s_vpi_value value = {vpiBinStrVal, {digits}};
  vpi_put_value(port.handle, &value, nullptr, vpiNoDelay);
  return true;
}

/// Whether any has changed.
bool read_outputs() {
  bool changed = false;
  bench.answer[first_unknown] = -1;
  for (std::size_t i = bench.outputs.size(); i-- > 0;) {
    const Port& port = bench.outputs[i];
    s_vpi_value value = {vpiBinStrVal, {}};
    vpi_get_value(port.handle, &value);
    std::uint64_t bits = 0;
    for (const char* digit = value.value.str; *digit != '\0'; ++digit) {
      bits = bits << 1 | (*digit == '1' || *digit == 'H');
      if (std::strchr("01LH", *digit) == nullptr) bench.answer[first_unknown] = i;
    }
    changed |= bench.answer[answer_header + i] != static_cast<std::int64_t>(bits);
    bench.answer[answer_header + i] = bits;
  }
  return changed;
}

void answer() {
  bench.owes_answer = false;
  bench.answer[time_reached] = now();
  send(rig_socket, bench.answer.data(), bench.answer.size() * sizeof(std::int64_t), MSG_NOSIGNAL);
}

PLI_INT32 on_settled(p_cb_data);

PLI_INT32 await_settling(p_cb_data) {
  if (!bench.awaits_settling) call_back(cbReadWriteSynch, on_settled);
  bench.awaits_settling = true;
  return 0;
}

void await_next_delta() { call_back(cbAfterDelay, await_settling); }

/// Whether GHDL has work to do for the present question.
bool proceed() {
  std::int64_t& made = bench.answer[edges_made];
  const std::int64_t next = made < bench.edge_count ? bench.question[run_header + made] : -1;
  if (next >= 0 && next <= now()) {
    put(bench.inputs[bench.question[2]], (bench.question[3] + made++) & 1);
    await_next_delta();
    return true;
  }
  const bool changed = read_outputs() && bench.question[0] == run_until;
  if (changed || now() >= bench.target) return false;
  const std::int64_t due = next >= 0 ? next : bench.target;
  if (due != bench.alarm) call_back(cbAfterDelay, await_settling, due - now());
  bench.alarm = due;
  return true;
}

/// Whether GHDL has inputs to take up, or is to end.
bool take_question() {
  const ssize_t length =
      recv(rig_socket, bench.question.data(), bench.question.size() * sizeof(std::int64_t), 0);
  if (length <= 0) {
    bench.has_quit = true;
    vpi_control(vpiFinish, 0);
    return true;
  }
  bench.owes_answer = true;
  bench.answer[edges_made] = 0;
  const std::int64_t command = bench.question[0];
  bench.edge_count = command == run_until ? length / sizeof(std::int64_t) - run_header : 0;
  bench.target = command == apply_inputs ? now() : bench.question[1];
  if (command != apply_inputs) return false;
  for (std::size_t pin = 0; pin < bench.inputs.size(); ++pin) {
    put(bench.inputs[pin], bench.question[1 + pin]);
  }
  await_next_delta();
  return true;
}

PLI_INT32 on_settled(p_cb_data) {
  bench.awaits_settling = false;
  while (!bench.has_quit) {
    if (bench.owes_answer && proceed()) break;
    if (bench.owes_answer) answer();
    if (take_question()) break;
  }
  return 0;
}

PLI_INT32 on_start(p_cb_data) {
  // Until now it led nowhere, since GHDL announces every plugin there.
  dup2(STDOUT_FILENO, STDERR_FILENO);
  const vpiHandle top = vpi_scan(vpi_iterate(vpiModule, nullptr));
  std::FILE* pins = std::fopen(std::getenv("LOOPRIG_PINS"), "r");
  char direction[16];
  char type[16];
  char name[1024];
  for (Port port;
       std::fscanf(pins, "%15s %15s %d %1023s", direction, type, &port.width, name) == 4;) {
    port.handle = vpi_handle_by_name(name, top);
    if (port.handle == nullptr) {
      std::fprintf(stderr, "GHDL gives no access to the port %s\n", name);
      std::exit(1);
    }
    const bool is_input = std::strcmp(direction, "input") == 0;
    (is_input ? bench.inputs : bench.outputs).push_back(port);
    if (!is_input) call_back(cbValueChange, await_settling, 0, port.handle);
  }
  std::fclose(pins);
  bench.question.resize(run_header + most_edges + bench.inputs.size());
  bench.answer.resize(answer_header + bench.outputs.size());
  take_question();
  return 0;
}

PLI_INT32 on_end(p_cb_data) {
  if (!bench.owes_answer) return 0;
  read_outputs();
  bench.answer[has_ended] = 1;
  answer();
  return 0;
}

void install() {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  call_back(cbStartOfSimulation, on_start);
  call_back(cbEndOfSimulation, on_end);
}

}  // namespace

extern "C" {
void (*vlog_startup_routines[])() = {install, nullptr};
}
