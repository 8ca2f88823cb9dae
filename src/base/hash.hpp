#pragma once

#include <string>
#include <string_view>

namespace looprig::base {

/// The 128-bit XXH3 hash of `bytes`, as 32 hexadecimal digits. It guards against accidents, not
/// against an adversary.
std::string content_hash(std::string_view bytes);

/// Hashes a sequence of parts, so that ("ab", "c") and ("a", "bc") differ.
class Hasher {
 public:
  Hasher& add(std::string_view part) {
    digests_ += content_hash(part);
    return *this;
  }
  std::string hex() const { return content_hash(digests_); }

 private:
  std::string digests_;
};

}  // namespace looprig::base
