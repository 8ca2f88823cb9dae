#pragma once

#include <cstdint>

/// The messages between a rig and the process of a SystemC model, as 64-bit words. Times are in
/// the kernel's resolution. The kernel moves to the time of each question, and answers when no
/// delta cycle is left there.
namespace looprig::systemc::protocol {

enum Command : std::int64_t {
  /// The processes that are due see the new inputs at once, except for the clock.
  arrive,
  apply,
  /// Starts a transaction on the target socket.
  transact,
};

/// The bits of each input follow.
enum Question : std::int64_t {
  command,
  time,
  clock_pin,
  address,
  length,
  is_write,
  data,
  question_header,
};

enum Status : std::int64_t { running, stopped, failed };
enum Transaction : std::int64_t { none, in_progress, done, refused };

/// The bits of each output follow, then for each whether it has unknown bits, and then for each
/// input whether a process waits for it. After `failed`, a text follows instead.
enum Answer : std::int64_t {
  status,
  next_time,  ///< Or -1.
  transaction,
  read_data,
  delay,
  answer_header,
};
constexpr int longest_text = 2048;

}  // namespace looprig::systemc::protocol
