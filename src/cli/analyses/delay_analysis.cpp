#include "rig/analysis/timing/delay_analysis.hpp"

#include "cli/analyses.hpp"

namespace looprig::cli {
namespace {

void declare_delay(Flags& flags, rig::DelayOptions& options) {
  const auto key = [&](const std::string& name, const char* type, const char* help) {
    flags.custom("--" + name, type, help, [name, &options](const std::string& value) {
      options.keys.push_back({name, value});
    });
  };
  key("wire", "PART.INPUT", "The wire to delay; by default the one that has a delay");
  key("min", "TIME", "The least delay; by default the wire's, or 0");
  key("max", "TIME", "The greatest delay; by default the wire's");
  key("sample", "TIME", "Send a continuous signal as messages, at this period");
  key("signal", "NAME", "The signal to judge the delays by");
  key("metric", "NAME",
      "overshoot (default), relative_overshoot, greatest, least, peak, range, rms or "
      "settling_time");
  key("target", "VALUE", "What the signal should reach; by default its last value");
  key("from", "TIME", "The start of the window in which to measure");
  key("to", "TIME", "The end of that window");
  key("random", "N", "Random sequences to compare with (200)");
  key("runs", "N", "The most runs for refining the constructed sequence (1000)");
  key("seed", "N", "Of the random sequences (1)");
  flags.text("--scenario", options.run.scenario, "NAME", "Make each run one of this scenario");
  flags.text("--script", options.script, "FILE.csv", "Write the sequence for a wire to replay");
  flags.integer("-j,--jobs", options.jobs, "Processes for independent runs; by default all cores");
  flags.run(options.run);
}

}  // namespace

Analysis delay_analysis() {
  return make_analysis("delay", "Search for the sequence of delays on a wire that does most harm",
                       declare_delay, rig::analyse_delay);
}

}  // namespace looprig::cli
