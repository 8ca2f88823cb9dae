#include "hls/circuit/controller.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace looprig::hls {

using rtl::Bit;
using rtl::Bits;
using rtl::Operation;

Controller::Controller(rtl::Builder& builder, Control style, int cycles, Bit start)
    : builder_(builder), style_(style), cycles_(cycles), start_(start) {
  starting_ = builder_.named("starting", builder_.all({start_, during({0})}));
}

Bit Controller::signal(const Column& column, int symbol) {
  Column own(column.size());
  std::transform(column.begin(), column.end(), own.begin(), [&](int at) { return at == symbol; });
  // Microcode gains from knowing which selects exclude one another, and when none matters.
  const Meaning meaning = style_ == Control::microcode ? Meaning{column, symbol} : Meaning{own, 1};
  const auto [known, is_new] = signals_.try_emplace(meaning);
  if (is_new) {
    std::string name = std::count(own.begin(), own.end(), 1) == 1 ? "cycle" : "cycles";
    constexpr std::size_t longest = 24;
    for (int cycle = 0; cycle < cycles_ && name.size() < longest; ++cycle) {
      if (own[cycle] != 0) name += fmt::format("_{}", cycle);
    }
    known->second = builder_.flag(name, own[0] != 0);
  }
  return known->second;
}

Bit Controller::during(const std::vector<int>& cycles) {
  if (static_cast<int>(cycles.size()) == cycles_) return rtl::high;
  Column column(cycles_, 0);
  for (const int cycle : cycles) column[cycle] = 1;
  return signal(column, 1);
}

Bit Controller::executing(int cycle) { return cycle == 0 ? starting_ : during({cycle}); }

Bits Controller::multiplex(const std::string& name, const std::vector<Bits>& values) {
  int width = 1;
  for (const Bits& value : values) width = std::max(width, rtl::width_of(rtl::trimmed(value)));
  std::vector<Bits> sources;
  Column column(cycles_, anything);
  for (int cycle = 0; cycle < cycles_; ++cycle) {
    if (values[cycle].empty()) continue;
    const Bits value = rtl::resized(values[cycle], width);
    column[cycle] =
        static_cast<int>(std::find(sources.begin(), sources.end(), value) - sources.begin());
    if (column[cycle] == static_cast<int>(sources.size())) sources.push_back(value);
  }
  if (sources.size() == 1) return sources[0];
  if (sources.size() == 2) return builder_.select(name, signal(column, 1), sources[1], sources[0]);
  std::vector<Bits> operands;
  for (std::size_t source = 0; source < sources.size(); ++source) {
    operands.push_back({signal(column, static_cast<int>(source))});
    operands.push_back(sources[source]);
  }
  return builder_.net(Operation::one_hot, name, width, std::move(operands));
}

void Controller::finish(int lut_inputs) {
  if (cycles_ == 1) return;
  builder_.section(style_ == Control::microcode ? "Microcode" : "One-hot state machine");
  const Bit advance =
      builder_.named("advance", builder_.any({start_, builder_.invert(during({0}))}));
  if (style_ == Control::microcode) {
    finish_microcode(advance, lut_inputs);
  } else {
    finish_state_machine(advance);
  }
}

void Controller::finish_state_machine(Bit advance) {
  Bits states;
  for (int cycle = 0; cycle < cycles_; ++cycle) states.push_back(during({cycle}));
  for (const auto& [meaning, bit] : signals_) {
    Bits before;
    for (int cycle = 0; cycle < cycles_; ++cycle) {
      if (meaning.first[(cycle + 1) % cycles_] != 0) before.push_back(states[cycle]);
    }
    builder_.load({bit}, advance, {builder_.any(before)});
  }
}

/// The word of the next cycle. The address is two cycles ahead.
Bits Controller::fetch(Bit advance, const std::vector<Field>& fields) {
  const int address_bits = rtl::bits_for(cycles_);
  const Bits address = builder_.flip_flops("micro_address", address_bits, 2 % cycles_);
  const Bits following =
      builder_.sum(Operation::add, "micro_following", address_bits, address, rtl::constant(1, 2));
  builder_.load(address, advance,
                builder_.select("micro_next", builder_.equal(address, cycles_ - 1),
                                rtl::constant(0, address_bits), following));

  for (const Field& field : fields) microcode_bits_ += field.width;
  Bits word;
  // No table's words are wider than this.
  constexpr int lane = 64;
  std::vector<Bits> rows(std::size_t{1} << address_bits);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const Field& field : fields) {
      const int code = row < field.codes.size() ? std::max(0, field.codes[row]) : 0;
      rows[row] = rtl::joined(rtl::constant(code, field.width), rows[row]);
    }
  }
  for (int first = 0; first < microcode_bits_; first += lane) {
    rtl::Table table{"microcode", std::min(lane, microcode_bits_ - first), {}};
    for (const Bits& row : rows) {
      table.words.push_back(rtl::runs_of(rtl::slice(row, first, table.width)).front().value);
    }
    const Bits part = builder_.flip_flops("micro_word", table.width, table.words[1]);
    builder_.load(part, advance, builder_.look_up("micro_fetched", builder_.table(table), address));
    word = rtl::joined(part, word);
  }
  return word;
}

void Controller::finish_microcode(Bit advance, int lut_inputs) {
  std::vector<Column> columns;
  for (const auto& [meaning, bit] : signals_) {
    if (columns.empty() || columns.back() != meaning.first) columns.push_back(meaning.first);
  }
  const std::vector<Field> fields = compress(columns, lut_inputs);
  const Bits word = fetch(advance, fields);
  int first = 0;
  for (const Field& field : fields) {
    const Bits code = rtl::slice(word, first, field.width);
    first += field.width;
    std::vector<Bit> decoded(std::size_t{1} << field.width, rtl::low);
    for (std::size_t value = 0; value < decoded.size(); ++value) {
      decoded[value] = builder_.equal(code, static_cast<rtl::Word>(value));
    }
    for (const std::size_t index : field.columns) {
      const Column& column = columns[index];
      for (auto at = signals_.lower_bound({column, 0});
           at != signals_.end() && at->first.first == column; ++at) {
        Bits codes;
        for (int cycle = 0; cycle < cycles_; ++cycle) {
          if (column[cycle] == at->first.second) codes.push_back(decoded[field.codes[cycle]]);
        }
        std::sort(codes.begin(), codes.end());
        codes.erase(std::unique(codes.begin(), codes.end()), codes.end());
        builder_.load({at->second}, advance, {builder_.any(codes)});
      }
    }
  }
}

}  // namespace looprig::hls
