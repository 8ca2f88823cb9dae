#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rig/rig.hpp"

namespace looprig::cli {

/// The arguments of one command. A `name` is "--long", "-s,--long", or a word in capitals for a
/// positional argument; `type` stands for the value in the help. A bad value is `error[usage]`.
class Flags {
 public:
  using Store = std::function<void(const std::string&)>;
  /// With `optional_value`, a value can only follow `=`, and is empty if there is none.
  enum class Count { optional, required, repeatable, optional_value };

  virtual ~Flags() = default;

  /// `store` is called for each value.
  virtual void custom(const std::string& name, const std::string& type, const std::string& help,
                      Store store, Count count = Count::optional) = 0;
  /// "--x,!--no-x" gives both settings.
  virtual void toggle(const std::string& name, const std::string& help,
                      std::function<void(bool)> store) = 0;
  /// `check` is called once all arguments are read, and throws if they do not go together.
  virtual void require(std::function<void()> check) = 0;

  void text(const std::string& name, std::string& value, const std::string& type,
            const std::string& help, Count count = Count::optional);
  void texts(const std::string& name, std::vector<std::string>& values, const std::string& type,
             const std::string& help);
  void assignments(const std::string& name, std::vector<rig::Assignment>& values,
                   const std::string& type, const std::string& help);
  /// SOURCE, --model, --lib, --set, --as, --option, --input and those for FMUs.
  void source(rig::Source& source);
  /// --start, --stop and --interval.
  void span(rig::RunOptions& options);
  /// --tolerance and --max-step.
  void variable_step(rig::RunOptions& options);
  /// Those three, and all others that say how to simulate and what to record.
  void run(rig::RunOptions& options);

  // A `Target` may be an optional.
  template <class Target>
  void flag(const std::string& name, Target& value, const std::string& help) {
    toggle(name, help, [&value](bool is_set) { value = is_set; });
  }
  template <class Target>
  void time(const std::string& name, Target& seconds, const std::string& help) {
    custom(name, "TIME", help,
           [name, &seconds](const auto& text) { seconds = to_time(name, text); });
  }
  /// Above zero.
  template <class Target>
  void number(const std::string& name, Target& value, const std::string& help) {
    custom(name, "X", help, [name, &value](const auto& text) { value = to_number(name, text); });
  }
  template <class Target>
  void integer(const std::string& name, Target& value, const std::string& help) {
    custom(name, "N", help, [name, &value](const auto& text) { value = to_integer(name, text); });
  }

  static double to_time(const std::string& name, const std::string& text);
  static double to_number(const std::string& name, const std::string& text);
  static int to_integer(const std::string& name, const std::string& text);
};

}  // namespace looprig::cli
