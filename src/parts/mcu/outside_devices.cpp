#include "parts/mcu/outside_devices.hpp"

#include <bit>

#include "parts/mcu/system/words.hpp"

namespace looprig::mcu {
namespace {

using Type = RegisterSettings::Type;

Terminal& add_terminal(System& system, Device& owner, const RegisterSettings& settings,
                       bool is_input) {
  const auto type = settings.type == Type::real ? sim::ValueType::real : sim::ValueType::integer;
  return system.add_terminal({settings.port.name, type, {}, is_input, &owner});
}

}  // namespace

PortRegister::PortRegister(System& system, const RegisterSettings& settings)
    : system_(system),
      type_(settings.type),
      input_(add_terminal(system, *this, settings, true)),
      output_(add_terminal(system, *this, settings, false)) {
  system.map(settings.address, 4, *this, settings.port);
}

std::uint32_t PortRegister::peek(std::uint32_t /*address*/) {
  const sim::Value value = *(input_.is_used ? input_ : output_).value;
  return type_ == Type::real ? std::bit_cast<std::uint32_t>(static_cast<float>(value.real()))
                             : static_cast<std::uint32_t>(value.bits);
}

Reply PortRegister::access(Access& access) {
  if (access.address % 4 != 0 || (access.size != 4 && type_ == Type::real)) return Reply::bus_error;
  const int bits = 8 * static_cast<int>(access.size);
  if (!access.is_write) {
    if (input_.is_used && type_ == Type::real && !system_.is_replay()) return Reply::stall;
    access.value = peek(access.address) & low_bits(bits);
  } else if (type_ == Type::real) {
    system_.publish(output_, sim::Value::of(std::bit_cast<float>(access.value)));
  } else if (type_ == Type::signed_integer) {
    system_.publish(output_,
                    {static_cast<std::int32_t>(access.value << (32 - bits)) >> (32 - bits)});
  } else {
    system_.publish(output_, {access.value});
  }
  return Reply::done;
}

Window::Window(System& system, const WindowSettings& settings)
    : system_(system), base_(settings.address), state_(system.allocate<State>()) {
  system.map(settings.address, settings.size, *this, settings.part);
}

Reply Window::access(Access& access) {
  if (!system_.is_replay()) state_.answered = state_.replayed = 0;
  if (state_.replayed < state_.answered) {
    access.value = state_.answers[state_.replayed++];
    const bool is_refused =
        state_.replayed == state_.answered && state_.posted.reply == sim::BusReply::refused;
    return is_refused ? Reply::bus_error : Reply::done;
  }
  state_.posted = {.time = system_.clock().time_of(system_.now()),
                   .offset = access.address - base_,
                   .size = access.size,
                   .is_write = access.is_write,
                   .value = access.value,
                   .reply = sim::BusReply::waiting};
  state_.is_open = true;
  return Reply::stall;
}

base::Time Window::collect() {
  if (!state_.is_open || state_.posted.reply == sim::BusReply::waiting) return {};
  state_.is_open = false;
  state_.answers[state_.answered++] =
      state_.posted.value & low_bits(8 * static_cast<int>(state_.posted.size));
  state_.replayed = 0;
  return state_.posted.delay;
}

}  // namespace looprig::mcu
