#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/text.hpp"
#include "parts/can/candump.hpp"
#include "parts/can/database.hpp"

namespace looprig::cli {
namespace {

struct DecodeCommand {
  std::string database;
  std::string log;
};

/// An integer is shown whole, since a double cannot hold all of 64 bits.
std::string shown(const can::Signal& signal, std::uint64_t bits) {
  if (!signal.is_plain()) return fmt::format("{}", signal.value(bits));
  return signal.is_signed ? std::to_string(signal.integer(bits)) : std::to_string(bits);
}

std::string described(const can::LoggedFrame& logged, const can::Database& database) {
  const can::Frame& frame = logged.frame;
  const can::Message* message = database.find(frame.id, frame.extended);
  std::string text = fmt::format("{} {:0{}X} {}", logged.stamp, frame.id, frame.extended ? 8 : 3,
                                 message != nullptr ? message->name : "(unknown)");
  if (frame.remote) return text + " (remote)";
  if (message == nullptr) return text;
  for (const can::Signal& signal : message->signals) {
    if (!message->holds(signal, logged.bytes)) continue;
    text += fmt::format(" {}={}", signal.name, shown(signal, signal.read(logged.bytes)));
  }
  return logged.bytes.size() < message->size ? text + " (short)" : text;
}

int execute_decode(const DecodeCommand& command) {
  const can::Database database = can::read_dbc(command.database, print_diagnostic);
  for (const can::LoggedFrame& logged : can::read_candump(command.log)) {
    fmt::print("{}\n", described(logged, database));
  }
  return success;
}

void declare_decode(Flags& flags, DecodeCommand& decode) {
  flags.text("DBC", decode.database, "", "A DBC file", Flags::Count::required);
  flags.text("LOG", decode.log, "", "A candump log", Flags::Count::required);
}

}  // namespace

Command decode_command() {
  return make_command("decode", "Print the signals of the frames in a CAN log", declare_decode,
                      execute_decode);
}

}  // namespace looprig::cli
