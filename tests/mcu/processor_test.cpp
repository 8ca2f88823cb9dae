#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <future>

#include "base/process.hpp"
#include "base/text_file.hpp"
#include "mcu/virtual_chip.hpp"
#include "parts/mcu/mcu_part.hpp"
#include "sim/master.hpp"

namespace looprig::support {
namespace {

TEST_F(VirtualChip, InstructionsTakeTheStatedCycles) {
  EXPECT_EQ(seen_in(scenario_cycles),
            (Words{100, 1 + 50 * 3, 3 + 3, 2 + 1, 14 + 3 + 1, 1 + 7, 1 + 12 + 3 + 10}));
}

TEST_F(VirtualChip, InterruptsNestByGroupAndQueueByPriority) {
  // The handlers note 100 and their exception's number: 23 to 26, at priorities 9, 5, 4 and 1.
  EXPECT_EQ(seen_in(scenario_nesting, 0), (Words{1, 126, 125, 2, 124, 123, 3}));
  // With two bits for the group, 4 and 5 are one.
  EXPECT_EQ(seen_in(scenario_nesting, 5), (Words{1, 126, 2, 125, 124, 123, 3}));
}

TEST_F(VirtualChip, MaskedInterruptsWaitUntilTheMaskIsLifted) {
  EXPECT_EQ(seen_in(scenario_masking), (Words{123, 1, 122, 2, 3, 115, 4}));
}

TEST_F(VirtualChip, SkippingAWaitLeavesNoTrace) {
  const std::vector<double> skipped =
      run(chip(scenario_polling, 0), 0.05, {"mcu.PA5"}).jumps("mcu.PA5");
  EXPECT_EQ(skipped.size(), 49U);
  EXPECT_EQ(run(chip(scenario_polling, 1), 0.05, {"mcu.PA5"}).jumps("mcu.PA5"), skipped);
  options_.interval = 1.37e-6;
  EXPECT_EQ(run(chip(scenario_polling, 0), 0.0035, {"mcu.PA5"}).jumps("mcu.PA5"),
            std::vector(skipped.begin(), skipped.begin() + 3));
}

TEST_F(VirtualChip, AFaultNamesTheAddressTheFunctionAndTheTime) {
  const std::vector<std::vector<std::string>> words = {{"misbehave (0x08", "reads 0x30000000"},
                                                       {"misbehave", "undefined instruction"},
                                                       {"0x70000000", "points into misbehave"},
                                                       {"nothing", "Thumb bit"},
                                                       {"misbehave", "divides by zero"},
                                                       {"misbehave", "CPACR"},
                                                       {"misbehave", "0x20000010, outside RAM"},
                                                       {"misbehave", "calls the supervisor"},
                                                       {"misbehave", "no debugger"}};
  for (std::uint32_t way = 0; way < words.size(); ++way) {
    const base::Diagnostic fault = error(chip(scenario_fault, way));
    EXPECT_TRUE(says(fault, "hard-fault", words[way])) << way;
    EXPECT_TRUE(says(fault, "hard-fault", {"at 0.003"})) << way;
    EXPECT_GT(trace_.rows.back().time, 0.0029);
  }
}

TEST_F(VirtualChip, FirmwareCanHandleItsFaults) {
  run(chip(scenario_handled_fault, 0) + "faults = 'handle'", 0.01);
  EXPECT_EQ(seen(), (Words{3, 0x8200, 0x30000000}));
  run(chip(scenario_handled_fault, 4) + "faults = 'handle'", 0.01);
  EXPECT_EQ(seen(), (Words{6, 0x2000000, 0}));
}

TEST_F(VirtualChip, WhatIsNotModelledIsRefused) {
  EXPECT_TRUE(says(error(chip(scenario_fault, 9)), "unmodelled-register",
                   {"at 0.003", "misbehave", "writes 0x5000000c (OTG_FS + 0xc)"}));
  EXPECT_TRUE(says(error(chip(scenario_fault, 10)), "unmodelled-register", {"RCC + 0xf0"}));
  EXPECT_TRUE(says(error(chip(scenario_fault, 11)), "unsupported", {"standby"}));
  EXPECT_TRUE(says(error(chip(scenario_fault, 12)), "firmware-failed", {"status 3"}));
  EXPECT_TRUE(says(error(chip(scenario_fault, 13)), "invalid-clock", {"M = 0"}));
  run(chip(scenario_fault, 9) + "unmodelled = 'warn'", 0.01);
  EXPECT_EQ(seen(), Words{77});
  EXPECT_EQ(warnings_, std::vector<std::string>{"unmodelled-register"});
}

TEST_F(VirtualChip, MisuseIsWarnedOf) {
  EXPECT_EQ(seen_in(scenario_misuse), (Words{0, 1}));
  EXPECT_EQ(warnings_,
            (std::vector<std::string>{"clock-off", "write-to-flash", "not-enforced", "empty-bus"}));
}

TEST_F(VirtualChip, CodeInRamCanChangeAndBitsHaveAddresses) {
  EXPECT_EQ(seen_in(scenario_code_in_ram), (Words{1, 2, 3, 0x2F0}));
}

TEST_F(VirtualChip, FlashOutlastsResetsWhoseCausesAreTold) {
  run(chip(scenario_persistence), 0.1);
  EXPECT_EQ(seen(), (Words{0x0E, 0x14, 0x24, 0xFFFFFFFF}));
  EXPECT_EQ(summary_.ending, sim::Ending::terminated);
  EXPECT_NEAR(summary_.reached, 80 * 4 / 32e3, 3e-4);
  EXPECT_EQ(warnings_, std::vector<std::string>{"watchdog-reset"});
}

TEST_F(VirtualChip, VariablesAreSetDrivenWiredAndRecorded) {
  options_.source.parameters = {{"mcu.tuning.gain", "3"}, {"mcu.tuning.offsets", "{0, -4}"}};
  const std::string parts =
      source(
          "input Real u; output Real y = 1000 * time; Real sum(start = 0, fixed = true);\n"
          "equation der(sum) = u;") +
      "inputs = { u = 'mcu.command' }" + chip(scenario_variables) +
      "exchange = '500 us'\ninputs = { measured = 'source.y' }";
  run(parts, 0.0035, {"mcu.steps", "mcu.command", "source.sum"});
  EXPECT_EQ(trace_.last("mcu.steps"), 3);
  EXPECT_EQ(trace_.last("mcu.command"), 3 * 3 - 4);
  const std::vector<double> stores = trace_.jumps("mcu.command");
  ASSERT_EQ(stores.size(), 3U);
  EXPECT_NEAR(stores[2] - stores[1], 1e-3, 1e-12);
  EXPECT_NEAR(trace_.last("source.sum"), (-1 + 2) * 1e-3 + 5 * (0.0035 - stores[2]), 1e-8);

  run(source("output Integer y = 70000;") + chip(scenario_variables) +
          "inputs = { 'tuning.offsets[2]' = 'source.y' }",
      0.0015, {"mcu.command"});
  EXPECT_EQ(trace_.last("mcu.command"), 32767);
  EXPECT_EQ(warnings_, std::vector<std::string>{"out-of-range"});
}

constexpr const char* port_registers = R"(
[parts.mcu.registers]
sensor = { address = 0x60000000, type = "float" }
twice = { address = 0x60000004, type = "float" }
gear = { address = 0x60000008, type = "int32" }
)";

TEST_F(VirtualChip, AnyPartCanSitBehindRegisters) {
  run(source("output Real y = time;") + chip(scenario_outside) +
          "inputs = { sensor = 'source.y' }" + port_registers,
      0.01, {"mcu.twice", "mcu.gear"});
  EXPECT_NEAR(trace_.last("mcu.twice") / 2, trace_.jumps("mcu.twice").at(0) - 5 * cycle, 3 * cycle);
  EXPECT_EQ(trace_.last("mcu.gear"), -5);
}

/// Each load gives the next number, plus the offset. A store sets the number and takes 10 us.
class Dispenser final : public sim::Part, public sim::BusTarget {
 public:
  const sim::Interface& interface() const override { return interface_; }
  void set_input(std::uint32_t /*port*/, sim::Value /*value*/) override {}
  sim::Value output(std::uint32_t /*port*/) const override { return {}; }
  bool configure(const sim::RunContext& /*context*/) override { return true; }
  bool initialise() override { return true; }
  bool enter(sim::Time now, bool /*terminal*/) override {
    now_ = now;
    serve_accesses(now);
    return true;
  }
  bool fire() override { return true; }
  sim::Commit commit() override { return sim::Commit::settled; }
  sim::Time next_event() const override { return next_access(); }
  base::Error failure() const override { return {"unused", ""}; }

 private:
  sim::BusReply transport(sim::BusAccess& access) override {
    EXPECT_EQ(access.time, now_);
    if (access.is_write) {
      next_ = access.value;
      access.delay = {10'000'000};
    } else {
      access.value = 0x100 * access.offset + next_++;
    }
    return access.offset < 0x80 ? sim::BusReply::done : sim::BusReply::refused;
  }

  sim::Interface interface_;
  sim::Time now_;
  std::uint32_t next_ = 0;
};

TEST_F(VirtualChip, ABusTargetSeesEachAccessOnce) {
  const auto run_with = [&](double argument) {
    mcu::Settings settings = {
        .registers = {{{"a"}, 0x60000000}, {{"b"}, 0x60000004}, {{"c"}, 0x60000008}},
        .windows = {{{"dispenser"}, 0x70000000, 0x100}},
        .parameters = {{{"scenario"}, {scenario_outside}}, {{"argument"}, {argument}}},
        .records = [](const std::string& name, bool) { return name.starts_with("seen"); },
        .records_by_name = true};
    auto part = mcu::make_part({image}, settings, {});
    auto dispenser = std::make_unique<Dispenser>();
    part->attach(0, *dispenser);
    sim::Network network;
    network.add("mcu", std::move(part));
    network.add("dispenser", std::move(dispenser));
    trace_ = {};
    sim::Master master(network, {.stop = 0.01, .interval = 1e-3},
                       std::array<sim::Observer*, 1>{&trace_});
    while (master.step()) {
    }
  };
  run_with(1);
  const Words words = seen();
  ASSERT_EQ(words.size(), 4U);
  EXPECT_NEAR(words[0], 160 + 5, 3);
  EXPECT_EQ(Words(words.begin() + 1, words.end()), (Words{0x400 + 10, 0x800 + 11, 12}));
  EXPECT_TRUE(
      says(error_of([&] { run_with(2); }), "hard-fault", {"run_outside", "writes 0x70000080"}));
}

struct FindingsKeeper final : sim::Observer {
  sim::Findings findings;

  void begin(const sim::Layout& /*layout*/) override {}
  void row(double /*time*/, std::span<const double> /*values*/, sim::RowKind /*kind*/) override {}
  void note(const sim::Findings& given) override { findings = given; }
  void end(sim::Ending /*ending*/) override {}
};

class Profile : public VirtualChip {
 protected:
  void profile(const std::string& parts, double stop) {
    options_.source.path = write("rig.toml", parts);
    options_.stop = stop;
    rig::run(options_, std::array<sim::Observer*, 1>{&keeper_});
  }

  double figure(const std::string& name, const std::string& heading) const {
    const sim::Findings::Table& table = keeper_.findings.tables.back();
    const auto column = std::ranges::find(table.headings, heading) - table.headings.begin();
    for (const std::vector<std::string>& row : table.rows) {
      if (row.front() == name) return std::stod(row.at(column));
    }
    throw std::out_of_range("no row " + name);
  }

  FindingsKeeper keeper_;
};

TEST_F(Profile, AgreesWithResponseTimeAnalysis) {
  profile(chip(scenario_two_interrupts), 0.1005);
  // Each handler has some 35 cycles, or 2 us, around its work.
  const double fast = figure("TIM2", "Mean run");
  EXPECT_NEAR(fast, 32, 0.5);
  EXPECT_NEAR(figure("SysTick", "Mean run"), 302, 0.5);
  EXPECT_NEAR(figure("SysTick", "Most response"), figure("SysTick", "Most run") + 2 * fast, 0.2);
  EXPECT_EQ(figure("SysTick", "Jobs"), 100);
  EXPECT_EQ(figure("SysTick", "Pre-emptions"), 200);
  EXPECT_EQ(figure("TIM2", "Pre-emptions"), 0);
  EXPECT_NEAR(figure("TIM2", "Period"), 200, 0.01);
  EXPECT_LE(figure("TIM2", "Jitter"), 0.4);
  EXPECT_NEAR(figure("TIM2", "Load %"), 100 * fast / 200, 0.1);
  EXPECT_NEAR(figure("asleep", "Load %"), 100 - 30.2 - 16, 0.5);
  const auto& lanes = keeper_.findings.timelines.at(0).lanes;
  EXPECT_EQ(std::ranges::find(lanes, "SysTick", &sim::Findings::Timeline::Lane::name)->bars.size(),
            300U);
}

TEST_F(Profile, TellsTasksApartByAVariable) {
  profile(chip(scenario_kernel) + "task = 'running_task'", 0.0209);
  EXPECT_EQ(figure("periodic", "Jobs"), 20);
  EXPECT_NEAR(figure("periodic", "Mean run"), 301, 1);
  EXPECT_NEAR(figure("periodic", "Most response"), 301 + 7, 3);
  EXPECT_NEAR(figure("periodic", "Period"), 1000, 0.1);
  EXPECT_EQ(figure("periodic", "Pre-emptions"), 0);
  EXPECT_EQ(figure("background", "Pre-emptions"), 20);
  EXPECT_NEAR(figure("background", "Load %"), 69, 1.5);

  profile(chip(scenario_counting) + "task = 'laps'\ntask_names = ['idle', 'first']", 0.001);
  EXPECT_NEAR(figure("first", "Mean run"), 301, 1);
  EXPECT_NEAR(figure("task 2", "Mean run"), 301, 1);
}

TEST_F(Profile, ConsolesAreShownAsPlainText) {
  profile(chip(scenario_greeting) + "serial.console.log = 'log.txt'", 1);
  const auto& facts = keeper_.findings.facts;
  EXPECT_EQ(std::ranges::count(facts, std::pair<std::string, std::string>("console", "hello\\x1b")),
            1);
  EXPECT_EQ(std::ranges::count(facts, std::pair<std::string, std::string>("ITM", "x")), 1);
  EXPECT_EQ(base::read_bytes(folder() + "/log.txt"), "hello\x1b\n");
}

TEST_F(VirtualChip, TasksKeepTheirStacksAndFloatingRegisters) {
  run(chip(scenario_kernel), 0.0209, {"mcu.sums", "mcu.mismatches"});
  EXPECT_EQ(trace_.last("mcu.sums[1]"), 19 * 0.25);
  EXPECT_GT(trace_.last("mcu.sums[2]"), 10'000);
  EXPECT_EQ(trace_.last("mcu.mismatches"), 0);
}

TEST_F(VirtualChip, BadImagesAndKeysAreRefused) {
  const auto image_error = [&](const std::string& bytes) {
    return error_of([&] { run_file(write("bad.elf", bytes)); });
  };
  std::string bytes = base::read_bytes(image);
  EXPECT_TRUE(says(image_error("text"), "invalid-image", {"no ELF file"}));
  EXPECT_TRUE(says(image_error(base::read_bytes("/bin/true")), "invalid-image", {"ARM"}));
  const std::size_t vectors = bytes.find(std::string("\0\0\2\x20", 4), 0x100);
  bytes[vectors + 2] = 3;
  EXPECT_TRUE(says(image_error(bytes), "invalid-image", {"stack at 0x20030000"}));
  --bytes[vectors + 4];
  EXPECT_TRUE(says(image_error(bytes), "invalid-image", {"no vector table"}));

  const auto key_error = [&](const std::string& keys) {
    return error(source("output Boolean y = true;") + chip(scenario_pulses) + keys);
  };
  EXPECT_TRUE(says(key_error("inputs = { PA16 = 'source.y' }"), "unknown-port", {"did you mean"}));
  EXPECT_TRUE(says(key_error("ports = { gate = 'PZ1' }"), "unknown-port", {"PZ1"}));
  EXPECT_TRUE(says(key_error("ports = { gate = { to = 'PA1', gain = 2 } }"), "type-mismatch"));
  EXPECT_TRUE(says(key_error("serial.USART9.send = 'x'"), "unknown-key", {"USART9"}));
  EXPECT_TRUE(says(key_error("serial.USART2.log = 'no/folder'"), "cannot-write"));
  EXPECT_TRUE(says(key_error("encoders = { TIM6 = 100 }"), "unknown-key", {"TIM6"}));
  EXPECT_TRUE(says(key_error("crystal = '8 GHz'"), "invalid-rig", {"50 MHz"}));
  EXPECT_TRUE(says(key_error("task = 'runing_task'"), "unknown-variable", {"running_task"}));
  EXPECT_TRUE(says(key_error("registers.x.address = 0x40020000"), "address-in-use"));
  EXPECT_TRUE(says(key_error("bus.source = { address = 0x60000000, size = 4 }"), "invalid-rig",
                   {"registers"}));
  EXPECT_TRUE(says(key_error("bus.sauce = { address = 0x60000000, size = 4 }"), "unknown-part"));
  options_.source.parameters = {{"mcu.stepz", "1"}};
  EXPECT_TRUE(says(key_error(""), "unknown-parameter", {"steps"}));
  options_.source.parameters = {{"mcu.tuning.offsets[1]", "1e6"}};
  EXPECT_TRUE(says(key_error(""), "type-mismatch", {"cannot hold"}));
}

TEST_F(VirtualChip, GdbHaltsTheFirmwareAndThePlantWithIt) {
  options_.source.path =
      write("rig.toml", source("output Real y = time;") + chip(scenario_counting) + "gdb = 0");
  options_.stop = 1;
  options_.interval = 1e-5;
  std::future<std::optional<base::Finished>> gdb;
  const auto start_gdb = [&](const base::Diagnostic& note) {
    ASSERT_EQ(note.code, "waiting-for-gdb");
    const std::string port = note.message.substr(note.message.rfind(':'));
    std::vector<std::string> command = {"gdb-multiarch", "-nx", "-batch", image};
    for (const std::string& line : std::vector<std::string>{
             "target remote 127.0.0.1" + port, "break take_lap if lap == 3", "continue",
             "backtrace", "monitor time", "delete", "set var $r0 = 40", "watch laps", "continue",
             "delete", "print/x *(unsigned*)0x40023804", "set $before = $pc", "stepi",
             "print $pc != $before", "kill"}) {
      command.insert(command.end(), {"-ex", line});
    }
    gdb = std::async(std::launch::async, [command] { return base::run_process(command); });
  };
  // Without GDB the chip would wait for ever.
  ASSERT_TRUE(base::run_process({"gdb-multiarch", "--version"})) << "install gdb-multiarch";
  summary_ = rig::run(options_, std::array<sim::Observer*, 1>{&trace_}, {.warn = start_gdb});
  const std::string output = gdb.get().value_or(base::Finished{}).output;
  for (const char* word : {"take_lap (lap=", "in run_counting", "\n0.0009", "Old value = 2",
                           "New value = 40", "= 0x24003010", "$2 = 1"}) {
    EXPECT_NE(output.find(word), std::string::npos) << word << " is not in\n" << output;
  }
  EXPECT_EQ(summary_.ending, sim::Ending::terminated);
  EXPECT_NEAR(trace_.last("source.y"), 0.00095, 0.00005);
}

TEST_F(VirtualChip, APortThatIsTakenIsAnError) {
  const int taken = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof address;
  ASSERT_EQ(bind(taken, reinterpret_cast<sockaddr*>(&address), size) + listen(taken, 1), 0);
  getsockname(taken, reinterpret_cast<sockaddr*>(&address), &size);
  EXPECT_TRUE(says(error(chip(scenario_pulses) + fmt::format("gdb = {}", ntohs(address.sin_port))),
                   "cannot-listen"));
  close(taken);
}

}  // namespace
}  // namespace looprig::support
