#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "parts/mcu/chip_table.hpp"

namespace looprig::mcu {

/// A name that the user gave, and where.
struct Named {
  std::string name;
  base::Place place = {};
};

struct SerialSettings {
  std::string send = {};  ///< Arrives byte by byte, once the receiver is enabled.
  double start = 0;       ///< The earliest time for that, in seconds.
  std::string log = {};   ///< A file for all that is transmitted.
  base::Place place = {};
};

struct EncoderSettings {
  std::int64_t lines = 0;  ///< In one turn. Each gives four edges.
  base::Place place = {};
};

/// A word of the address space that is a port.
struct RegisterSettings {
  enum class Type : std::uint8_t { unsigned_integer, signed_integer, real };

  Named port;
  std::uint32_t address = 0;
  Type type = Type::unsigned_integer;
};

/// A range of the address space that another part answers.
struct WindowSettings {
  Named part;
  std::uint32_t address = 0;
  std::uint32_t size = 0;
};

/// Another name for a port or a variable, as the rest of the rig knows it.
struct Alias {
  Named name;
  Named target;
  /// The chip sees `gain * x + offset` where the rig has `x`, in `unit`.
  double gain = 1;
  double offset = 0;
  std::optional<std::string> unit = {};
};

struct Parameter {
  Named variable;
  std::vector<double> values;  ///< One for each element.
};

/// What is around the chip, and what the rig wants of it.
struct Settings {
  const ChipTable* chip = &stm32f405();
  std::int64_t crystal = 8'000'000;  ///< In Hz.
  double reference = 3.3;            ///< Of the converters, in V.
  double exchange = 100e-6;          ///< How often driven variables are set, in seconds.
  bool stops_at_faults = true;       ///< Or else the firmware's handlers take them.
  bool stops_at_unmodelled = true;   ///< Or else such registers are plain storage.
  std::map<std::string, SerialSettings> serial = {};
  std::map<std::string, EncoderSettings> encoders = {};
  std::vector<RegisterSettings> registers = {};
  std::vector<WindowSettings> windows = {};
  std::vector<Alias> aliases = {};
  std::vector<Parameter> parameters = {};

  std::optional<Named> task = {};  ///< The variable that tells the running task.
  std::vector<std::string> task_names = {};
  std::optional<int> gdb_port = {};

  std::vector<Named> inputs = {};
  std::vector<std::string> optional_inputs = {};  ///< Names that may be meant for another part.
  std::vector<std::string> outputs = {};
  /// Whether a signal is to be recorded. By default, hidden ones are not.
  std::function<bool(const std::string& name, bool hidden)> records = {};
  bool records_by_name = false;  ///< Or else no variable that is not wired is recorded.
  /// In seconds. The pins that the firmware drives within so long are not hidden.
  double rehearsal = 0;
};

}  // namespace looprig::mcu
