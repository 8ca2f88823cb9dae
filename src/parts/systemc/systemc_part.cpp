#include "parts/systemc/systemc_part.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/words.hpp"
#include "parts/digital/child.hpp"
#include "parts/systemc/runtime/protocol.hpp"
#include "sim/bus_target.hpp"

namespace looprig::systemc {
namespace {

using digital::Bits;
using digital::Time;

/// The kernel is told of the time only when something happens, so it may lag behind `now_`.
class Kernel final : public digital::Simulator {
 public:
  Kernel(Wrapped model, Parameters parameters)
      : model_(std::move(model)), parameters_(std::move(parameters)) {}

  const digital::Pins& pins() const override { return model_.pins; }
  bool is_scheduled() const override { return true; }

  void open(const Setup& setup) override {
    scale_ = {setup.base, 1 / model_.resolution};
    if (!scale_.reaches(setup.length)) {
      throw base::Error("unsupported", "the run is too long for the model's resolution of time");
    }
    watched_ = setup.watched;
    outputs_.resize(watched_.size());
    question_.resize(protocol::question_header + pins().inputs.size());
    question_[protocol::clock_pin] = setup.clock_pin ? std::int64_t{*setup.clock_pin} : -1;
    answer_.resize(protocol::answer_header + protocol::longest_text / sizeof(Bits) +
                   2 * pins().outputs.size() + pins().inputs.size());
    std::vector<std::string> command = {install(model_.program, folder_.emplace())};
    for (const auto& [name, value] : parameters_)
      command.insert(command.end(), {name, fmt::format("{:.21g}", value)});
    child_.emplace(command, model_.top);
  }

  void prepare(std::span<const Bits> inputs) override {
    std::ranges::copy(inputs, question_.begin() + protocol::question_header);
    has_unsent_inputs_ = true;
  }

  void apply(std::span<const Bits> inputs) override {
    prepare(inputs);
    ask(protocol::apply);
  }

  Time run(Time target, digital::Clock& clock) override {
    now_ = std::min({target, clock.next(), next_});
    const bool has_edge = now_ == clock.next();
    if (has_edge) {
      clock.pass();
      question_[protocol::question_header + question_[protocol::clock_pin]] = clock.level() ? 1 : 0;
    }
    if (has_edge || now_ == next_ || has_unsent_inputs_) ask(protocol::arrive);
    return now_;
  }

  /// Starts the access, unless it is the one in progress, and says how it stands.
  sim::BusReply transport(sim::BusAccess& access) {
    if (!is_busy()) {
      current_ = &access;
      question_[protocol::address] = access.offset;
      question_[protocol::length] = access.size;
      question_[protocol::is_write] = access.is_write ? 1 : 0;
      question_[protocol::data] = access.is_write ? access.value : 0;
      ask(protocol::transact);
    }
    if (current_ != &access || answer_[protocol::transaction] == protocol::in_progress)
      return sim::BusReply::waiting;
    current_ = nullptr;
    if (!access.is_write) access.value = answer_[protocol::read_data];
    access.delay = scale_.time(answer_[protocol::delay]);
    return answer_[protocol::transaction] == protocol::done ? sim::BusReply::done
                                                            : sim::BusReply::refused;
  }
  bool is_busy() const { return current_ != nullptr; }

  Time next_activity() const override { return next_; }
  std::span<const Bits> outputs() const override { return outputs_; }

  std::optional<std::uint32_t> unknown_output() const override {
    const std::int64_t* unknown = &answer_[protocol::answer_header + pins().outputs.size()];
    const auto found =
        std::ranges::find_if(watched_, [&](std::uint32_t pin) { return unknown[pin] != 0; });
    return found != watched_.end() ? std::optional<std::uint32_t>(found - watched_.begin())
                                   : std::nullopt;
  }
  bool awaits(std::uint32_t input) const override {
    return answer_[protocol::answer_header + 2 * pins().outputs.size() + input] != 0;
  }
  const std::string* termination() const override { return ending_.empty() ? nullptr : &ending_; }

  void close() override {
    if (child_) child_->close();
  }

 private:
  void ask(protocol::Command command) {
    if (!child_) return;
    question_[protocol::command] = command;
    question_[protocol::time] = scale_.units(now_);
    has_unsent_inputs_ = false;
    const std::size_t length = child_->ask(question_, answer_);
    if (answer_[protocol::status] == protocol::failed) throw failure(length);
    if (answer_[protocol::status] == protocol::stopped) ending_ = "sc_stop";
    const std::int64_t next = answer_[protocol::next_time];
    next_ = next < 0 ? Time::never() : scale_.time(next);
    for (std::size_t place = 0; place < watched_.size(); ++place) {
      outputs_[place] = answer_[protocol::answer_header + watched_[place]];
    }
  }

  /// A report of SystemC has its cause in the first line, and its place in the others.
  base::Error failure(std::size_t length) const {
    const std::string_view bytes(reinterpret_cast<const char*>(answer_.data()), length);
    std::vector<std::string> lines =
        base::lines_of(bytes.substr(protocol::answer_header * sizeof(Bits)));
    std::erase(lines, "");
    if (lines.empty()) lines.emplace_back("an exception");
    return base::Error({.code = "design-failed",
                        .message = fmt::format("{} stopped: {}", model_.top, lines.front()),
                        .help = {lines.begin() + 1, lines.end()}});
  }

  Wrapped model_;
  Parameters parameters_;
  digital::Timescale scale_;
  std::optional<base::TemporaryFolder> folder_;
  std::optional<digital::Child> child_;
  std::vector<std::uint32_t> watched_;
  std::vector<std::int64_t> question_;
  std::vector<std::int64_t> answer_;
  std::vector<Bits> outputs_;
  bool has_unsent_inputs_ = false;
  Time now_;
  Time next_ = Time::never();
  const sim::BusAccess* current_ = nullptr;

  std::string ending_;
};

/// While the target waits within a transaction, the stalled processor posts the access again at
/// each cycle. It is answered only then, when the processor is there to take the answer.
class TargetPart final : public digital::DigitalPart, public sim::BusTarget {
 public:
  TargetPart(Kernel& kernel, std::unique_ptr<Kernel> owned, digital::Harness harness,
             base::Reporter warn)
      : DigitalPart(std::move(owned), std::move(harness), std::move(warn)), kernel_(kernel) {}

  bool enter(Time now, bool terminal) override {
    now_ = now;
    return DigitalPart::enter(now, terminal) && attempt([&] { serve_accesses(now); });
  }

  Time next_event() const override {
    const bool is_known = kernel_.is_busy() && next_access() <= now_;
    return std::min(DigitalPart::next_event(), is_known ? Time::never() : next_access());
  }

 private:
  sim::BusReply transport(sim::BusAccess& access) override {
    return access.time < now_ && kernel_.is_busy() ? sim::BusReply::waiting
                                                   : kernel_.transport(access);
  }

  Kernel& kernel_;
  Time now_;
};

}  // namespace

std::unique_ptr<digital::DigitalPart> make_part(Wrapped model, Parameters parameters,
                                                digital::Harness harness, base::Reporter warn) {
  const bool is_target = model.is_target;
  auto kernel = std::make_unique<Kernel>(std::move(model), std::move(parameters));
  Kernel& view = *kernel;
  if (is_target)
    return std::make_unique<TargetPart>(view, std::move(kernel), std::move(harness),
                                        std::move(warn));
  return std::make_unique<digital::DigitalPart>(std::move(kernel), std::move(harness),
                                                std::move(warn));
}

}  // namespace looprig::systemc
