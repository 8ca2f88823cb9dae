#include <unistd.h>

#include <clocale>

#include "fmu/fmu_workspace.hpp"

namespace looprig::support {
namespace {

struct Fault {
  const char* name;
  const char* code;
  const char* words;
};

void PrintTo(const Fault& fault, std::ostream* out) { *out << fault.name; }

class Misbehaving : public FmuWorkspace,
                    public ::testing::WithParamInterface<std::tuple<Fault, bool>> {};

INSTANTIATE_TEST_SUITE_P(
    Faults, Misbehaving,
    ::testing::Combine(
        ::testing::Values(Fault{"error", "fmu-failed", "returned an error from fmi2DoStep"},
                          Fault{"crash", "fmu-crashed",
                                "crashed (Segmentation fault) in fmi2DoStep"},
                          Fault{"overflow", "fmu-crashed", "crashed (Segmentation fault)"},
                          Fault{"abort", "fmu-crashed", "crashed (Aborted)"},
                          Fault{"exit", "fmu-crashed", "called exit(7)"},
                          Fault{"hang", "fmu-hung", "has not returned from fmi2DoStep within 2 s"}),
        ::testing::Bool()));

TEST_P(Misbehaving, EndsTheRunWithNameTimeAndLogAndKeepsTheResult) {
  const auto [fault, isolate] = GetParam();
  pack(linear());
  write("rig.toml",
        "[run]\ninterval = 0.125\n" + part("good", "u = 1") +
            part("pump", fmt::format(R"(fault = "{}", fault_time = 0.5)", fault.name),
                 R"(u = "good.x")",
                 fmt::format("isolate = {}\ntimeout = {}", isolate, fault.name[0] == 'h' ? 2 : 0)));
  const base::Finished finished =
      shell(R"(mkdir tmp; TMPDIR=tmp looprig run rig.toml --record good.x -o out.csv)");
  for (const std::string& text :
       {fmt::format("error[{}]: at 0.5 s in pump: linear.fmu", fault.code),
        std::string(fault.words), std::string("the pressure is rising\n"),
        std::string("100% of the valves are shut\n")}) {
    EXPECT_TRUE(ends(finished, 1, text));
  }
  EXPECT_EQ(shell("cat out.csv; ls tmp").output,
            "time,good.x\n0,0\n0.125,0.125\n0.25,0.25\n0.375,0.375\n0.5,0.5\n");
}

using Faults = FmuWorkspace;

TEST_F(Faults, AreCaughtInEveryVersionAndInterface) {
  options_.interval = 0.25;
  for (const int version : {1, 3}) {
    EXPECT_TRUE(says(error_of([&] {
                       run_fmu(linear(version), {{"fault", "abort"}, {"fault_time", "0.5"}});
                     }),
                     "fmu-crashed", {"at 0.5 s", "valves"}));
    EXPECT_EQ(trace_.rows.size(), 3);
    EXPECT_EQ(trace_.ending, sim::Ending::failed);
  }
  options_.source.fmus.interface = "model-exchange";
  EXPECT_TRUE(says(error_of([&] {
                     run_fmu(linear(), {{"fault", "error"}, {"fault_time", "0.5"}});
                   }),
                   "fmu-failed", {"at 0.5 s", "fmi2CompletedIntegratorStep", "valves"}));
}

TEST_F(Faults, ASecondInterruptionLeavesAStuckFmuAndKeepsTheResult) {
  pack(linear());
  EXPECT_TRUE(ends(shell("looprig run linear.fmu --set fault=hang --set fault_time=0.5 --interval "
                         "0.25 --timeout 0 --fmu-log -o out.csv 2> log & "
                         "until grep -qs valves log; do sleep 0.05; done; kill $!; sleep 1.2; kill "
                         "$!; wait $!; cat log; tail -n 1 out.csv"),
                   0, "was interrupted in fmi2DoStep"));
  EXPECT_TRUE(ends(shell("tail -n 1 out.csv"), 0, "0.5,0,0,0"));
}

TEST_F(Faults, TemporaryFoldersGoEvenIfTheRunIsKilled) {
  pack(linear());
  EXPECT_TRUE(ends(
      shell("mkdir tmp; TMPDIR=tmp looprig run linear.fmu --set fault=hang --isolate --fmu-log 2> "
            "log & "
            "until grep -qs valves log; do sleep 0.05; done; test -n \"$(ls tmp)\" || exit 3; kill "
            "-9 $!; "
            "for i in $(seq 1200); do rmdir tmp 2> /dev/null && exit 0; sleep 0.05; done; exit 4"),
      0));
}

TEST_F(Faults, WarningsAreShownButNotWithoutEnd) {
  run_fmu(linear(), {{"fault", "warn"}});
  EXPECT_EQ(warnings_, std::vector<std::string>(10, "fmu-log"));
}

TEST_F(Faults, ARejectedStepIsFinishedInPiecesOrReported) {
  options_.interval = 0.25;
  pack(linear());
  options_.record = {"b.x", "b.steps"};
  run_rig(part("a", "x = 1") + part("b", "longest = 0.1", R"(u = "a.x")"));
  EXPECT_NEAR(trace_.last("b.x"), 1, 1e-12);
  EXPECT_EQ(trace_.last("b.steps"), 12);
  EXPECT_TRUE(
      says(rig_error(part("b", "longest = -1")), "fmu-failed", {"rejected a step of 0.25 s"}));
}

TEST_F(Faults, ASecondInstanceOfAOncePerProcessFmuIsIsolated) {
  pack(linear().also(R"(canBeInstantiatedOnlyOncePerProcess="true")"));
  options_.record = {"*.process", "p.x"};
  run_rig(oscillator() + part("third", ""));
  EXPECT_EQ(trace_.last("p.process"), getpid());
  EXPECT_NE(trace_.last("v.process"), getpid());
  EXPECT_NE(trace_.last("third.process"), trace_.last("v.process"));
  EXPECT_LT(worst_error("p.x", std::cos), 1e-3);
}

TEST_F(Faults, BackslashesSpacesAndAccentsAreNoObstacle) {
  for (const int version : {1, 2, 3}) {
    std::vector<base::ArchiveEntry> files = linear(version).files();
    for (base::ArchiveEntry& file : files) std::ranges::replace(file.name, '/', '\\');
    pack("modèle à 100%.fmu", files);
    EXPECT_TRUE(ends(
        shell("mkdir -p 'où ça'; TMPDIR='où ça' looprig run mod*.fmu -q -o - --record resource"), 0,
        "\n1,42.5\n"));
  }
}

TEST_F(Faults, AnFmuMayLeaveLibmToTheHost) {
  ASSERT_EQ(base::read_bytes(LOOPRIG_KIT_LIBRARY).find("libm.so"), std::string::npos);
  options_.stop = 1.5;
  EXPECT_NEAR(run_fmu(ball(2)).last("h"), 1.25, 1e-12);
}

TEST_F(Faults, AnFmuMayBringLibrariesWithoutASearchPath) {
  write("inner.c", "int inner(void) { return 1; }");
  write("outer.c", "int inner(void); int outer(void) { return inner(); }");
  ASSERT_TRUE(ends(shell(R"(link() { cc -shared -fPIC -L. -Wl,--no-as-needed,-soname,$1 -o "$@"; }
      link libinner.so inner.c && link libouter.so outer.c -linner &&
      link kit.so -louter -I')" LOOPRIG_FMI_HEADERS "' '" LOOPRIG_KIT_SOURCES
                         "'/models.c '" LOOPRIG_KIT_SOURCES "'/fmi2.c"),
                   0));
  std::vector<base::ArchiveEntry> files = {{"modelDescription.xml", linear().description()}};
  for (const std::string name : {"kit.so", "libouter.so", "libinner.so"})
    files.push_back({"binaries/linux64/" + name, base::read_bytes(folder() + "/" + name)});
  pack("whole.fmu", files);
  EXPECT_TRUE(
      ends(shell("looprig run whole.fmu -q -o - --interval 1 --set u=2"), 0, "\n1,2,2,1\n"));
  files.pop_back();
  pack("lacking.fmu", files);
  EXPECT_TRUE(ends(shell("looprig run lacking.fmu"), 1, "libinner.so: cannot open"));
}

TEST_F(Faults, ValuesReachAnFmuThatForgetsThemOrTheLossIsReported) {
  for (const int version : {1, 2}) {
    pack(linear(version));
    EXPECT_NEAR(run_rig(part("a", "") + part("b", "x = 3, g = 2", R"(u = "a.x")")).last("b.x"), 5,
                1e-12);
  }
  run_fmu(linear(), {{"g", "2"}, {"pause", "-1"}});
  EXPECT_EQ(warnings_, std::vector<std::string>{"lost-value"});
}

TEST_F(Faults, AnFmuThatRefusesItsEventModeRunsWithoutIt) {
  pack(linear(3).also(event_mode));
  EXPECT_NEAR(run_rig(part("eventless", "u = 2")).last("eventless.x"), 2, 1e-12);
  EXPECT_EQ(warnings_, std::vector<std::string>{"no-event-mode"});
}

TEST_F(Faults, AnFmuKeepsItsFolderAndLocaleToItself) {
  struct Watcher final : sim::Observer {
    std::set<std::string> seen;
    void look() {
      seen.insert(std::filesystem::current_path().string() + std::setlocale(LC_ALL, nullptr));
    }
    void begin(const sim::Layout&) override {}
    void row(double, std::span<const double>, sim::RowKind) override { look(); }
    void end(sim::Ending) override { look(); }
  } watcher;
  watcher.look();
  rig::run({.source = {.path = pack(linear()), .parameters = {{"fault", "wander"}}}},
           std::array<sim::Observer*, 1>{&watcher});
  EXPECT_EQ(watcher.seen.size(), 1);
  rig::run({.source = {.path = pack(linear()),
                       .parameters = {{"fault", "wander"}, {"fault_time", "0.5"}}}},
           {});
  watcher.look();
  EXPECT_EQ(watcher.seen.size(), 1);
}

TEST_F(Faults, AnArchiveCannotWriteOutsideItsFolder) {
  for (const std::string& name :
       {std::string("../../escaped"), std::string("a\\..\\..\\..\\escaped"), folder() + "/escaped",
        std::string("C:\\escaped")}) {
    std::vector<base::ArchiveEntry> files = linear().files();
    files.push_back({name, "x"});
    pack("evil.fmu", files);
    EXPECT_TRUE(ends(shell("TMPDIR=. looprig run evil.fmu"), 2, "error[unsafe-archive]"));
    EXPECT_EQ(shell("ls").output, "evil.fmu\n");
  }
}

TEST_F(Faults, AnArchiveCannotUnpackPastTheLimit) {
  const std::string path = pack("big.fmu", {{"zeros", std::string(1 << 20, '\0')}});
  EXPECT_TRUE(ends(shell("looprig run big.fmu --unpack-limit 1e6"), 2,
                   "error[archive-too-large]: big.fmu unpacks to more than"));
  EXPECT_TRUE(says(error_of([&] { base::unpack_archive(path, "big", folder(), {.entries = 0}); }),
                   "archive-too-large"));

  std::string lying = base::read_bytes(path);
  const std::string size("\0\0\x10\0", 4);
  for (std::size_t at = 0; (at = lying.find(size, at)) != std::string::npos;)
    lying.replace(at, 4, std::string("\x10\0\0\0", 4));
  EXPECT_TRUE(says(error_of([&] { run_file(write("lying.fmu", lying)); }), "bad-archive",
                   {"longer than it says"}));
  EXPECT_TRUE(says(error_of([&] { run_file(write("text.fmu", "no zip")); }), "bad-archive"));
}

TEST_F(Faults, AnFmuForWindowsOnlyIsCalledJustThat) {
  std::vector<base::ArchiveEntry> files = {{"modelDescription.xml", linear().description()},
                                           {"binaries/win64/kit.dll", "MZ"}};
  pack("pump.fmu", files);
  EXPECT_TRUE(ends(shell("looprig run pump.fmu"), 2,
                   "error[fmu-platform]: pump.fmu is for Windows only, and has no sources\n"));
  files.push_back({"sources/all.c", "#include <windows.h>\n"});
  EXPECT_TRUE(says(error_of([&] { run_file(pack("pump.fmu", files)); }), "fmu-build",
                   {"for Windows only", "sources/all.c:1", "windows.h"}));
}

}  // namespace
}  // namespace looprig::support
