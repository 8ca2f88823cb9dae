#include "parts/mcu/mcu_part.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <cstring>

#include "base/output.hpp"
#include "base/sized_archive.hpp"
#include "parts/mcu/gdb_server.hpp"
#include "parts/mcu/ports.hpp"
#include "parts/mcu/summary.hpp"
#include "parts/mcu/task_variable.hpp"
#include "sim/portable.hpp"

namespace looprig::mcu {
namespace {

using sim::Time;

/// The longest that the chip runs without looking for a Ctrl-C from GDB, in seconds.
constexpr double gdb_patience = 0.01;

/// The outputs that the firmware drives when it is left to itself for a while.
std::set<std::string> rehearse(const Firmware& firmware, const Settings& settings) {
  if (settings.rehearsal <= 0) return {};
  Chip chip(firmware, settings, {});
  const base::TimeBase base;
  chip.power_up(base, {});
  chip.advance(base.nearest(settings.rehearsal));
  return driven_outputs(chip.system());
}

/// A file that receives what a serial channel has sent.
struct Log {
  const Transcript* transcript;
  std::string path;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file;
  std::size_t written = 0;
};

class ChipPart final : public McuPart, public sim::Portable {
 public:
  ChipPart(const Named& source, const Settings& settings, const base::Reporter& warn)
      : firmware_(source.name, source.place),
        chip_(firmware_, settings, warn),
        ports_(chip_, rehearse(firmware_, settings)),
        task_variable_(chip_),
        warn_(warn),
        // What a person has done in the debugger cannot be taken back.
        interface_{.inputs = ports_.inputs(),
                   .outputs = ports_.outputs(),
                   .advances_itself = true,
                   .can_restore = !settings.gdb_port} {}

  void attach(std::size_t window, sim::BusTarget& target) override {
    chip_.windows()[window]->attach(target);
  }
  void mark_continuous(std::uint32_t input) override { ports_.mark_continuous(input); }
  std::vector<std::string> signal_names() const override { return ports_.names(false); }
  std::vector<std::pair<std::string, std::string>> facts() const override {
    return describe(firmware_, chip_.system().table());
  }

  const sim::Interface& interface() const override { return interface_; }
  void set_input(std::uint32_t port, sim::Value value) override { ports_.set_input(port, value); }
  sim::Value output(std::uint32_t port) const override { return ports_.output(port); }

  bool configure(const sim::RunContext& context) override {
    if (context.base.ticks_per_second() < 1e9) {
      return refuse(
          {"unsupported", "the run is so long that a tick is more than a cycle of the chip"});
    }
    base_ = context.base;
    now_ = context.start;
    chip_.power_up(context.base, context.start);
    ports_.begin();
    return prepare_logs() && listen();
  }

  bool initialise() override {
    ports_.show();
    return true;
  }

  bool enter(Time /*now*/, bool /*terminal*/) override {
    write_logs();
    if (chip_.system().failure() == nullptr) return true;
    if (gdb_) gdb_->finish(true);
    return false;
  }

  bool fire() override { return initialise(); }

  sim::Commit commit() override {
    const bool is_settled = ports_.apply();
    chip_.close_instant();
    return is_settled ? sim::Commit::settled : sim::Commit::unsettled;
  }
  std::string unsettled_signal() const override { return "its pins"; }

  sim::Disturbance leave() override {
    ports_.end_exchange();
    return {};
  }

  Time next_event() const override {
    const System& system = chip_.system();
    if (system.wants_instant() || system.failure() != nullptr) return now_;
    const Cycle exchange = ports_.next_exchange();
    return exchange == never ? Time::never() : system.clock().time_of(exchange);
  }

  std::optional<Time> advance(Time target) override {
    while (!chip_.system().wants_instant() && now_ < target) {
      now_ = chip_.advance(gdb_ ? std::min(target, now_ + base_.nearest(gdb_patience)) : target);
      if (gdb_ && !chip_.system().wants_instant()) gdb_->poll();
    }
    return now_;
  }

  const std::string* termination() const override {
    static const std::string exited = "the firmware has exited";
    static const std::string killed = "GDB has ended the run";
    if (gdb_ && gdb_->was_killed()) return &killed;
    return chip_.processor().has_exited() ? &exited : nullptr;
  }

  sim::Layout layout() const override { return ports_.layout(); }

  bool observe(std::span<double> row) override {
    ports_.observe(row);
    return true;
  }

  bool finish() override {
    if (gdb_) gdb_->finish(false);
    write_logs();
    for (Log& log : logs_) {
      if (!open_log(log) || std::ferror(log.file.get()) != 0)
        return refuse({"cannot-write", "cannot write " + log.path});
    }
    return true;
  }

  sim::Findings findings() const override {
    sim::Findings findings = summarise(chip_.system());
    const Nvic& nvic = chip_.processor().nvic();
    chip_.processor().profiler().report(
        findings, base_.seconds(now_),
        {[&](int exception) { return nvic.name_of(exception); },
         [&](std::int64_t key) { return task_variable_.name_of(key); }});
    return findings;
  }

  base::Error failure() const override { return refusal_ ? *refusal_ : *chip_.system().failure(); }

  void archive(base::StateArchive& archive) override {
    archive(now_);
    chip_.archive(archive);
    ports_.archive(archive);
  }

  std::string obstacle() const override { return interface_.can_restore ? "" : "it waits for GDB"; }
  void archive_rest(base::StateArchive& archive) override {
    chip_.processor().profiler().archive_bars(archive);
    for (Transcript& transcript : chip_.system().transcripts())
      base::archive_sized(archive, transcript.text);
  }

 private:
  bool refuse(base::Error error) {
    refusal_ = std::move(error);
    return false;
  }

  bool prepare_logs() {
    const auto& serial = chip_.system().settings().serial;
    for (const Transcript& transcript : chip_.system().transcripts()) {
      const auto found = serial.find(transcript.name);
      if (found == serial.end() || found->second.log.empty()) continue;
      const std::string& path = found->second.log;
      try {
        base::require_writable(path);
      } catch (const base::Error& error) {
        return refuse({error.diagnostic().code, error.diagnostic().message, found->second.place});
      }
      logs_.push_back({&transcript, path, {nullptr, std::fclose}});
    }
    return true;
  }

  /// At the first text or at the end, so that a failed start leaves an earlier log.
  static bool open_log(Log& log) {
    if (!log.file) log.file.reset(std::fopen(log.path.c_str(), "wbe"));
    return log.file != nullptr;
  }

  /// Only in instants, since an advance may yet be taken back.
  void write_logs() {
    for (Log& log : logs_) {
      const std::string_view text = log.transcript->view();
      if (text.size() <= log.written || !open_log(log)) continue;
      std::fwrite(&text[log.written], 1, text.size() - log.written, log.file.get());
      std::fflush(log.file.get());
      log.written = text.size();
    }
  }

  bool listen() {
    const std::optional<int> port = chip_.system().settings().gdb_port;
    if (!port) return true;
    try {
      gdb_.emplace(chip_, *port);
    } catch (const base::Error& error) {
      return refuse(error);
    }
    if (!warn_) return true;
    warn_({base::Severity::note, "waiting-for-gdb",
           fmt::format("the chip waits for GDB: target remote localhost:{}", gdb_->port())});
    return true;
  }

  Firmware firmware_;
  Chip chip_;
  Ports ports_;
  TaskVariable task_variable_;
  base::Reporter warn_;
  sim::Interface interface_;
  base::TimeBase base_;
  Time now_;
  std::vector<Log> logs_;
  std::optional<GdbServer> gdb_;
  std::optional<base::Error> refusal_;
};

}  // namespace

std::unique_ptr<McuPart> make_part(const Named& firmware, const Settings& settings,
                                   const base::Reporter& warn) {
  return std::make_unique<ChipPart>(firmware, settings, warn);
}

}  // namespace looprig::mcu
