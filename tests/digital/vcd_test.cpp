#include <cmath>

#include "base/process.hpp"
#include "base/text_file.hpp"
#include "results/table.hpp"
#include "results/writers.hpp"
#include "rig/workspace.hpp"

namespace looprig::support {
namespace {

using Values = std::vector<double>;

class Vcd : public Workspace {
 protected:
  std::string path(const std::string& name) const { return folder() + "/" + name; }

  void write_results(const std::string& body) {
    options_.source.path = write("m.mo", "model M\n" + body + "\nend M;");
    const auto csv = results::make_writer(path("m.csv"));
    const auto vcd = results::make_writer(path("m.vcd"));
    rig::run(options_, std::array{csv.get(), vcd.get()});
  }

  static constexpr const char* hybrid = R"(
    model Inner Real x[2](each unit = "m/s") = {sin(7 * time), max(0, time - 0.5)}; end Inner;
    Inner a;
    parameter Real 'odd $end name.' = 0.1;
    Real saw(start = 0, fixed = true);
    Integer count(start = -2, fixed = true);
    Boolean late = time > 0.333;
  equation
    der(saw) = 1;
    when saw > 0.3 then reinit(saw, 0); count = pre(count) + 1; end when;)";
};

TEST_F(Vcd, ReadsBackAsTheSameTable) {
  options_.start = -0.25;
  options_.stop = 1;
  write_results(hybrid);
  const results::Table csv = results::read_table(path("m.csv"));
  const results::Table vcd = results::read_table(path("m.vcd"));
  EXPECT_EQ(vcd.time, csv.time);
  ASSERT_EQ(vcd.names(), csv.names());
  for (const results::Signal& signal : csv.signals)
    EXPECT_EQ(vcd.find(signal.name)->values, signal.values) << signal.name;
  EXPECT_EQ(vcd.find("a.x[2]")->unit, "m/s");
}

TEST_F(Vcd, HeldSignalsTakeNoRoomBetweenTheirChanges) {
  write_results("Boolean late = time >= 0.25;");
  EXPECT_TRUE(base::read_text(path("m.vcd"))
                  .ends_with("#0\n$dumpvars\n0%\n$end\n#250000000000\n1%\n#1000000000000\n"));
  const results::Table table = results::read_table(path("m.vcd"));
  EXPECT_EQ(table.time, (Values{0, 0.25, 0.25, 1}));
  EXPECT_EQ(table.signals.at(0).values, (Values{0, 0, 1, 1}));
}

TEST_F(Vcd, SurvivesGtkwavesOwnConverters) {
  write_results(hybrid);
  const auto status = [](const std::vector<std::string>& command) {
    return base::run_process(command).value_or(base::Finished{-1, ""}).status;
  };
  ASSERT_EQ(status({"vcd2fst", path("m.vcd"), path("m.fst")}), 0);
  ASSERT_EQ(status({"fst2vcd", "-f", path("m.fst"), "-o", path("back.vcd")}), 0);
  const results::Table ours = results::read_table(path("m.vcd"));
  const results::Table back = results::read_table(path("back.vcd"));
  ASSERT_EQ(back.signals.size(), ours.signals.size());
  const auto last_at = [](const results::Table& table, std::size_t signal, double time) {
    return table.signals[signal].values.at(std::ranges::upper_bound(table.time, time) -
                                           table.time.begin() - 1);
  };
  for (std::size_t signal = 0; signal < ours.signals.size(); ++signal) {
    for (const double time : ours.time) {
      ASSERT_NEAR(last_at(back, signal, time), last_at(ours, signal, time), 1e-15)
          << ours.signals[signal].name << time;
    }
  }
}

TEST_F(Vcd, OtherSimulatorsDumpsAreRead) {
  const std::string header =
      "$date today $end\n$timescale 10ns $end\n$scope module tb $end $scope module dut $end\n"
      "$var reg 4 ! data [3:0] $end $var integer 4 \" n $end\n$upscope $end $upscope "
      "$end\n$enddefinitions $end\n";
  const results::Table table =
      results::read_table(write("a.txt", header + "#0 bx ! b11 \" #5 b1110 ! b1110 \" #7\n"));
  EXPECT_EQ(table.names(), (std::vector<std::string>{"dut.data", "dut.n"}));
  EXPECT_EQ(table.time, (Values{0, 5e-8, 5e-8, 7e-8}));
  EXPECT_TRUE(std::isnan(table.signals[0].values[1]));
  EXPECT_EQ(table.signals[0].values[2], 14);
  EXPECT_EQ(table.signals[1].values, (Values{3, 3, -2, -2}));

  const auto error = [&](const std::string& text) {
    return error_of([&] { results::read_table(write("b.vcd", text)); });
  };
  EXPECT_TRUE(says(error(header + "#5 #4"), "bad-table", {"b.vcd:7:4"}));
  EXPECT_TRUE(says(error(header + "#5 1?"), "bad-table", {"`?`"}));
  EXPECT_TRUE(says(error(header), "bad-table", {"no time"}));
  EXPECT_TRUE(says(error("$var wire 1"), "bad-table", {"$end"}));
}

}  // namespace
}  // namespace looprig::support
