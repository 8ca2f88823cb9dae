#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

namespace looprig::jit {
class Llvm;
}

/// Native code for straight-line work that is repeated for each of many rows of data.
namespace looprig::fixedpoint::native {

/// A run reads a row of `in` and writes a row of `out` for each pass; `memory` lasts.
enum class Area : std::uint8_t { memory, in, out };

/// The body of the loop, in LLVM's instructions.
class Body {
 public:
  using Value = std::uint32_t;

  Value literal(std::string type, std::string text);
  /// In `text`, `$0` stands for the first operand, `#0` for it with its type, and so on.
  Value emit(std::string type, std::string text, std::vector<Value> operands);
  Value load(const std::string& type, Area area, std::size_t offset);
  void store(Value value, Area area, std::size_t offset);
  /// Element `index`, an `i64`, of an array that outlives the loop.
  Value element(const std::string& type, const void* array, Value index);

  const std::string& type_of(Value value) const { return instructions_[value].type; }
  /// The offset of a new piece of `Area::memory`, which starts as zeros.
  std::size_t reserve(std::size_t bytes);

  /// The module with the function `name`. Reserves the memory that its pieces talk through.
  std::string assembly(const std::string& name, std::size_t in_bytes, std::size_t out_bytes);
  std::size_t memory_bytes() const { return reserved_; }

 private:
  struct Instruction {
    std::string type;
    std::string text;
    std::vector<Value> operands;
    bool is_literal = false;
  };

  Value address(const std::string& type, Area area, std::size_t offset);
  std::vector<std::size_t> cut() const;
  std::string spelled(const Instruction& instruction) const;

  std::vector<Instruction> instructions_;
  std::size_t reserved_ = 0;
};

/// Zeroed bytes, aligned for vectors.
class Memory {
 public:
  explicit Memory(std::size_t bytes) : lines_(bytes / sizeof(Line) + 1) {}

  std::byte* data() { return reinterpret_cast<std::byte*>(lines_.data()); }
  template <class Item>
  void set(std::size_t offset, Item item) {
    std::memcpy(data() + offset, &item, sizeof item);
  }
  template <class Item>
  Item get(std::size_t offset) {
    Item item;
    std::memcpy(&item, data() + offset, sizeof item);
    return item;
  }

 private:
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes;
  };
  std::vector<Line> lines_;
};

/// Valid for as long as its compiler.
struct Loop {
  void (*function)(void* memory, const void* in, void* out, std::int64_t rows) = nullptr;
  std::size_t memory_bytes = 0;

  /// There is at least one row.
  void run(Memory& memory, const void* in, void* out, std::size_t rows) const {
    function(memory.data(), in, out, static_cast<std::int64_t>(rows));
  }
};

class Compiler {
 public:
  Compiler();
  ~Compiler();

  /// The sizes are those of a row. Throws `base::Error` if LLVM is missing.
  Loop compile(Body body, std::size_t in_bytes, std::size_t out_bytes);

 private:
  std::unique_ptr<jit::Llvm> llvm_;
  int count_ = 0;
};

}  // namespace looprig::fixedpoint::native
