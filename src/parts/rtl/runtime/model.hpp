#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace looprig::rtl {

/// A design that Verilator compiled, as its shared object offers it. Methods throw
/// `std::runtime_error` if the design cannot go on.
class Model {
 public:
  struct Edges {
    std::uint32_t pin = 0;
    bool first_rises = false;
    std::int64_t count = 0;
    double first_time = 0;  ///< In seconds, for `$time`.
    double spacing = 0;
  };

  virtual ~Model() = default;

  /// Only changes of watched outputs stop `run`.
  virtual void watch(std::uint32_t output) = 0;
  virtual void apply(const std::uint64_t* inputs, double time) = 0;
  /// Returns how many edges it made.
  virtual std::int64_t run(const Edges& edges) = 0;
  virtual const std::uint64_t* outputs() const = 0;
  /// What has ended the simulation, or null. Unless it starts with `$finish`, it is a failure.
  virtual const char* finished() const = 0;
  /// Runs the `final` blocks.
  virtual void close() = 0;

  virtual void save(std::vector<std::uint8_t>& bytes) = 0;
  virtual void restore(const std::vector<std::uint8_t>& bytes) = 0;
};

}  // namespace looprig::rtl
