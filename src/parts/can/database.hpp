#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/diagnostic.hpp"

namespace looprig::can {

/// A number within a message. Its value is `factor * raw + offset`.
struct Signal {
  std::string name;
  int start = 0;  ///< The bit that holds its lowest bit, or its highest if `big_endian`.
  int length = 1;
  bool big_endian = false;
  bool is_signed = false;
  bool is_float = false;  ///< Of 32 or 64 bits.
  double factor = 1;
  double offset = 0;
  std::string unit = {};
  std::string comment = {};
  std::uint64_t start_bits = 0;  ///< Before any frame has come.

  /// If it is multiplexed: the signal that selects it, and the ranges of raw values that do.
  std::optional<std::size_t> selector = {};
  std::vector<std::pair<std::uint64_t, std::uint64_t>> selected_by = {};

  bool is_selected_by(std::uint64_t bits) const;

  /// The bytes that a message needs in order to hold it.
  std::size_t extent() const;
  /// `data` has at least `extent()` bytes.
  std::uint64_t read(std::span<const std::uint8_t> data) const;
  void write(std::span<std::uint8_t> data, std::uint64_t bits) const;

  /// Whether its value is its raw integer.
  bool is_plain() const { return !is_float && factor == 1 && offset == 0; }
  std::int64_t integer(std::uint64_t bits) const;
  double value(std::uint64_t bits) const;
  /// The nearest that it can hold, and whether the value was within its reach.
  std::pair<std::uint64_t, bool> bits_of(double value) const;
};

struct Message {
  std::string name;
  std::uint32_t id = 0;
  bool extended = false;
  std::size_t size = 0;  ///< In bytes. CAN FD and transport protocols have more than 8.
  double period = 0;     ///< In seconds, or zero if it has none.
  std::vector<Signal> signals = {};

  /// Whether `data` is long enough for the signal, and its selectors choose it.
  bool holds(const Signal& signal, std::span<const std::uint8_t> data) const;
};

/// What a DBC file says of a bus.
struct Database {
  std::vector<Message> messages = {};
  double bit_rate = 0;  ///< Zero if it is not stated.

  /// Null if there is none. Of two with one identifier, the later counts.
  const Message* find(std::uint32_t id, bool extended) const;
};

/// Throws `base::Error` with the place of what cannot be read. A signal or a message that makes no
/// sense is left out with a warning, since the rest of the file is still of use.
Database read_dbc(const std::string& path, const base::Reporter& warn);

}  // namespace looprig::can
