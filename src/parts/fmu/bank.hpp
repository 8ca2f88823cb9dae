#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "fmi/call.hpp"
#include "fmi/model_description.hpp"
#include "sim/part.hpp"

namespace looprig::fmu {

using Calls = std::vector<fmi::Call>;

/// Where one value is kept, in the form that the FMU takes.
struct Slot {
  void* address = nullptr;
  fmi::Type type = fmi::Type::float64;
  bool negated = false;

  bool is_plain_real() const { return type == fmi::Type::float64 && !negated; }
  double& real() const { return *static_cast<double*>(address); }
  std::string& text() const { return *static_cast<std::string*>(address); }

  /// A text gives its hash.
  sim::Value read() const { return is_plain_real() ? sim::Value::of(real()) : convert(); }
  /// Not for a text, nor is `write`.
  double number() const;
  /// False, and no change, if the type cannot hold the value.
  bool write(sim::Value value) const;
  /// Likewise, from the syntax of `modelDescription.xml`.
  bool parse(const std::string& word) const;

 private:
  sim::Value convert() const;
};

sim::Value hash_of(const std::string& text);

/// Saves or restores a text of any length.
void archive_text(base::StateArchive& archive, std::string& text);

/// The values of some variables, which go to or come from an FMU in one call for each type.
class Bank {
 public:
  /// Aliases share their place. Slots and calls are valid only once all variables are added.
  void add(const fmi::Variable& variable, std::size_t size);

  bool has(const fmi::Variable& variable) const;
  Slot slot(const fmi::Variable& variable, std::size_t element);

  /// `op` is `get` or `set`.
  void append_calls(fmi::Op op, Calls& calls);
  Calls calls(fmi::Op op) {
    Calls list;
    append_calls(op, list);
    return list;
  }

  void archive(base::StateArchive& archive);

 private:
  struct Group {
    std::vector<fmi::Reference> references;
    std::unordered_map<fmi::Reference, std::size_t> first_of;
    std::size_t count = 0;
    std::vector<std::uint64_t> numbers;
    std::vector<std::string> texts;
  };

  std::map<fmi::Type, Group> groups_;
};

}  // namespace looprig::fmu
