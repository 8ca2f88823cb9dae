#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/suggest.hpp"
#include "base/words.hpp"
#include "parts/digital/child.hpp"
#include "parts/rtl/ghdl_ports.hpp"
#include "parts/rtl/runtime/ghdl_protocol.hpp"
#include "parts/rtl/simulators.hpp"
#include "sim/network.hpp"

namespace looprig::rtl {
namespace {

using digital::Bits;
using digital::Time;
using Words = std::vector<std::string>;

constexpr std::string_view protocol_header =
#include "ghdl_protocol.inc"
    ;
constexpr std::string_view plugin_source =
#include "ghdl_plugin.inc"
    ;

constexpr double femtoseconds = 1e15;

std::string build_plugin(const digital::Workshop& workshop) {
  return digital::cached_build({}, base::Hasher().add(protocol_header).add(plugin_source), [&] {
    const Words headers = base::lines_of(workshop.run({"ghdl", "--vpi-include-dir"}, "ghdl"));
    workshop.folder().write("ghdl_protocol.hpp", protocol_header);
    workshop.folder().write("plugin.cpp", plugin_source);
    workshop.compile({"-c", "-O1", "-fPIC", "-w", "plugin.cpp", "-I" + headers.at(0)});
    workshop.compile({"-shared", "-o", "plugin.vpi", "plugin.o"});
    return foreign::Artefact{foreign::contents_of(workshop.path("plugin.vpi"))};
  });
}

class GhdlSimulator final : public digital::Simulator {
 public:
  GhdlSimulator(const digital::Sources& sources, const std::string& standard)
      : workshop_(sources.place),
        top_(sources.top),
        options_{"--std=" + standard, "-frelaxed", "-fsynopsys", "--mb-comments",
                 "--workdir=" + workshop_.folder().path()} {
    Words files;
    for (const std::string& file : sources.files) {
      files.push_back(digital::plain_file(file, sources, workshop_.folder()));
    }
    run_ghdl("-i", files);
    choose_top(files, sources.place);
    run_ghdl("-m", {top_});
    run_words_ = {top_};
    for (const auto& [name, value] : sources.parameters) {
      run_words_.push_back(fmt::format("-g{}={}", name, value));
    }
    Words looking = run_words_;
    looking.insert(looking.end(),
                   {"--disp-tree=port", "--dump-rti", "--stop-time=0fs", "--asserts=disable"});
    // With no values at its inputs the design may well fail, after its ports have been printed.
    const std::string dump = workshop_.try_to_run(command("-r", looking), "ghdl").output;
    if (dump.find("ghdl_rtik_entity") == std::string::npos) throw workshop_.failure("ghdl", dump);
    ports_ = read_vhdl_ports(dump, sources.place);
  }

  const std::string& top() const { return top_; }
  const Words& left_out() const { return ports_.left_out; }
  const digital::Pins& pins() const override { return ports_.pins; }

  void open(const Setup& setup) override {
    scale_ = {setup.base, femtoseconds};
    if (!scale_.reaches(setup.length)) {
      throw base::Error("unsupported", "GHDL counts femtoseconds, and cannot run for so long");
    }
    clock_pin_ = setup.clock_pin.value_or(0);
    digital::Pins wanted = {pins().inputs};
    for (const std::uint32_t pin : setup.watched) wanted.outputs.push_back(pins().outputs[pin]);
    Words running = run_words_;
    running.insert(running.end(),
                   {"--vpi=" + workshop_.folder().write("rig.vpi", build_plugin(workshop_)),
                    "--ieee-asserts=disable-at-0", "--unbuffered"});
    running = command("-r", running);
    running.insert(
        running.begin(),
        {"/usr/bin/env", "LOOPRIG_PINS=" + workshop_.folder().write("pins", to_text(wanted))});
    child_.emplace(running, "GHDL", true);
    question_.reserve(ghdl::run_header + ghdl::most_edges + wanted.inputs.size());
    answer_.resize(ghdl::answer_header + wanted.outputs.size());
    outputs_.resize(wanted.outputs.size());
  }

  void apply(std::span<const Bits> inputs) override {
    question_.assign(1, ghdl::apply_inputs);
    question_.insert(question_.end(), inputs.begin(), inputs.end());
    ask();
    if (child_ && termination() != nullptr) child_->close();
  }

  void rest(Time length) override {
    origin_ += scale_.units(length);
    question_ = {ghdl::rest_until, origin_};
    ask();
  }

  Time run(Time target, digital::Clock& clock) override {
    for (bool stops = false;;) {
      const std::int64_t count =
          std::min<std::int64_t>(clock.edges_until(target), ghdl::most_edges);
      const Time until = count == ghdl::most_edges ? clock.next(count - 1) : target;
      const std::int64_t end = origin_ + scale_.units(until);
      question_ = {ghdl::run_until, end, clock_pin_, clock.rises_next() ? 1 : 0};
      for (std::int64_t edge = 0; edge < count; ++edge) {
        question_.push_back(origin_ + scale_.units(clock.next(edge)));
      }
      stops = ask() || stops;
      clock.pass(answer_[ghdl::edges_made]);
      const bool arrived = answer_[ghdl::time_reached] >= end;
      const Time reached = arrived ? until : scale_.time(answer_[ghdl::time_reached] - origin_);
      if (termination() != nullptr || (arrived && (stops || until == target))) return reached;
      // A change between two ticks belongs to the later one, with all else up to there.
      if (stops && origin_ + scale_.units(reached) == answer_[ghdl::time_reached]) return reached;
      if (stops) target = reached;
    }
  }

  std::span<const Bits> outputs() const override { return outputs_; }
  std::optional<std::uint32_t> unknown_output() const override {
    if (answer_[ghdl::first_unknown] < 0) return std::nullopt;
    return answer_[ghdl::first_unknown];
  }
  const std::string* termination() const override { return ending_.empty() ? nullptr : &ending_; }

  void close() override {
    if (child_) child_->close();
  }

 private:
  Words command(const std::string& action, const Words& rest) const {
    Words words = {"ghdl", action};
    words.insert(words.end(), options_.begin(), options_.end());
    words.insert(words.end(), rest.begin(), rest.end());
    return words;
  }

  std::string run_ghdl(const std::string& action, const Words& rest) const {
    return workshop_.run(command(action, rest), "ghdl");
  }

  /// It needs no name if it is the only entity.
  void choose_top(const Words& files, const base::Place& place) {
    Words entities;
    for (const std::string& line : base::lines_of(run_ghdl("-f", files))) {
      if (line.starts_with("entity ")) entities.push_back(line.substr(7, line.find(' ', 7) - 7));
    }
    const std::string wanted = top_;
    top_ = base::lower_case(wanted);
    if (std::ranges::count(entities, top_) > 0) return;
    if (!top_.empty()) {
      throw base::with_suggestion({"no-model", "there is no entity " + wanted, place}, top_,
                                  entities);
    }
    if (entities.size() != 1) {
      throw base::Error("no-model",
                        entities.empty() ? "the source holds no entity"
                                         : "the top entity could be " + sim::list_names(entities),
                        place)
          .help("name it with the key `model`, or with --model");
    }
    top_ = entities.front();
  }

  /// Whether an output has changed.
  bool ask() {
    if (!child_ || termination() != nullptr) return false;
    child_->ask(question_, answer_);
    if (answer_[ghdl::has_ended] != 0) ending_ = top_ + " finished";
    bool changed = false;
    for (std::size_t place = 0; place < outputs_.size(); ++place) {
      const auto bits = static_cast<Bits>(answer_[ghdl::answer_header + place]);
      changed |= std::exchange(outputs_[place], bits) != bits;
    }
    return changed;
  }

  digital::Workshop workshop_;
  std::string top_;
  Words options_;
  Words run_words_;
  VhdlPorts ports_;
  digital::Timescale scale_;
  std::int64_t origin_ = 0;  ///< GHDL's time at the start of the run.
  std::int64_t clock_pin_ = 0;
  std::optional<digital::Child> child_;
  std::vector<std::int64_t> question_;
  std::vector<std::int64_t> answer_;
  std::vector<Bits> outputs_;
  std::string ending_;
};

}  // namespace

Compiled compile_vhdl(const digital::Sources& sources, const std::string& standard,
                      const base::Reporter& warn) {
  auto simulator = std::make_unique<GhdlSimulator>(sources, standard);
  std::string top = simulator->top();
  if (!simulator->left_out().empty()) {
    warn({base::Severity::warning, "design-changed",
          fmt::format("{}: the rig cannot see {}: a signal is a number of at most 64 bits", top,
                      sim::list_names(simulator->left_out()))});
  }
  return {std::move(top), std::move(simulator)};
}

}  // namespace looprig::rtl
