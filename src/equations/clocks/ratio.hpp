#pragma once

#include <cstdint>
#include <stdexcept>

namespace looprig::equations::clocks {

/// An exact fraction in lowest terms. Throws `std::overflow_error` if a result needs more than 64
/// bits above or below the line.
class Ratio {
 public:
  Ratio(std::int64_t numerator = 0, std::int64_t denominator = 1) { set(numerator, denominator); }

  std::int64_t numerator() const { return numerator_; }
  std::int64_t denominator() const { return denominator_; }
  bool is_whole() const { return denominator_ == 1; }
  double value() const {
    return static_cast<double>(numerator_) / static_cast<double>(denominator_);
  }

  bool operator==(const Ratio&) const = default;
  friend bool operator<(Ratio a, Ratio b) { return cross(a, b) < cross(b, a); }
  friend Ratio operator+(Ratio a, Ratio b) {
    return Ratio().set(cross(a, b) + cross(b, a), below(a, b));
  }
  friend Ratio operator-(Ratio a, Ratio b) {
    return Ratio().set(cross(a, b) - cross(b, a), below(a, b));
  }
  friend Ratio operator*(Ratio a, Ratio b) {
    return Ratio().set(Wide{a.numerator_} * b.numerator_, below(a, b));
  }
  /// `b` must be positive.
  friend Ratio operator/(Ratio a, Ratio b) { return Ratio().set(cross(a, b), cross(b, a)); }
  /// The largest fraction of which both are whole multiples.
  friend Ratio common_measure(Ratio a, Ratio b) {
    return Ratio().set(divisor(cross(a, b), cross(b, a)), below(a, b));
  }

 private:
  __extension__ using Wide = __int128;

  static Wide cross(Ratio a, Ratio b) { return Wide{a.numerator_} * b.denominator_; }
  static Wide below(Ratio a, Ratio b) { return Wide{a.denominator_} * b.denominator_; }
  static Wide divisor(Wide a, Wide b) { return b == 0 ? (a < 0 ? -a : a) : divisor(b, a % b); }

  Ratio& set(Wide numerator, Wide denominator) {
    const Wide common = divisor(numerator, denominator);
    numerator_ = static_cast<std::int64_t>(numerator / common);
    denominator_ = static_cast<std::int64_t>(denominator / common);
    if (numerator_ * common != numerator || denominator_ * common != denominator) {
      throw std::overflow_error("ratio");
    }
    return *this;
  }

  std::int64_t numerator_ = 0;
  std::int64_t denominator_ = 1;
};

}  // namespace looprig::equations::clocks
