"""A command that cannot write says so, and leaves all files as they were."""

import resource

from program import InFolder

MODEL = """model Lag parameter Real k = 1; input Real u = 0;
  output Real y(start = 0, fixed = true); equation der(y) = k * (u - y); end Lag;"""
RIG = """[parts.lag]
source = "lag.mo"
inputs = { u = "table.u" }
[parts.table]
source = "table.csv"
[checks.low]
signal = "lag.y"
max = 2
[wires."lag.u"]
delay = { min = 0, max = 0.1, script = "script.csv" }
"""
SWEEP = ["sweep", "rig.toml", "-j1", "--vary", "lag.k=1:2:3", "--metric", "final(lag.y)"]
SYNTH = ["synth", "lag.mo", "--input", "table.csv", "--step", "10ms", "--accuracy", "6"]
RUN = ["run", "rig.toml", "--out"]
COMMANDS = [
    *[[*RUN, f"out.{extension}"] for extension in ("csv", "mat", "vcd", "html")],
    ["run", "rig.toml", "--checkpoint", "out.checkpoint"],
    ["test", "rig.toml", "--junit", "out.xml"],
    [*SWEEP, "--out", "sweep.html"],
    ["analyze", "stability", "lag.mo", "--out", "out.json"],
    ["partition", "rig.toml", "--ranks", "2", "--out", "placement.toml"],
    ["export", "lag.mo", "--out", "c/source"],
    [*SYNTH, "--out", "design"],
]
# As a disk that is all but full.
CRAMPED = {resource.RLIMIT_FSIZE: 20}


class Writing(InFolder):
    def setUp(self):
        super().setUp()
        self.write("lag.mo", MODEL)
        self.write("rig.toml", RIG)
        self.write("table.csv", "time,u\n0,0\n1,1\n")
        self.write("script.csv", "time,delay\n0,0.05\n")

    def contents(self):
        return {path: path.is_file() and path.read_bytes() for path in self.folder.rglob("*")}

    def harmless(self, command, cause, **how):
        before = self.contents()
        self.assertIn(cause, self.looprig(*command, **how))
        after = self.contents()
        changed = [path for path in before | after if before.get(path) != after.get(path)]
        self.assertEqual(changed, [])

    def test_a_full_disk_leaves_no_litter_and_costs_no_earlier_result(self):
        for command in COMMANDS:
            with self.subTest(command[-1]):
                self.harmless(command, "error[cannot-write]", status=1, caps=CRAMPED)
                self.looprig(*command)
                self.harmless(command, "error[cannot-write]", status=1, caps=CRAMPED)
        self.harmless(["new", "a/project"], "error[cannot-write]", status=1, caps=CRAMPED)

    def test_a_disk_that_fills_late_costs_no_earlier_result(self):
        for command in (COMMANDS[-2], [*RUN, "out.csv", "--interval", "50us"]):
            self.looprig(*command)
            largest = max(len(content or "") for content in self.contents().values())
            caps = {resource.RLIMIT_FSIZE: largest - 1}
            self.harmless(command, "cannot", status=1, caps=caps)

    def test_a_bad_path_is_refused_before_the_source_is_read(self):
        self.write("lag.mo", "no model")
        for command in COMMANDS:
            if "--checkpoint" in command:
                continue
            with self.subTest(command[-1]):
                below_a_file = [*command[:-1], "lag.mo/" + command[-1]]
                self.harmless(below_a_file, "error[cannot-write]", status=2)

    def test_a_full_standard_output_is_an_error(self):
        commands = [["check", "lag.mo"], ["compare", "table.csv", "table.csv"], ["manual"]]
        with open("/dev/full", "w") as full:
            for command in [*commands, [*RUN, "-"], [*SWEEP, "--out", "-"]]:
                with self.subTest(command[0]):
                    self.harmless(command, "error[cannot-write]", status=1, stdout=full)

    def test_no_input_is_overwritten(self):
        (self.folder / "link.csv").symlink_to("table.csv")
        for command in (RUN, [*SWEEP, "--out"], ["test", "rig.toml", "--out"]):
            for name in ("table.csv", "link.csv", "script.csv"):
                with self.subTest(command[0] + name):
                    self.harmless([*command, name], "would overwrite", status=2)
        self.harmless(["run", "table.csv", "--out", "table.csv"], "would overwrite", status=2)

    def test_a_replaced_result_keeps_its_links_and_permissions(self):
        earlier = self.write("elsewhere/earlier.csv", "earlier")
        earlier.chmod(0o640)
        (self.folder / "link.csv").symlink_to(earlier)
        self.looprig(*RUN, "link.csv")
        self.assertTrue(earlier.read_text().startswith("time,"))
        self.assertEqual(earlier.stat().st_mode & 0o777, 0o640)
        self.assertEqual(list(earlier.parent.iterdir()), [earlier])

    def test_a_failed_start_leaves_the_log_of_a_bus(self):
        self.write("bad.mo", 'model Bad Real x = time; equation assert(x > 1, "early"); end Bad;')
        bus = '[parts.bus]\nkind = "can"\nlog = "bus.log"\n'
        self.write("bus.toml", bus + '[parts.bad]\nsource = "bad.mo"\n')
        self.write("bus.log", "earlier")
        self.harmless(["run", "bus.toml"], "early", status=1)
