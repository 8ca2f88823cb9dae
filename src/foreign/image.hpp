#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/source.hpp"

namespace looprig::foreign {

/// A number within a C variable, in little-endian memory.
struct Scalar {
  enum class Type : std::uint8_t { signed_integer, unsigned_integer, real, boolean };

  /// What follows the variable's name, such as `[2].gain`. Elements count from 1, as in a rig.
  std::string suffix = {};
  std::uint64_t address = 0;
  Type type = Type::unsigned_integer;
  std::uint8_t size = 4;       ///< In bytes, at most 8.
  std::uint8_t first_bit = 0;  ///< Of a bit-field, within those bytes.
  std::uint8_t bits = 0;       ///< Zero unless it is a bit-field.
  bool is_constant = false;

  /// `bytes` are those at `address`. A real is not an integer, and loads as a number only.
  std::int64_t load_integer(const void* bytes) const;
  double load_number(const void* bytes) const;
  /// Both saturate, and return whether the value was within the range. Integers are rounded to the
  /// nearest. The neighbours of a bit-field are kept.
  bool store_integer(void* bytes, std::int64_t value) const;
  bool store_number(void* bytes, double value) const;
};

/// A linked ELF file of 32 or 64 bits: its contents, its symbols, and the types of its variables.
class Image {
 public:
  struct Symbol {
    std::string name;
    std::uint64_t address = 0;  ///< Without the Thumb bit.
    std::uint64_t size = 0;
    bool is_function = false;
  };
  struct Segment {
    std::uint64_t address = 0;
    std::uint64_t load_address = 0;  ///< Where a programmer puts `bytes`.
    std::uint64_t size = 0;          ///< In memory, which may be more than `bytes`.
    std::string_view bytes;
  };

  struct Pointer {
    std::uint64_t address = 0;
    /// Of the first member that holds a text or points to one, in the structure pointed to.
    std::optional<std::uint64_t> name_offset = {};
    bool name_is_pointer = false;
  };

  /// Throws `base::Error` at `place` if the bytes are no little-endian ELF file. `path` is for
  /// messages.
  Image(std::string bytes, const std::string& path, const base::Place& place = {});
  Image(const Image&) = delete;
  Image& operator=(const Image&) = delete;
  ~Image();

  bool is_arm() const { return is_arm_; }
  const std::vector<Segment>& segments() const { return segments_; }
  /// Functions and data, the global ones first.
  const std::vector<Symbol>& symbols() const { return symbols_; }
  const Symbol* symbol(std::string_view name) const;
  const Symbol* function_at(std::uint64_t address) const;

  /// The variables with a fixed address. A C++ namespace or class, or the function that holds a
  /// static variable, stands before `::`. Where files share a name, it is `file.c:name`.
  std::vector<std::string> variable_names() const;

  /// The numbers within a variable, or within a piece of it such as `motor.phase[2]`, whose
  /// subscripts count from `first_index`. Pointers are left out. Empty if there is no such thing,
  /// or if the file was built without `-g`.
  std::vector<Scalar> scalars(std::string_view path, int first_index) const;

  /// A variable, or a piece of one, that is a pointer.
  std::optional<Pointer> pointer(std::string_view path) const;

  /// How many arguments a function takes, if the file says so.
  std::optional<int> argument_count(std::uint64_t address) const;

 private:
  class Types;

  const Types& types() const;

  std::string bytes_;
  void* elf_ = nullptr;
  bool is_arm_ = false;
  std::vector<Segment> segments_;
  std::vector<Symbol> symbols_;
  mutable std::unique_ptr<Types> types_;  ///< Read when first needed.
};

}  // namespace looprig::foreign
