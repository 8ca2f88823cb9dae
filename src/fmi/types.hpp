#pragma once

#include <cstddef>
#include <cstdint>

namespace looprig::fmi {

using Reference = std::uint32_t;

/// Those of FMI 3. A Real of earlier versions is `float64`, and an Integer `int32`. An enumeration
/// is the integer that carries it.
enum class Type : std::uint8_t {
  float64,
  float32,
  int8,
  uint8,
  int16,
  uint16,
  int32,
  uint32,
  int64,
  uint64,
  boolean,
  clock,
  string,
  binary,
};
constexpr std::size_t type_count = 14;

constexpr bool is_real(Type type) { return type <= Type::float32; }
constexpr bool is_integer(Type type) { return type >= Type::int8 && type <= Type::uint64; }
/// A value of such a type is kept as a `std::string`.
constexpr bool is_text(Type type) { return type >= Type::string; }

/// Of a value that is no text. A Boolean is one byte in every version.
constexpr std::size_t size_of(Type type) {
  switch (type) {
    case Type::float64:
    case Type::int64:
    case Type::uint64: return 8;
    case Type::float32:
    case Type::int32:
    case Type::uint32: return 4;
    case Type::int16:
    case Type::uint16: return 2;
    default: return 1;
  }
}

constexpr const char* name_of(Type type) {
  constexpr const char* names[type_count] = {"Float64", "Float32", "Int8",   "UInt8", "Int16",
                                             "UInt16",  "Int32",   "UInt32", "Int64", "UInt64",
                                             "Boolean", "Clock",   "String", "Binary"};
  return names[static_cast<std::size_t>(type)];
}

enum class Kind : std::uint8_t { co_simulation, model_exchange, scheduled_execution };

}  // namespace looprig::fmi
