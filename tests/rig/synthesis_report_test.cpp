#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "fixedpoint/sketch.hpp"
#include "rig/synthesis/report.hpp"

namespace looprig::rig {
namespace {

using namespace fixedpoint::sketch;

class SynthesisReports : public testing::Test {
 protected:
  static constexpr const char* awkward = "<b>\"y\" & z</b>";

  static fixedpoint::Kernel filter() {
    Sketch sketch;
    const Term state = sketch.state({"x"});
    sketch.next(state, state + (sketch.input({"u\xff"}) - state) * 0.0123);
    sketch.output(awkward, state);
    return sketch.kernel();
  }

  const fixedpoint::Kernel kernel_ = filter();
  const fixedpoint::Sized sized_ =
      fixedpoint::size(kernel_, std::array{wandering(kernel_, 1, 2000)});
  const hls::Design design_ = hls::synthesise(sized_.netlist);
  SynthesisReport report_ = {kernel_, sized_, design_};
};

TEST_F(SynthesisReports, GiveATimeOnlyAfterRouting) {
  nlohmann::json json = nlohmann::json::parse(report_json(report_));
  EXPECT_EQ(json["cycles_per_step"], design_.cycles_per_step);
  EXPECT_FALSE(json.contains("ns_per_step") || json.contains("area"));
  EXPECT_EQ(report_html(report_).find(" ns"), std::string::npos);

  report_.routed = {{"device", {10, 20, 3, 0}, "tools"}, 80e6, 62.5, true};
  json = nlohmann::json::parse(report_json(report_));
  EXPECT_EQ(json["ns_per_step"], 62.5);
  EXPECT_EQ(json["area"]["multipliers"], 3);
  EXPECT_NE(report_html(report_).find("62.5 ns, routed at 80 MHz"), std::string::npos);
}

TEST_F(SynthesisReports, GiveFormatsErrorsAndTheSchedule) {
  report_.unseen =
      fixedpoint::compare(kernel_, sized_.netlist, std::array{wandering(kernel_, 2, 999)});
  report_.front = hls::explore(sized_.netlist);
  const nlohmann::json json = nlohmann::json::parse(report_json(report_));
  const nlohmann::json& output = json["outputs"][0];
  EXPECT_EQ(output["name"], awkward);
  EXPECT_EQ(output["port"], design_.outputs[0]);
  EXPECT_EQ(output["width"], sized_.netlist.outputs[0].format.width);
  EXPECT_EQ(output["error"], sized_.outputs[0].error);
  EXPECT_EQ(json["stimuli"][1]["used_for_sizing"], false);
  EXPECT_EQ(json["schedule"].size(), design_.schedule.size());
  EXPECT_EQ(json["front"].size(), report_.front.size());

  const std::string html = report_html(report_);
  const auto count = [&](const std::string& text) {
    std::size_t found = 0;
    for (std::size_t at = 0; (at = html.find(text, at)) != std::string::npos; ++at) ++found;
    return found;
  };
  EXPECT_EQ(count("<b>"), 0);
  EXPECT_EQ(count("<polygon class=\"error\""), 2);
  EXPECT_EQ(count("<rect "), design_.schedule.size());
  EXPECT_GE(count(to_text(sized_.netlist.registers[0].format)), 1);
}

}  // namespace
}  // namespace looprig::rig
