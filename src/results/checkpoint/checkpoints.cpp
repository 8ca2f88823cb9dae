#include "results/checkpoint/checkpoints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <utility>

#include "base/diagnostic.hpp"
#include "base/hash.hpp"
#include "results/checkpoint/records.hpp"

namespace looprig::results {
namespace {

constexpr std::string_view premises_kind = "PREM";
constexpr std::string_view columns_kind = "COLS";
constexpr std::string_view rows_kind = "ROWS";
constexpr std::string_view time_kind = "TIME";
constexpr std::string_view block_kind = "RANK";

constexpr std::size_t rows_record_size = 1 << 18;

void put(std::string& bytes, const void* data, std::size_t size) {
  bytes.append(static_cast<const char*>(data), size);
}

template <typename Number>
void put_number(std::string& bytes, Number number) {
  put(bytes, &number, sizeof number);
}

void put_text(std::string& bytes, const std::string& text) {
  put_number<std::uint64_t>(bytes, text.size());
  bytes += text;
}

/// Reads what the functions above have put.
class Payload {
 public:
  Payload(std::string_view bytes, const std::string& path) : rest_(bytes), path_(path) {}

  bool empty() const { return rest_.empty(); }
  void take(void* data, std::size_t size) { cut(size).copy(static_cast<char*>(data), size); }
  template <typename Number>
  Number number() {
    Number value = {};
    take(&value, sizeof value);
    return value;
  }
  std::string_view text() { return cut(number<std::uint64_t>()); }

 private:
  std::string_view cut(std::size_t size) {
    if (size > rest_.size()) {
      throw base::Error("invalid-checkpoint",
                        fmt::format("cannot resume from {}: a record is too short", path_));
    }
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }

  std::string_view rest_;
  const std::string& path_;
};

std::string encoded(const Premises& premises) {
  std::string bytes;
  for (const Premise& premise : premises) {
    put_text(bytes, premise.name);
    put_text(bytes, premise.value);
    put_number<std::uint8_t>(bytes, premise.is_hash ? 1 : 0);
  }
  return bytes;
}

Premises decoded(Payload payload) {
  Premises premises;
  while (!payload.empty()) {
    premises.push_back({std::string(payload.text()), std::string(payload.text()),
                        payload.number<std::uint8_t>() != 0});
  }
  return premises;
}

std::string describe_change(const Premise* before, const Premise* now) {
  const Premise& either = now != nullptr ? *now : *before;
  if (either.is_hash) return either.name + " has changed";
  const auto shown = [](const Premise* premise) {
    return premise != nullptr && !premise->value.empty() ? premise->value : "not given";
  };
  return fmt::format("{} was {}, and is now {}", either.name, shown(before), shown(now));
}

/// Empty if they agree. What a user can read comes before what only a hash shows.
std::string first_change(const Premises& before, const Premises& now) {
  std::map<std::string_view, std::pair<const Premise*, const Premise*>> pairs;
  for (const Premise& premise : before) pairs[premise.name].first = &premise;
  for (const Premise& premise : now) pairs[premise.name].second = &premise;
  for (const bool is_hash : {false, true}) {
    for (const Premises* premises : {&now, &before}) {
      for (const Premise& premise : *premises) {
        const auto [old_one, new_one] = pairs[premise.name];
        const bool agree =
            old_one != nullptr && new_one != nullptr && old_one->value == new_one->value;
        if (!agree && premise.is_hash == is_hash) return describe_change(old_one, new_one);
      }
    }
  }
  return {};
}

base::Error mismatch(const std::string& path, const std::string& change) {
  return base::Error("checkpoint-mismatch", fmt::format("cannot resume from {}: {}", path, change))
      .help("a run is resumed with the sources and settings that it began with, --stop included");
}

std::string hash_of_columns(const sim::Layout& layout) {
  std::string bytes;
  for (const sim::Column& column : layout.columns) {
    put_text(bytes, column.name);
    put_number(bytes, column.position);
  }
  for (const sim::TextColumn& text : layout.texts) put_text(bytes, text.name);
  put_number(bytes, layout.row_size);
  for (const double parameter : layout.parameters) put_number(bytes, parameter);
  return base::content_hash(bytes);
}

}  // namespace

Checkpoints::Checkpoints(CheckpointOptions options, const Premises& premises,
                         std::span<sim::Observer* const> observers)
    : options_(std::move(options)), observers_(observers) {
  if (!options_.resume.empty()) read(premises);
  if (options_.path.empty()) return;
  writer_ = std::make_unique<RecordWriter>(options_.path);
  writer_->add(premises_kind, encoded(premises));
}

Checkpoints::~Checkpoints() = default;

void Checkpoints::read(const Premises& premises) {
  reader_ = std::make_unique<RecordReader>(options_.resume);
  Saved& saved = saved_.emplace(Saved{});
  Premises saved_premises;
  for (Record record; reader_->next(record);) {
    Payload payload(record.payload, options_.resume);
    if (record.kind == premises_kind) saved_premises = decoded(payload);
    if (record.kind == columns_kind) saved_columns_ = record.payload;
    if (record.kind == time_kind) saved.time = payload.number<double>();
    if (record.kind != block_kind) continue;
    StateBlock& block = saved.blocks.emplace_back(record.payload.size());
    payload.take(block.data(), block.size());
  }
  const std::string change = first_change(saved_premises, premises);
  if (!change.empty()) throw mismatch(options_.resume, change);
}

void Checkpoints::begin(const sim::Layout& layout) {
  given_ = &layout;
  layout_ = layout;
  texts_.resize(layout.texts.size());
  for (std::size_t i = 0; i < texts_.size(); ++i) layout_.texts[i].texts = &texts_[i];
  const std::string columns = hash_of_columns(layout);
  if (saved_ && columns != saved_columns_)
    throw mismatch(options_.resume, "the recorded signals or parameters have changed");
  if (writer_) writer_->add(columns_kind, columns);
  if (!saved_) observers_.begin_or_abandon(layout_);
}

void Checkpoints::replay() {
  if (!saved_) return;
  plan_after(saved_->time, {});
  saved_.reset();
  observers_.begin(layout_);
  std::vector<double> values(layout_.row_size);
  reader_->rewind();
  for (Record record; reader_->next(record);) {
    if (record.kind != rows_kind) continue;
    if (writer_) writer_->add(rows_kind, record.payload);
    for (Payload rows(record.payload, options_.resume); !rows.empty();) {
      const auto time = rows.number<double>();
      const auto kind = rows.number<sim::RowKind>();
      rows.take(values.data(), values.size() * sizeof(double));
      for (std::size_t i = 0; i < texts_.size(); ++i)
        texts_[i][values[layout_.texts[i].position] != 0 ? 1 : 0] = rows.text();
      observers_.row(time, values, kind);
    }
  }
  reader_.reset();
}

void Checkpoints::row(double time, std::span<const double> values, sim::RowKind kind) {
  if (saved_) return;
  for (std::size_t i = 0; i < texts_.size(); ++i) texts_[i] = *given_->texts[i].texts;
  observers_.row(time, values, kind);
  if (!writer_) return;
  put_number(rows_, time);
  put_number(rows_, kind);
  put(rows_, values.data(), values.size_bytes());
  for (const sim::TextColumn& text : layout_.texts) put_text(rows_, text.value(values));
  if (rows_.size() >= rows_record_size) flush_rows();
}

void Checkpoints::flush_rows() {
  if (!rows_.empty()) writer_->add(rows_kind, rows_);
  rows_.clear();
}

void Checkpoints::note(const sim::Findings& findings) { observers_.note(findings); }

void Checkpoints::end(sim::Ending ending) { observers_.end(ending); }

void Checkpoints::abandon() { observers_.abandon(); }

bool Checkpoints::is_due(double time) {
  constexpr unsigned steps_between_looks_at_the_clock = 16;
  const bool needs_clock = next_time_ && !options_.every;
  return (!needs_clock || ++looks_ % steps_between_looks_at_the_clock == 0) && is_due_now(time);
}

bool Checkpoints::is_due_now(double time) const {
  if (!writer_) return false;
  if (!next_time_) return true;
  return options_.every ? time >= *next_time_ : Clock::now() >= next_wall_time_;
}

void Checkpoints::write(double time, std::span<const StateBlock> blocks) {
  if (!writer_) return;
  const Clock::time_point began = Clock::now();
  flush_rows();
  std::vector<Record> records = {{std::string(time_kind), {}}};
  put_number(records.front().payload, time);
  for (const StateBlock& block : blocks) {
    put(records.emplace_back(Record{std::string(block_kind), {}}).payload, block.data(),
        block.size());
  }
  writer_->publish(records);
  plan_after(time, Clock::now() - began);
}

/// By the wall clock, a crash loses at most a twentieth of the work, and writing takes no more.
void Checkpoints::plan_after(double time, Clock::duration cost) {
  constexpr int share = 20;
  constexpr Clock::duration shortest = std::chrono::seconds(1);
  constexpr Clock::duration longest = std::chrono::minutes(5);
  constexpr double rounding = 1e-9;
  const Clock::time_point now = Clock::now();
  next_wall_time_ =
      now + std::max(std::clamp((now - started_) / share, shortest, longest), cost * share);
  next_time_ = time;
  if (!options_.every) return;
  const double periods = std::floor((time - layout_.start) / *options_.every + 2 * rounding);
  next_time_ = layout_.start + (periods + 1 - rounding) * *options_.every;
}

}  // namespace looprig::results
