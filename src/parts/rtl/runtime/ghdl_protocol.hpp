#pragma once

#include <cstdint>

/// The messages between a rig and its plugin in GHDL, as 64-bit words. Times are femtoseconds.
namespace looprig::rtl::ghdl {

/// The first word of a question, and those that follow it.
enum Command : std::int64_t {
  apply_inputs,  ///< The bits of each input.
  run_until,     ///< The time; the clock's pin; its level after the next edge; the edges' times.
  rest_until,    ///< The time. No output stops it.
};
constexpr int run_header = 4;
constexpr int most_edges = 1024;

/// The words of an answer. The bits of each watched output follow.
enum Answer : std::int64_t {
  time_reached,
  edges_made,
  first_unknown,  ///< Among the watched outputs, or -1.
  has_ended,
  answer_header,
};

}  // namespace looprig::rtl::ghdl
