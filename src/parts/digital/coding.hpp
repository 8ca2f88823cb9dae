#pragma once

#include "parts/digital/simulator.hpp"
#include "sim/part.hpp"

namespace looprig::digital {

/// How the bits of a pin stand for a value of the rig.
struct Coding {
  enum class Kind : std::uint8_t {
    boolean,
    integer,
    scaled,    ///< The real `offset + scale * n`.
    floating,  ///< IEEE 754, of 32 or 64 bits.
  };
  struct Encoded {
    Bits bits = 0;
    bool fits = true;  ///< Otherwise `bits` is the nearest that there is.
  };

  Kind kind = Kind::boolean;
  int width = 1;
  bool is_signed = false;
  double scale = 1;
  double offset = 0;
  std::optional<std::pair<std::int64_t, std::int64_t>> range = {};  ///< Of n, if not all of it.

  /// What the pin's own type says.
  static Coding of(const Pin& pin);

  sim::ValueType type() const;
  /// Rounds to the nearest, with ties away from zero.
  Encoded encode(sim::Value value) const;
  sim::Value decode(Bits bits) const;

  sim::Value value_of(double number) const;
  double number_of(sim::Value value) const;
  /// Such as "-128 to 127".
  std::string limits() const;
};

}  // namespace looprig::digital
