#include <cmath>
#include "harness/harness.hpp"
#include "parts/can/candump.hpp"
#include "parts/can/database.hpp"

namespace looprig::fuzz {
namespace {

void exercise(const can::Message& message, const can::Signal& signal) {
  require(signal.length >= 1 && signal.length <= 64, "a signal has 1 to 64 bits");
  require(!signal.selector || *signal.selector < message.signals.size(), "a selector exists");
  std::vector<std::uint8_t> data(signal.extent());
  const std::uint64_t bits = 0x9E37'79B9'7F4A'7C15U >> (64 - signal.length);
  signal.write(data, bits);
  require(signal.read(data) == bits, "a signal reads what was written");
  signal.bits_of(signal.value(bits));
  message.holds(signal, data);
}

void decode(const can::Database& database, const can::LoggedFrame& logged) {
  require(logged.frame.id >> (logged.frame.extended ? 29 : 11) == 0, "an identifier fits");
  require(std::isfinite(logged.time), "a frame has a time");
  can::bit_count(logged.frame);
  const can::Message* message = database.find(logged.frame.id, logged.frame.extended);
  if (message == nullptr) return;
  for (const can::Signal& signal : message->signals) {
    if (message->holds(signal, logged.bytes)) signal.value(signal.read(logged.bytes));
  }
}

}  // namespace

/// A DBC file, and after a line `LOG` a candump log that it decodes.
void fuzz_can(std::string_view input) {
  const auto [dbc, log] = split_at(input, "\nLOG\n");
  const can::Database database = can::read_dbc(scratch_file("in.dbc", dbc), examine);
  require(std::isfinite(database.bit_rate), "a bit rate is finite");
  for (const can::Message& message : database.messages) {
    require(std::isfinite(message.period), "a period is finite");
    for (const can::Signal& signal : message.signals) exercise(message, signal);
  }
  if (log.empty()) return;
  for (const can::LoggedFrame& frame : can::read_candump(scratch_file("in.log", log)))
    decode(database, frame);
}

}  // namespace looprig::fuzz
