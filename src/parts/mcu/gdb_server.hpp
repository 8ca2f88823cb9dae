#pragma once

#include <map>
#include <set>

#include "parts/mcu/chip.hpp"
#include "parts/mcu/gdb_connection.hpp"

namespace looprig::mcu {

/// GDB's remote protocol for one chip. While the firmware is halted the server does not return,
/// so the whole rig stands still.
class GdbServer {
 public:
  /// Listens on the loopback interface. Throws `base::Error` if it cannot.
  GdbServer(Chip& chip, int port);
  GdbServer(const GdbServer&) = delete;
  GdbServer& operator=(const GdbServer&) = delete;
  ~GdbServer();

  int port() const { return connection_.port(); }
  /// Halts the firmware if GDB has asked for that.
  void poll();
  /// Tells GDB that the run is over.
  void finish(bool has_failed);
  bool was_killed() const { return was_killed_; }

 private:
  void serve(Halt cause);
  std::string stop_reply() const;
  /// Nothing if the firmware is to go on.
  std::optional<std::string> answer(std::string_view packet);
  std::string answer_query(std::string_view packet);
  std::string read_registers();
  std::string write_registers(std::string_view digits);
  std::string read_memory(std::string_view range);
  std::string write_memory(std::string_view text);
  std::string change_point(std::string_view text, bool is_set);
  void resume(bool steps);
  void detach();

  Chip& chip_;
  Processor& processor_;
  GdbConnection connection_;
  Halt cause_ = Halt::none;
  bool is_awaited_ = false;  ///< GDB has resumed the firmware and waits for it to halt.
  bool was_killed_ = false;
  std::multiset<std::uint32_t> breakpoints_;
  std::multimap<std::uint32_t, int> watchpoints_;
  std::uint32_t watched_address_ = 0;
};

}  // namespace looprig::mcu
