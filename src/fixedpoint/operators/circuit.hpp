#pragma once

#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "fixedpoint/netlist.hpp"

namespace looprig::fixedpoint {

/// Builds cells. It knows the least and the greatest value of each wire, so that arithmetic is
/// exact at the smallest width, and it folds constants and repeated cells. A result that would
/// need more than `widest` bits throws `std::logic_error`.
class Circuit {
 public:
  /// ROMs go to `roms`, which must outlive the circuit.
  explicit Circuit(std::vector<Rom>& roms) : roms_(&roms) {}

  const std::vector<Cell>& cells() const { return cells_; }
  int width(Wire wire) const { return cells_[wire].width; }
  Word low(Wire wire) const { return spans_[wire].low; }
  Word high(Wire wire) const { return spans_[wire].high; }
  bool is_constant(Wire wire) const { return low(wire) == high(wire); }
  /// The first name that a cell gets stays.
  void name(Wire wire, const std::string& text);

  Wire constant(Word value);
  Wire truth(bool holds) { return constant(holds ? -1 : 0); }
  /// An `input`, `parameter` or `state`.
  Wire source(Primitive primitive, std::size_t index, int width);

  Wire add(Wire a, Wire b);
  Wire subtract(Wire a, Wire b);
  Wire negate(Wire a) { return subtract(constant(0), a); }
  Wire absolute(Wire a);
  Wire multiply(Wire a, Wire b);

  /// floor(a * 2^amount).
  Wire shift(Wire a, int amount);
  /// Exactly `count` bits from bit `first` up, read as signed.
  Wire slice(Wire a, int first, int count);
  /// The same bits, read as unsigned.
  Wire field(Wire a, int first, int count);
  Wire resize(Wire a, int width) { return slice(a, 0, width); }
  Wire is_negative(Wire a) { return slice(a, width(a) - 1, 1); }
  /// a * 2^count plus the low `count` bits of b.
  Wire concatenate(Wire a, Wire b, int count);
  /// For a caller who knows better. Where it errs, what is computed from the result is garbage.
  Wire assume(Wire a, Word least, Word greatest);

  /// The amount is from 0 to 255. To the left, only the low `width` bits are kept.
  Wire shift_left(Wire a, Wire amount, int width);
  Wire shift_right(Wire a, Wire amount);

  Wire saturate(Wire a, int width);
  Wire exceeds(Wire a, int width);
  Wire minimum(Wire a, Wire b);
  Wire maximum(Wire a, Wire b);
  Wire clamp(Wire a, Word least, Word greatest);
  Wire less(Wire a, Wire b);
  Wire equal(Wire a, Wire b);
  Wire is_zero(Wire a) { return equal(a, constant(0)); }
  Wire select(Wire condition, Wire a, Wire b);

  Wire bit_and(Wire a, Wire b);
  Wire bit_or(Wire a, Wire b);
  Wire bit_xor(Wire a, Wire b);
  Wire bit_not(Wire a);
  Wire leading_zeros(Wire a);

  /// `words[index]`, for an index that lies within them.
  Wire look_up(const std::string& name, std::vector<Word> words, Wire index);
  Wire call(std::size_t number, const Unit& unit, std::vector<Wire> operands);

 private:
  struct Span {
    Word low;
    Word high;
    bool is_plain_shift = false;  ///< Of its operand, with no bit lost at the top.
  };
  using Key = std::tuple<Primitive, int, std::vector<Wire>, int, Word, Word>;

  static Span all_of(int width) { return {smallest_of(width), largest_of(width)}; }
  /// A width of 0 stands for the smallest that holds the span.
  Wire make(Cell cell, Span span);
  std::optional<Word> folded(const Cell& cell) const;
  Wire bitwise(Primitive primitive, Wire a, Wire b);
  Wire as_amount(Wire amount);

  std::vector<Rom>* roms_;
  std::vector<Cell> cells_;
  std::vector<Span> spans_;
  std::map<Key, Wire> known_;
};

}  // namespace looprig::fixedpoint
