#include "parts/chip/serial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace looprig::chip {

void Serial::receive(sim::Value value) {
  if (std::exchange(input_, value) == value) return;
  if (written_ - read_ == waiting_.size()) {
    ++dropped_;
  } else {
    waiting_[written_++ % waiting_.size()] = static_cast<std::uint8_t>(value.bits);
  }
}

void Serial::pack(looprig_orders& orders, std::size_t room) {
  orders.serial_count = std::min({room, written_ - read_, sizeof orders.serial});
  for (std::size_t i = 0; i < orders.serial_count; ++i) {
    orders.serial[i] = waiting_[read_++ % waiting_.size()];
  }
}

void Serial::unpack(const looprig_report& report, base::Time now, base::Time end) {
  count_ = report.serial_count;
  sent_ = 0;
  std::copy_n(report.serial, count_, leaving_.begin());
  next_ = now;
  spacing_ = {std::max<std::int64_t>(1, (end - now).ticks / (report.serial_count + 1))};
  total_ += count_;
  text_.append(reinterpret_cast<const char*>(report.serial),
               std::min(count_, most_kept - text_.size()));
}

void Serial::advance(base::Time now) {
  if (now < next_event()) return;
  output_ = {(output_.bits / 256 + 1) * 256 + leaving_[sent_++]};
  next_ = now + spacing_;
}

void Serial::report(sim::Findings& findings) const {
  if (total_ + written_ == 0) return;
  findings.facts.emplace_back(
      "Serial",
      fmt::format("{} bytes from the chip and {} to it{}", total_, read_,
                  dropped_ > 0 ? fmt::format("; {} more were lost, unread", dropped_) : ""));
  sim::Findings::Table table = {"Serial output", {"Line"}};
  bool starts_line = true;
  for (const unsigned char byte : text_) {
    if (byte == '\r') continue;
    if (starts_line) table.rows.push_back({""});
    starts_line = byte == '\n';
    if (starts_line) continue;
    table.rows.back()[0] += byte >= ' ' && byte <= '~' ? std::string(1, static_cast<char>(byte))
                                                       : fmt::format("\\x{:02x}", byte);
  }
  if (total_ > 0) findings.tables.push_back(std::move(table));
}

}  // namespace looprig::chip
