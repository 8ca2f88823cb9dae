#pragma once

#include <optional>

#include "parts/mcu/system/peripheral.hpp"

namespace looprig::mcu {

/// The acceptance filters of both bxCAN controllers, which lie in the first one's registers.
struct CanFilters {
  static constexpr int bank_count = 28;
  enum Register : std::uint32_t {
    master = 0x200,
    modes = 0x204,
    scales = 0x20C,
    fifos = 0x214,
    activations = 0x21C,
    banks = 0x240,
  };

  struct Match {
    std::uint32_t fifo = 0;
    std::uint32_t index = 0;  ///< Among the filters of that FIFO, whether they are active or not.
  };

  const Peripheral& registers;

  /// `head` is an identifier as a mailbox shows it. Wide filters come before narrow ones, then
  /// lists before masks, then low numbers before high.
  std::optional<Match> find(bool is_second_controller, std::uint32_t head) const {
    if (has(registers.at(master), 1)) return std::nullopt;
    const int border = std::min<int>(field(registers.at(master), 8, 6), bank_count);
    std::optional<Match> best;
    int best_rank = -1;
    std::array<std::uint32_t, 2> counts = {};
    for (int bank = is_second_controller ? border : 0;
         bank < (is_second_controller ? bank_count : border); ++bank) {
      const bool is_list = has(registers.at(modes), bit(bank));
      const bool is_wide = has(registers.at(scales), bit(bank));
      const std::uint32_t fifo = field(registers.at(fifos), bank, 1);
      const int rank = (is_wide ? 2 : 0) + (is_list ? 1 : 0);
      for (int filter = 0; filter < (is_wide ? 1 : 2) * (is_list ? 2 : 1); ++filter) {
        const Match match = {fifo, counts[fifo]++};
        if (rank <= best_rank || !has(registers.at(activations), bit(bank))) continue;
        if (!accepts(bank, filter, is_wide, is_list, head)) continue;
        best = match;
        best_rank = rank;
      }
    }
    return best;
  }

 private:
  bool accepts(int bank, int filter, bool is_wide, bool is_list, std::uint32_t head) const {
    const auto cell = [&](int index) {
      if (is_wide) return registers.at(banks + 8 * bank + 4 * index);
      return field(registers.at(banks + 8 * bank + index / 2 * 4), index % 2 * 16, 16);
    };
    const std::uint32_t narrow =
        head >> 21 << 5 | field(head, 1, 1) << 4 | field(head, 2, 1) << 3 | field(head, 18, 3);
    const std::uint32_t difference =
        (is_wide ? head : narrow) ^ cell(is_list ? filter : 2 * filter);
    const std::uint32_t mask = is_list ? ~0U : cell(2 * filter + 1);
    return (difference & mask & (is_wide ? ~1U : 0xFFFFU)) == 0;
  }
};

}  // namespace looprig::mcu
