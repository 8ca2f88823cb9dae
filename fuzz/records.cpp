#include "results/checkpoint/records.hpp"
#include <array>
#include <cerrno>
#include "base/hash.hpp"
#include "harness/harness.hpp"
#include "parts/can/adapter.hpp"
#include "parts/chip/remote.hpp"
#include "parts/link/packet.hpp"
#include "parts/mcu/gdb_packets.hpp"
#include "results/checkpoint/checkpoints.hpp"
#include "rig/sweep/answer.hpp"
#include "rig/sweep/journal.hpp"

namespace looprig::fuzz {
namespace {

namespace gdb = mcu::gdb;

/// A server that says this, a few bytes at a time, and then falls silent.
class Recording final : public chip::Stream {
 public:
  explicit Recording(std::string bytes) : bytes_(std::move(bytes)) {}

  ssize_t write(std::string_view bytes) override { return std::ssize(bytes); }
  ssize_t read(std::span<char> bytes) override {
    constexpr std::size_t few = 23;
    const std::size_t count = bytes_.copy(bytes.data(), std::min(bytes.size(), few), at_);
    at_ += count;
    errno = EAGAIN;
    return count > 0 ? static_cast<ssize_t>(count) : -1;
  }
  void set_timeout(double /*timeout*/) override {}

 private:
  std::string bytes_;
  std::size_t at_ = 0;
};

/// Checksums are hard to guess, so each line that starts with `=` is made a whole packet.
std::string with_packets(std::string_view text) {
  std::string bytes;
  for (std::string_view line; !text.empty();) {
    std::tie(line, text) = split_at(text, "\n");
    bytes += line.starts_with('=') ? gdb::framed(line.substr(1)) : std::string(line);
  }
  return bytes;
}

void as_gdb_client(std::string_view text) {
  chip::Remote remote(std::make_unique<Recording>(with_packets(text)), {}, 1);
  std::array<std::byte, 24> memory = {};
  remote.greet();
  remote.command("reset");
  remote.read(0x2000'0000, memory);
  remote.write(0x2000'0000, memory);
  remote.core_register(15);
  remote.set_breakpoint(0x0800'0000, true);
  remote.resume();
  remote.await_stop();
}

void as_gdb_server(std::string_view text) {
  gdb::Framer framer;
  for (const char byte : with_packets(text)) {
    const std::optional<gdb::Framer::Packet> packet = framer.take(byte);
    if (!packet || !packet->is_intact || packet->payload.empty()) continue;
    const gdb::Range range = gdb::parse_range(std::string_view(packet->payload).substr(1));
    require(!range.bytes || gdb::bytes_of(gdb::hex_of(*range.bytes)) == range.bytes,
            "bytes read back");
  }
}

void slcan_line(std::string_view line) {
  const std::optional<can::Frame> frame = line.empty() ? std::nullopt : can::parse_slcan(line);
  require(!frame || (*frame == frame->trimmed() && frame->length_code < 16), "a frame is whole");
}

/// A line with a byte for the type and the role of each field, and then a packet.
void link_packet(std::string_view text) {
  static const std::vector<std::string> types = link::field_type_names();
  constexpr unsigned role_count = static_cast<unsigned>(link::Field::Role::crc32) + 1;
  const auto [shape, bytes] = split_at(text, "\n");
  std::vector<link::Field> fields;
  for (const unsigned char code : shape) {
    link::Field field = {*link::field_type_named(types[code % types.size()]),
                         static_cast<link::Field::Role>(code / types.size() % role_count)};
    if (code >= 128) field.scale = 1e-3;
    fields.push_back(field);
  }
  const link::PacketLayout layout(fields, shape.size() % 2 == 0);
  const std::span packet =
      std::as_bytes(std::span(bytes)).first(std::min(bytes.size(), layout.size()));
  if (!layout.fits(packet)) return;
  std::vector<sim::Value> values(fields.size());
  layout.decode(packet, values);
  const link::PacketLayout::Stamp stamp = layout.stamp_of(packet, 1, 7);
  std::vector<std::byte> answer(layout.size());
  layout.encode(values, 1, stamp.counter.value_or(0), answer);
}

void resume_from(const std::string& path, const sim::Layout& layout) {
  results::Checkpoints checkpoints({.resume = path}, {}, {});
  checkpoints.begin(layout);
  checkpoints.replay();
}

const sim::Layout& small_layout() {
  static const sim::Layout layout = {
      .name = "small", .columns = {{"x"}}, .parameters = {}, .row_size = 2, .texts = {{"note", 1}}};
  return layout;
}

void checkpoint_file(std::string_view bytes) {
  resume_from(scratch_file("in.checkpoint", bytes), small_layout());
}

results::Record record_of_columns() {
  const std::string path = scratch_file("own.checkpoint", "");
  results::Checkpoints checkpoints({.path = path}, {}, {});
  checkpoints.begin(small_layout());
  checkpoints.write(0, {});
  results::Record record;
  for (results::RecordReader reader(path); reader.next(record) && record.kind != "COLS";) {
  }
  return record;
}

/// Each line is a record's kind and payload, and gets the right checksum.
void checkpoint_records(std::string_view text) {
  static const results::Record columns = record_of_columns();
  std::vector<results::Record> records = {columns};
  for (std::string_view line; !text.empty();) {
    std::tie(line, text) = split_at(text, "\n");
    if (line.size() >= 4)
      records.push_back({std::string(line.substr(0, 4)), std::string(line.substr(4))});
  }
  const std::string path = scratch_file("in.checkpoint", "");
  results::RecordWriter(path).publish(records);
  resume_from(path, small_layout());
}

/// Whatever a killed sweep has left, the next one's answer is found again.
void journal_file(std::string_view bytes) {
  const std::string path = scratch_file("in.journal", bytes);
  const std::string key = base::content_hash(bytes);
  rig::sweep::Journal(path, "own").add(key, "answer");
  const rig::sweep::Journal journal(path, "own");
  require(journal.find(key) != nullptr && *journal.find(key) == "answer", "a journal keeps a run");
}

void sweep_answer(std::string_view bytes) {
  const std::string written = rig::sweep::Answer::decoded(bytes).encoded();
  require(rig::sweep::Answer::decoded(written).encoded() == written, "an answer reads back");
}

}  // namespace

/// Packets from other devices, and the files in which a run or a sweep keeps its progress.
void fuzz_records(std::string_view input) {
  dispatch(input, {{"client", as_gdb_client},
                   {"server", as_gdb_server},
                   {"slcan", slcan_line},
                   {"link", link_packet},
                   {"checkpoint", checkpoint_file},
                   {"records", checkpoint_records},
                   {"journal", journal_file},
                   {"answer", sweep_answer}});
}

}  // namespace looprig::fuzz
