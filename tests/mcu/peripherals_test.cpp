#include <cmath>
#include <numbers>

#include "base/text_file.hpp"
#include "mcu/virtual_chip.hpp"

namespace looprig::support {
namespace {

constexpr double tick = 1.5e-12;

TEST_F(VirtualChip, PwmKeepsItsFrequencyAtAnyExchangeStep) {
  std::vector<double> first;
  for (const double step : {1.79e-6, 2.62e-6, 24e-6, 1e-3, 0.02}) {
    options_.interval = step;
    use("euler", step);
    const std::string parts =
        source(
            "input Boolean u; output Real x(start = 0, fixed = true);\n"
            "equation der(x) = if u then 1 else 0;") +
        "inputs = { u = 'mcu.PA8' }" + chip(scenario_steady_pwm, 44'800) +
        fmt::format("exchange = {}\ninputs = {{ measured = 'source.x' }}", step);
    options_.stop = 0.02;
    options_.record = {"mcu.PA8", "source.x"};
    const std::vector<double> edges = run_rig(parts).jumps("mcu.PA8");
    ASSERT_EQ(edges.size(), 150U);
    for (std::size_t i = 4; i < edges.size(); ++i)
      ASSERT_NEAR(1 / (edges[i] - edges[i - 2]) / 3750, 1, 1e-8) << step;
    EXPECT_NEAR(trace_.last("source.x"), 75 * 0.2 / 3750, 1e-7);
    if (first.empty()) first = edges;
    EXPECT_EQ(edges, first) << step;
  }
}

TEST_F(VirtualChip, TheClockTreeSetsATimersRate) {
  const auto timer_rate = [&](std::uint32_t setting, const std::string& keys = "") {
    const std::vector<double> edges =
        run(chip(scenario_clock_tree, setting) + keys, 0.001, {"mcu.PA6"}).jumps("mcu.PA6");
    return std::round(1000 / (edges.at(2) - edges.at(1)) / 1e3) / 1e3;
  };
  EXPECT_EQ(timer_rate(0), 16);
  EXPECT_EQ(timer_rate(1, "crystal = '12 MHz'"), 12);
  EXPECT_EQ(timer_rate(2), 84);
  EXPECT_EQ(timer_rate(3), 21);
  EXPECT_TRUE(warnings_.empty());
  EXPECT_EQ(timer_rate(2, "crystal = '25 MHz'"), 262.5);
  EXPECT_EQ(warnings_, std::vector<std::string>{"clock-out-of-range"});
}

TEST_F(VirtualChip, ComplementaryOutputsKeepTheirDeadTimeAndHeedABreak) {
  for (const auto& code : {std::pair(16, 16), std::pair(0x82, 132), std::pair(0xC1, 264)}) {
    run(source("output Boolean y = time > 1.005e-3;") + chip(scenario_bridge, code.first) +
            "inputs = { PB12 = 'source.y' }",
        0.002, {"mcu.PA8", "mcu.PB13"});
    const std::vector<double> high = trace_.jumps("mcu.PA8");
    const std::vector<double> low = trace_.jumps("mcu.PB13");
    const double dead = code.second * cycle;
    EXPECT_NEAR(high.at(0) - low.at(1), dead, tick);
    EXPECT_NEAR(low.at(2) - high.at(1), dead, tick);
    EXPECT_NEAR(high.at(1) - high.at(0), 25e-6 - dead, tick);
    EXPECT_NEAR(high.at(2) - high.at(0), 100e-6, tick);
    EXPECT_NEAR(std::max(high.back(), low.back()), 1.005e-3, tick);
    EXPECT_EQ(trace_.last("mcu.PA8") + trace_.last("mcu.PB13"), 0);
  }
}

TEST_F(VirtualChip, CaptureMeasuresPeriodAndWidth) {
  run(source("output Boolean y = time > 1e-3 and mod(time - 1e-3, 700.5e-6) < 210.5e-6;") +
          chip(scenario_capture) + "inputs = { PA0 = 'source.y' }",
      0.0025);
  const Words words = seen();
  ASSERT_EQ(words.size(), 6U);
  EXPECT_EQ(Words(words.begin() + 2, words.end()), (Words{700, 210, 700, 210}));
}

TEST_F(VirtualChip, AnEncoderCountsAlikeFromPinsAndFromAnAngle) {
  // Ten lines; the shaft turns forwards, past the wrap, and back below its start.
  const std::string shaft = source(
      "output Real angle(unit = \"rad\") = 0.05 + 9 * sin(500 * time);\n"
      "output Boolean a = sin(10 * angle) > 0;\noutput Boolean b = cos(10 * angle) < 0;");
  options_.interval = 1e-5;
  run(shaft + chip(scenario_encoder) +
          "encoders = { TIM3 = 10 }\ninputs = { TIM3_ANGLE = 'source.angle' }",
      0.0105);
  const Words counts = seen();
  ASSERT_EQ(counts.size(), 10U);
  for (int k = 0; k < 10; ++k) {
    // The firmware takes 0.1 ms to start, and counts from there.
    const double turned = 9 * (std::sin(0.5 * (k + 1.1)) - std::sin(0.05));
    EXPECT_NEAR(std::remainder(counts[k] - turned * 20 / std::numbers::pi, 40), 0, 1.3) << k;
  }
  run(shaft + chip(scenario_encoder) + "inputs = { PA6 = 'source.a', PA7 = 'source.b' }", 0.0105);
  EXPECT_EQ(seen(), counts);
}

TEST_F(VirtualChip, AShaftsCountIsCapturedAndCompared) {
  const auto events = [&](std::uint32_t interrupts, int direction) {
    // From 1 ms on, a count each 10 us.
    run(source(fmt::format("output Real angle = {} * max(time - 1e-3, 0) * 50 * {};\n"
                           "output Boolean index = time > 5.325e-3;",
                           direction, std::numbers::pi)) +
            chip(scenario_encoder_events, interrupts) +
            "encoders = { TIM3 = 1000 }\n"
            "inputs = { TIM3_ANGLE = 'source.angle', PB0 = 'source.index' }",
        0.01);
    return seen();
  };
  EXPECT_EQ(events(8, 1), (Words{8, 432}));
  EXPECT_EQ(events(8, -1), (Words{8, 1000 - 433}));
  for (const int direction : {1, -1}) {
    // The interrupt comes within one exchange, which is ten counts.
    const Words match = events(16, direction);
    ASSERT_EQ(match.size(), 2U);
    EXPECT_EQ(match[0], 16U);
    EXPECT_NEAR(match[1], 250 + 5.5 * direction, 5.5);
  }
}

TEST_F(VirtualChip, APrescalerKeepsItsCountThroughAPauseButNotAnUpdate) {
  EXPECT_EQ(seen_in(scenario_stopwatch), Words{10});
  EXPECT_EQ(seen_in(scenario_stopwatch, 1), Words{0});
}

TEST_F(VirtualChip, PackingsOfConversionsThatAreNotModelledAreRefused) {
  for (const std::uint32_t setting : {0x4016, 0x8006})
    EXPECT_EQ(seen_in(scenario_packing, setting), Words{setting});
  for (const std::uint32_t setting : {0x8016, 0xC006})
    EXPECT_EQ(error(chip(scenario_packing, setting)).code, "unsupported");
}

TEST_F(VirtualChip, TheFirstDmaReachesOnlyItsOwnBus) {
  constexpr std::uint32_t timer_reload = 0x4000042C;
  constexpr std::uint32_t port_output = 0x40020014;
  EXPECT_EQ(seen_in(scenario_dma_reach, timer_reload), (Words{0x30, 32}));
  EXPECT_EQ(seen_in(scenario_dma_reach, port_output), (Words{0x08, 0}));
  EXPECT_EQ(warnings_, std::vector<std::string>{"dma-error"});
}

TEST_F(VirtualChip, TimersClockAndStartEachOther) {
  const std::vector<double> edges =
      run(chip(scenario_chained_timers), 0.001, {"mcu.PB6"}).jumps("mcu.PB6");
  ASSERT_GE(edges.size(), 4U);
  EXPECT_NEAR(edges[1] - edges[0], 20e-6, tick);
  EXPECT_NEAR(edges[2] - edges[0], 300e-6, tick);
}

TEST_F(VirtualChip, AnImageRunsAloneAndItsEdgesHaveTheTimesOfTheirStores) {
  options_.source.parameters = {{"scenario", std::to_string(scenario_pulses)}};
  const std::vector<double> edges = run_file(image).jumps("PA5");
  EXPECT_EQ(trace_.names(), std::vector<std::string>{"PA5"});
  ASSERT_EQ(edges.size(), 4U);
  EXPECT_NEAR(edges[1] - edges[0], cycle, tick);
  EXPECT_NEAR(edges[3] - edges[2], 4 * cycle, tick);
}

TEST_F(VirtualChip, OnlyTheChosenEdgeOfTheChosenPortInterrupts) {
  run(source("output Boolean a = time > 1e-3 and time < 2e-3; output Boolean c = time > 3e-3 and "
             "time < 4e-3;\n"
             "output Boolean line = time > 5e-3 and time < 5.0001e-3;") +
          chip(scenario_edges) +
          "inputs = { PA7 = 'source.a', PC7 = 'source.c', IRQ49 = 'source.line' }",
      0.006, {"mcu.PA5"});
  const std::vector<double> edges = trace_.jumps("mcu.PA5");
  ASSERT_EQ(edges.size(), 2U);
  EXPECT_NEAR(edges[0], 4e-3 + 20 * cycle, 8 * cycle);
  EXPECT_NEAR(edges[1] - edges[0], 1e-3, tick);
}

TEST_F(VirtualChip, ATriggeredScanSamplesEachChannelInItsTurn) {
  // One code for each microsecond.
  run(source("output Real y(unit = \"mV\") = 3300 * time * 1e6 / 4096;") + chip(scenario_scan) +
          "inputs = { ADC_IN1 = 'source.y', ADC_IN3 = 'source.y' }",
      0.0035);
  const Words codes = seen();
  ASSERT_EQ(codes.size(), 9U);
  EXPECT_NEAR(codes[1] - codes[0], (12 + 480) / 8.0, 0.5);
  EXPECT_EQ(codes[2], std::lround(1.21 / 3.3 * 4096));
  EXPECT_EQ(codes[3] - codes[0], 1000U);
  EXPECT_EQ(codes[7] - codes[1], 2000U);
}

TEST_F(VirtualChip, InjectedConversionsComeFirstAndInputsSaturate) {
  run(source("output Real y[3](each unit = \"A\") = {100, 0, -5};") + chip(scenario_injection) +
          "reference = '4.096 V'\ninputs = { current = 'source.y' }\n"
          "ports.current = { to = ['ADC_IN0', 'ADC_IN2', 'ADC_IN3'], unit = 'A', gain = 0.1, "
          "offset = 2 }",
      0.001);
  EXPECT_EQ(seen(), (Words{0, 2000, 0x10000 + 1500 - 2048, 4095}));
}

TEST_F(VirtualChip, DmaFeedsTheDacInACircle) {
  run(chip(scenario_waveform), 0.001, {"mcu.DAC_OUT1"});
  std::vector<double> volts;
  for (const Trace::Row& row : trace_.rows) {
    if (row.kind == sim::RowKind::after_event) volts.push_back(trace_.value(row, "mcu.DAC_OUT1"));
  }
  ASSERT_GE(volts.size(), 6U);
  for (std::size_t i = 0; i < 6; ++i)
    EXPECT_NEAR(volts[i], (std::array{3.3, 0.66, 1.32}[i % 3]), 1e-12);
}

TEST_F(VirtualChip, DmaCopiesButCannotReachTheCoreMemory) {
  // The CRC-32/MPEG-2 of "12345678".
  EXPECT_EQ(seen_in(scenario_copy), (Words{0x30, 0x49E3C2FB}));
  EXPECT_EQ(seen_in(scenario_copy, 0x10000000), (Words{0x08, 0xFFFFFFFF}));
  EXPECT_EQ(warnings_, std::vector<std::string>{"dma-error"});
}

TEST_F(VirtualChip, TwoChipsTalkOverPinsOrPorts) {
  for (const auto& names : {std::pair("PA3", "PA2"), std::pair("USART2_RX", "USART2_TX")}) {
    const auto wire = [&](const char* other) {
      return fmt::format("inputs = {{ {} = '{}.{}' }}", names.first, other, names.second);
    };
    run(chip(scenario_talk) + wire("echo") + chip(scenario_echo, 0, "echo") + wire("mcu"), 0.002);
    EXPECT_EQ(seen(), (Words{'I', 'B', 'B', 'M'})) << names.first;
  }
}

TEST_F(VirtualChip, SerialTextComesAtTheBitRateAndIsLogged) {
  run(chip(scenario_echo) + "serial.USART2 = { send = 'TT', start = '1 ms', log = 'log.txt' }",
      0.002, {"mcu.PA2"});
  EXPECT_EQ(base::read_bytes(folder() + "/log.txt"), "UU");
  // In a frame of 'U' each bit is an edge. The first edge is the line going idle.
  const std::vector<double> edges = trace_.jumps("mcu.PA2");
  ASSERT_EQ(edges.size(), 21U);
  EXPECT_NEAR(edges[1], 1.1e-3, 3e-6);
  for (std::size_t i = 2; i < edges.size(); ++i) EXPECT_NEAR(edges[i] - edges[i - 1], 10e-6, tick);
}

TEST_F(VirtualChip, SpiExchangesWordsInEveryMode) {
  for (const std::uint32_t mode : {0x000, 0x001, 0x002, 0x003, 0x880, 0x803}) {
    run(chip(scenario_spi_pair, mode) +
            "inputs = { PB13 = 'mcu.PA5', PA6 = 'mcu.PB14', PB15 = 'mcu.PA7' }",
        0.001, {"mcu.PA5", "mcu.PA7", "mcu.SPI1_TX"});
    const std::uint32_t mask = mode >= 0x800 ? 0xFFFF : 0xFF;
    EXPECT_EQ(seen(), (Words{0x12C5 & mask, 0x8E31 & mask, 0x12C6 & mask, 0x8E32 & mask})) << mode;
    EXPECT_EQ(trace_.last("mcu.SPI1_TX"), 0x20000 + (0x8E32 & mask));
    const std::vector<double> edges = trace_.jumps("mcu.PA5");
    EXPECT_NEAR(edges.at(4) - edges.at(2), 16 * cycle, tick);
  }
}

TEST_F(VirtualChip, CanFiltersSortFramesIntoFifos) {
  // The first frame is not accepted. The extended one has the lowest identifier's first bits.
  EXPECT_EQ(seen_in(scenario_can_loop), (Words{100, 3, 2, 2}));
}

TEST_F(VirtualChip, CanNodesShareABus) {
  const std::string bus = "\n[parts.bus]\nkind = 'can'\nbit_rate = 500000\nacknowledge = false\n";
  const std::string node = chip(scenario_can_node, 0x10) + "inputs = { CAN1_RX = 'bus.a' }";
  run(node + chip(scenario_can_node, 0x11, "other") + "inputs = { CAN1_RX = 'bus.b' }" + bus +
          "inputs = { a = 'mcu.CAN1_TX', b = 'other.CAN1_TX' }",
      0.005, {"other.seen*"});
  EXPECT_EQ(seen(), (Words{1, 0x11, 3, 0x13, 0x0303, 0}));
  EXPECT_EQ(seen("other"), (Words{0, 0x10, 2, 0x12, 0x0303, 0}));
  // Alone, it is never acknowledged and becomes passive.
  run(node + bus + "inputs = { a = 'mcu.CAN1_TX' }", 0.005);
  EXPECT_EQ(seen(), (Words{0, 128 << 16 | 3 << 4 | 3}));
}

TEST_F(VirtualChip, TheDrivesFirmwareTracksItsModel) {
  options_.engine = "auto";
  options_.interval = 1e-3;
  options_.record = {"plant.speed", "plant.motor.torque"};
  const auto grid = [&](const std::string& name) {
    std::vector<double> values;
    values.reserve(trace_.rows.size());
    for (const Trace::Row& row : trace_.rows) values.push_back(trace_.value(row, name));
    return values;
  };
  run_file(LOOPRIG_EXAMPLES "/drive/rig.toml");
  const std::vector<double> speed = grid("plant.speed");
  const std::vector<double> torque = grid("plant.motor.torque");
  options_.source.levels = {{"control", "firmware"}};
  run_file(LOOPRIG_EXAMPLES "/drive/rig.toml");
  const std::vector<double> own_speed = grid("plant.speed");
  const std::vector<double> own_torque = grid("plant.motor.torque");
  ASSERT_EQ(own_speed.size(), 161U);
  ASSERT_EQ(speed.size(), 161U);
  for (std::size_t i = 0; i < speed.size(); ++i) {
    EXPECT_NEAR(own_speed[i], speed[i], 0.005 * 1500 * std::numbers::pi / 30) << i;
    EXPECT_NEAR(own_torque[i], torque[i], 0.1) << i;
  }
}

}  // namespace
}  // namespace looprig::support
