#include "parts/mcu/gdb_server.hpp"

#include <fmt/core.h>

#include "parts/mcu/gdb_packets.hpp"

namespace looprig::mcu {
namespace {

using gdb::bytes_of;
using gdb::hex_of;

constexpr std::uint32_t longest_read = 2048;
constexpr const char* refusal = "E01";

/// The words of the `g` packet, in the order of `target_description`.
std::vector<std::uint32_t*> words_of(Registers& registers) {
  std::vector<std::uint32_t*> words;
  for (std::uint32_t& word : registers.r) words.push_back(&word);
  words.insert(words.end(), {&registers.sp(), &registers.lr, &registers.pc, &registers.xpsr});
  for (std::uint32_t& word : registers.s) words.push_back(&word);
  words.insert(words.end(), {&registers.fpscr, &registers.msp, &registers.psp, &registers.primask,
                             &registers.basepri, &registers.faultmask, &registers.control});
  return words;
}

std::string target_description() {
  const auto described = [](std::string_view name, int bits = 32, const char* type = "uint32") {
    return fmt::format(R"(<reg name="{}" bitsize="{}" type="{}"/>)", name, bits, type);
  };
  std::string text = R"(<target><architecture>arm</architecture>)"
                     R"(<feature name="org.gnu.gdb.arm.m-profile">)";
  for (int i = 0; i < 13; ++i) text += described(fmt::format("r{}", i));
  text += described("sp", 32, "data_ptr") + described("lr") + described("pc", 32, "code_ptr") +
          described("xpsr") + R"(</feature><feature name="org.gnu.gdb.arm.vfp">)";
  for (int i = 0; i < 16; ++i) text += described(fmt::format("d{}", i), 64, "ieee_double");
  text += described("fpscr") + R"(</feature><feature name="org.gnu.gdb.arm.m-system">)" +
          described("msp", 32, "data_ptr") + described("psp", 32, "data_ptr");
  for (const char* name : {"primask", "basepri", "faultmask", "control"}) text += described(name);
  return text + "</feature></target>";
}

}  // namespace

GdbServer::GdbServer(Chip& chip, int port)
    : chip_(chip), processor_(chip.processor()), connection_(port) {
  processor_.debugger = [this](Halt cause) { serve(cause); };
  processor_.request_halt(Halt::step);
}

GdbServer::~GdbServer() { processor_.debugger = nullptr; }

void GdbServer::poll() {
  if (connection_.wants_attention()) serve(Halt::interrupted);
}

void GdbServer::finish(bool has_failed) {
  if (is_awaited_) connection_.send(has_failed ? "W01" : "W00");
  detach();
}

std::string GdbServer::stop_reply() const {
  switch (cause_) {
    case Halt::watchpoint: return fmt::format("T05watch:{:x};", watched_address_);
    case Halt::interrupted: return "S02";
    case Halt::fault: return "S0b";
    default: return "S05";
  }
}

void GdbServer::serve(Halt cause) {
  // The chip has a breakpoint of its own at `main`.
  if (cause == Halt::breakpoint && !breakpoints_.contains(processor_.core().pc())) return;
  if (cause == Halt::fault && !connection_.is_open()) return;
  cause_ = cause;
  if (std::exchange(is_awaited_, false)) connection_.send(stop_reply());
  while (const std::optional<std::string> packet = connection_.receive()) {
    const std::optional<std::string> reply = packet->empty() ? "" : answer(*packet);
    if (!reply) return;
    connection_.send(*reply);
  }
  detach();
}

void GdbServer::resume(bool steps) {
  processor_.set_stepping(steps);
  // A watchpoint has to halt right after its store.
  processor_.core().set_stepping(steps || !watchpoints_.empty());
  chip_.system().disturb();
  is_awaited_ = connection_.is_open();
}

void GdbServer::detach() {
  for (const std::uint32_t address : breakpoints_) processor_.core().set_breakpoint(address, false);
  for (const auto& watchpoint : watchpoints_) chip_.system().unwatch(watchpoint.second);
  breakpoints_.clear();
  watchpoints_.clear();
  connection_.close();
  resume(false);
}

std::optional<std::string> GdbServer::answer(std::string_view packet) {
  const std::string_view rest = packet.substr(1);
  switch (packet.front()) {
    case '?': return stop_reply();
    case 'H': return "OK";
    case 'q': return answer_query(packet);
    case 'g': return read_registers();
    case 'G': return write_registers(rest);
    case 'm': return read_memory(rest);
    case 'M': return write_memory(rest);
    case 'Z':
    case 'z': return change_point(rest, packet.front() == 'Z');
    case 'c':
    case 'C': resume(false); return std::nullopt;
    case 's':
    case 'S': resume(true); return std::nullopt;
    case 'k':
      was_killed_ = true;
      chip_.system().request_instant();
      detach();
      return std::nullopt;
    case 'D':
      connection_.send("OK");
      detach();
      return std::nullopt;
    default: return "";
  }
}

std::string GdbServer::answer_query(std::string_view packet) {
  if (packet.starts_with("qSupported")) return "PacketSize=1000;qXfer:features:read+";
  if (packet.starts_with("qAttached")) return "1";
  if (packet.starts_with("qRcmd,")) {
    const System& system = chip_.system();
    const std::optional<std::string> command = bytes_of(cut(packet, ',').second);
    if (command == "time")
      return hex_of(fmt::format("{:.9f} s\n", system.clock().seconds_at(system.now())));
    return hex_of("the one monitor command is `time`\n");
  }
  constexpr std::string_view description_query = "qXfer:features:read:target.xml:";
  if (!packet.starts_with(description_query)) return "";
  const gdb::Range range = gdb::parse_range(packet.substr(description_query.size()));
  const std::string text = target_description();
  const std::size_t first = std::min<std::size_t>(range.address.value_or(0), text.size());
  const std::string piece = text.substr(first, range.size.value_or(0));
  return (first + piece.size() < text.size() ? "m" : "l") + piece;
}

std::string GdbServer::read_registers() {
  Registers registers = processor_.core().registers();
  std::string digits;
  for (const std::uint32_t* word : words_of(registers))
    digits += hex_of({reinterpret_cast<const char*>(word), 4});
  return digits;
}

/// The stack pointer in use stands twice, so only the words that differ are taken.
std::string GdbServer::write_registers(std::string_view digits) {
  const std::string before = read_registers();
  if (digits.size() != before.size() || !bytes_of(digits)) return refusal;
  Registers& registers = processor_.core().edit_registers();
  const std::uint32_t exception = registers.xpsr & Registers::exception_bits;
  std::size_t at = 0;
  for (std::uint32_t* word : words_of(registers)) {
    if (digits.substr(at, 8) != before.substr(at, 8))
      bytes_of(digits.substr(at, 8)).value_or("").copy(reinterpret_cast<char*>(word), 4);
    at += 8;
  }
  registers.pc &= ~1U;
  registers.xpsr = (registers.xpsr & ~Registers::exception_bits) | exception;
  return "OK";
}

std::string GdbServer::read_memory(std::string_view range) {
  const gdb::Range wanted = gdb::parse_range(range);
  const std::optional<std::uint32_t> address = wanted.address;
  const std::uint32_t size = std::min(wanted.size.value_or(0), longest_read);
  std::string bytes;
  while (address && bytes.size() < size) {
    const std::optional<std::uint8_t> byte = chip_.system().peek(*address + bytes.size());
    if (!byte) break;
    bytes += static_cast<char>(*byte);
  }
  return bytes.empty() ? refusal : hex_of(bytes);
}

std::string GdbServer::write_memory(std::string_view text) {
  const auto [address, stated_size, bytes] = gdb::parse_range(text);
  System& system = chip_.system();
  if (!address || !bytes) return refusal;
  const auto size = static_cast<std::uint32_t>(bytes->size());
  if (size == 0 || system.memory().write(*address, bytes->data(), size)) return "OK";
  if ((size != 1 && size != 2 && size != 4) || !system.peek(*address)) return refusal;
  Access access = {*address, size, true};
  bytes->copy(reinterpret_cast<char*>(&access.value), size);
  return system.poke(access) ? "OK" : refusal;
}

std::string GdbServer::change_point(std::string_view text, bool is_set) {
  const std::vector<std::string_view> fields = split(text, ',');
  if (fields.size() != 3) return refusal;
  const gdb::Range range = gdb::parse_range(cut(text, ',').second);
  const std::uint32_t address = range.address.value_or(~0U);
  const std::uint32_t size = range.size.value_or(1);
  if (fields[0] != "0" && fields[0] != "1" && fields[0] != "2") return "";
  if (chip_.system().memory().find(address, size) == nullptr) return refusal;
  if (fields[0] != "2") {
    const auto found = breakpoints_.find(address);
    if (!is_set && found == breakpoints_.end()) return "OK";
    is_set ? breakpoints_.insert(address) : breakpoints_.erase(found);
    processor_.core().set_breakpoint(address, is_set);
  } else if (is_set) {
    watchpoints_.emplace(address, chip_.system().watch(address, size, [this, address] {
      watched_address_ = address;
      processor_.request_halt(Halt::watchpoint);
    }));
  } else if (const auto found = watchpoints_.find(address); found != watchpoints_.end()) {
    chip_.system().unwatch(found->second);
    watchpoints_.erase(found);
  }
  return "OK";
}

}  // namespace looprig::mcu
