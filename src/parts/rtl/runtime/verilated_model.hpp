#pragma once

// Compiled with the user's design. What comes before defines the class `Design`, the numbers
// `output_count`, `uses_time` and `LOOPRIG_SAVABLE`, and `each_input` and `each_output`, which call
// a function with the number and the variable of each port.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <string>

#include "model.hpp"
#include "verilated_save.h"

namespace {

/// Each part loads a copy of this object, so this belongs to one design.
std::string ending;

std::string place_of(const char* file, int line) {
  if (file == nullptr || *file == '\0') return "an unknown place";
  const char* slash = std::strrchr(file, '/');
  return std::string(slash != nullptr ? slash + 1 : file) + ":" + std::to_string(line);
}

template <typename Port>
std::uint64_t bits_of(const Port& port) {
  return port;
}
inline std::uint64_t bits_of(const double& port) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &port, sizeof bits);
  return bits;
}
template <typename Port>
void set_bits(Port& port, std::uint64_t bits) {
  port = static_cast<Port>(bits);
}
inline void set_bits(double& port, std::uint64_t bits) { std::memcpy(&port, &bits, sizeof bits); }

class Saver final : public VerilatedSerialize {
 public:
  std::vector<std::uint8_t>* bytes = nullptr;

  void flush() override {
    bytes->insert(bytes->end(), m_bufp, m_cp);
    m_cp = m_bufp;
  }
};

class Restorer final : public VerilatedDeserialize {
 public:
  void start(const std::vector<std::uint8_t>& bytes) {
    next_ = bytes.data();
    end_ = next_ + bytes.size();
    m_cp = m_endp = m_bufp;
  }

 private:
  void fill() override {
    const std::size_t kept = m_endp - m_cp;
    const std::size_t added = std::min<std::size_t>(end_ - next_, bufferSize() - kept);
    std::memmove(m_bufp, m_cp, kept);
    std::memcpy(m_bufp + kept, next_, added);
    next_ += added;
    m_cp = m_bufp;
    // After the last byte, the reader is told that there is plenty, lest it ask at every read.
    m_endp = m_bufp + (next_ == end_ ? bufferSize() : kept + added);
  }

  const std::uint8_t* next_ = nullptr;
  const std::uint8_t* end_ = nullptr;
};

struct LoneContext : VerilatedContext {
  LoneContext() { threads(1); }
};

class DesignModel final : public looprig::rtl::Model {
 public:
  DesignModel() : design_(&context_), units_(std::pow(10.0, -context_.timeprecision())) {}

  void watch(std::uint32_t output) override { watched_[output] = ~std::uint64_t{0}; }

  void apply(const std::uint64_t* inputs, double time) override {
    Verilated::threadContextp(&context_);
    each_input(design_, [&](std::size_t pin, auto& port) { set_bits(port, inputs[pin]); });
    evaluate(time);
    read_outputs();
  }

  std::int64_t run(const Edges& edges) override {
    Verilated::threadContextp(&context_);
    CData* clock = nullptr;
    each_input(design_, [&](std::size_t pin, auto& port) {
      if (pin == edges.pin) clock = reinterpret_cast<CData*>(&port);
    });
    CData level = edges.first_rises ? 0 : 1;
    std::int64_t made = 0;
    for (std::uint64_t changes = 0; made < edges.count && changes == 0; ++made) {
      *clock = level ^= 1;
      evaluate(edges.first_time + static_cast<double>(made) * edges.spacing);
      changes = ending.size();
      each_output(design_, [&](std::size_t pin, const auto& port) {
        changes |= (bits_of(port) ^ outputs_[pin]) & watched_[pin];
      });
    }
    read_outputs();
    return made;
  }

  const std::uint64_t* outputs() const override { return outputs_.data(); }
  const char* finished() const override { return ending.empty() ? nullptr : ending.c_str(); }
  void close() override { design_.final(); }

#if LOOPRIG_SAVABLE
  void save(std::vector<std::uint8_t>& bytes) override {
    bytes.clear();
    saver_.bytes = &bytes;
    saver_ << design_ << ending;
    saver_.flush();
  }

  void restore(const std::vector<std::uint8_t>& bytes) override {
    restorer_.start(bytes);
    restorer_ >> design_ >> ending;
    read_outputs();
  }
#else
  void save(std::vector<std::uint8_t>&) override {}
  void restore(const std::vector<std::uint8_t>&) override {}
#endif

 private:
  void evaluate(double time) {
    if (uses_time) context_.time(std::llround(time * units_));
    design_.eval();
  }

  void read_outputs() {
    each_output(design_, [&](std::size_t pin, const auto& port) { outputs_[pin] = bits_of(port); });
  }

  LoneContext context_;
  Design design_;
  double units_;
  std::array<std::uint64_t, output_count> outputs_ = {};
  std::array<std::uint64_t, output_count> watched_ = {};
  Saver saver_;
  Restorer restorer_;
};

}  // namespace

// Verilator's own versions of these would end the whole process.
void vl_finish(const char* file, int line, const char*) {
  if (ending.empty()) ending = "$finish at " + place_of(file, line);
}

void vl_stop(const char* file, int line, const char*) {
  ending = "$stop, $error, $fatal or a failed assertion at " + place_of(file, line);
}

void vl_fatal(const char* file, int line, const char*, const char* message) {
  throw std::runtime_error(std::string(message) + " at " + place_of(file, line));
}

/// After a file of `$readmemh` that is not there, the design would go on with an empty memory.
void vl_warn(const char* file, int line, const char*, const char* message) {
  if (std::strstr(message, "not found") != nullptr) {
    throw std::runtime_error(std::string(message) + ": " + file);
  }
  std::fprintf(stderr, "%s: %s\n", place_of(file, line).c_str(), message);
}

extern "C" __attribute__((visibility("default"))) looprig::rtl::Model* looprig_make_model() {
  return new DesignModel;
}
