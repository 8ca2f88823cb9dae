#pragma once

#include <array>
#include <climits>

namespace looprig::fmi {

/// What a whole process shares, and FMUs are known to change: the working folder and the locale.
class Surroundings {
 public:
  /// As they are now.
  void capture();
  void restore() const;

  bool operator==(const Surroundings&) const = default;

 private:
  std::array<char, PATH_MAX> folder_ = {};
  std::array<char, 512> locale_ = {};
};

}  // namespace looprig::fmi
