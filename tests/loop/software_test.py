"""Software in the loop, and the examples that put C in the loop."""

import math

from rigs import ROOT, RigTest, Run

PART = """
[run]
stop = 0.1
[parts.c]
source = "c.c"
steps = { step = "10 ms" }
"""
RAMP = '[parts.ramp]\nsource = "Ramp.mo"\n'


class Software(RigTest):
    def setUp(self) -> None:
        super().setUp()
        self.model("Ramp", 'output Real y(unit = "V") = 50*time; output Boolean on = time > 0.045;')

    def test_a_sampled_loop_follows_its_recurrence(self) -> None:
        self.model("Lag", "input Real u; Real x(start = 0, fixed = true); equation der(x) = u - x;")
        self.write(
            "c.c",
            """static double gain = 1, x, u, goal;
            void init(void) { goal = 2 * gain; }
            void step(void) { u = gain * (goal - x); }""",
        )
        rig = f"""{PART}init = "init"
            inputs = {{ x = "lag.x" }}
            parameters = {{ gain = 5 }}
            [parts.lag]
            source = "Lag.mo"
            inputs = {{ u = "c.u" }}"""
        run = self.run_rig(rig, "--tolerance", "1e-10")
        x = 0.0
        for _ in range(10):
            x += (5 * (10 - x) - x) * (1 - math.exp(-0.01))
        self.assertAlmostEqual(run.last("lag.x"), x, delta=1e-8)

    def test_steps_keep_their_periods_offsets_and_order(self) -> None:
        self.write("c.c", "long log; void b(void){log=log*10+2;} void a(void){log=log*10+1;}")
        steps = 'b = "30 ms", a = { period = "20 ms", offset = "10 ms" }'
        run = self.run_rig(PART.replace('step = "10 ms"', steps))
        self.assertEqual(run.last("c.log"), 212112121)
        times = [time for time, _ in run.changes("c.log")]
        self.assert_close(times, [0, 0.01, 0.03, 0.05, 0.06, 0.07, 0.09], 0)

    def test_parts_of_one_source_have_their_own_variables_and_pass_values_at_once(self) -> None:
        self.write("c.c", "int in, out, calls; void step(void) { ++calls; out = in + calls; }")
        second = 'source = "c.c"\nsteps = { step = "10 ms" }\n'
        rig = f'{PART}inputs = {{ in = "d.out" }}\n[parts.d]\n{second}'
        self.assertEqual(self.run_rig(rig).last("c.out"), 22)
        self.assertEqual(self.run_rig(rig + "feed_through = false").last("c.out"), 21)
        circle = rig + 'inputs = { in = "c.out" }\n'
        self.assert_refused(circle, "causality-loop")
        self.assertEqual(self.run_rig(circle + "feed_through = false").last("d.calls"), 11)

    def test_ports_convert_to_the_types_of_variables(self) -> None:
        self.write(
            "c.c",
            """#include <stdint.h>
            enum mode { off, on };
            struct { uint8_t adc[2]; struct { int low : 3; unsigned flag : 1; int high : 9; }; } io;
            float table[2][3]; enum mode mode; uint64_t wide = -1; double sum;
            void step(void) { io.low = -3; io.high = 200; sum = table[1][0] + mode; }""",
        )
        run = self.run_rig(
            f"""{PART}inputs = {{ volts = "ramp.y", flag = "ramp.on" }}
            parameters = {{ table = [[1, 2, 3], [4, 5, 6]], mode = 1 }}
            [parts.c.ports]
            volts = {{ to = "io.adc[2]", unit = "mV", gain = 0.1, offset = 20 }}
            flag = {{ to = "io.flag", type = "Boolean" }}
            {RAMP}"""
        )
        self.assertEqual([run.at("c.io.adc[2]", t) for t in (0, 0.02, 0.1)], [20, 120, 255])
        self.assertEqual(run.at("c.volts", 0.02), 1000)
        self.assertEqual(run.changes("c.flag"), [(0.05, 1)])
        names = ["io.low", "io.high", "sum", "wide", "io.adc[1]"]
        self.assertEqual([run.last(f"c.{name}") for name in names], [-3, 200, 5, 2.0**64, 0])
        self.assertIn("volts was beyond the range of its variable in 6 samples", run.output)

    def test_pulses_take_the_duty_of_the_period_before(self) -> None:
        self.write("c.c", "int duty = 50; void step(void) { duty = duty == 50 ? 20 : 0; }")
        run = self.run_rig(PART + 'ports.gate = {to = "duty", gain = 100, pwm = "10 ms"}')
        edges = [time for time, _ in run.changes("c.gate")]
        self.assert_close(edges, [0.0025, 0.0075, 0.014, 0.016], 1e-12)

    def test_cpp_with_several_files_headers_and_a_changed_header(self) -> None:
        self.write("include/gain.h", "#define GAIN 2")
        self.write("twice.c", '#include "gain.h"\nint scaled(int n) { return GAIN * n + EXTRA; }')
        self.write(
            "c.cpp",
            """#include <vector>
            extern "C" int scaled(int);
            namespace app {
            struct Base { bool seen = false; };
            struct State : Base { int count = 0; } state;
            std::vector<int> past(3);
            void step() { past.push_back(0); state.count = scaled(past.size()); state.seen = true; }
            }""",
        )
        rig = PART.replace("c.c", "c.cpp").replace("step =", '"app::step" =')
        rig += 'sources = ["twice.c"]\ninclude = ["include"]\ndefines = { EXTRA = 100 }'
        run = self.run_rig(rig)
        self.assertEqual((run.last("c.app::state.count"), run.last("c.app::state.seen")), (128, 1))
        self.assertEqual(self.run_rig(rig, PATH="/nowhere").rows, run.rows)
        self.write("include/gain.h", "#define GAIN 3")
        self.assertEqual(self.run_rig(rig).last("c.app::state.count"), 142)
        self.assertIn("operator new", self.finish(self.start("check", "rig.toml")).output)

    def test_faults_name_the_function_and_the_time_and_keep_the_rows(self) -> None:
        self.write(
            "c.c",
            """#include <stdlib.h>
            int fault, calls; double y; int* volatile nowhere;
            void step(void) {
              if (++calls < 4) return;
              if (fault == 1) *nowhere = 1;
              if (fault == 2) exit(3);
              while (fault == 3) __asm volatile("");
              y = y / y;
            }""",
        )
        for fault, code, cause in [
            (1, "software-failed", "step crashed (Segmentation fault)"),
            (2, "software-failed", "step called exit(3)"),
            (3, "software-failed", "step did not return within 1 s"),
            (4, "not-finite", "c.y"),
        ]:
            rig = PART + f"timeout = {1 if fault == 3 else 0}\nparameters.fault = {fault}"
            run = self.assert_refused(rig, code, "at 0.03 s", cause, status=1)
            self.assertEqual(run.at("c.calls", 0.025), 3)

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        self.write(
            "c.c",
            """const int fixed = 1; signed char small; float gain, row[2], *pointer;
            void step(void) {} void init(void) { gain = 1; } void takes(int n) { small = n; }""",
        )
        self.write("broken.c", "int x = ;")
        self.write("needy.c", "void absent(void); void other(void) { absent(); }")
        self.write("again.c", "float gain = 2;")
        for addition, code, cause in [
            ('sources = ["broken.c"]', "build-failed", "broken.c:1:9"),
            ('sources = ["needy.c"]', "build-failed", "absent"),
            ('sources = ["again.c"]', "build-failed", "gain"),
            ('sources = ["none.c"]', "file-not-found", "none.c"),
            ('init = "inti"', "unknown-function", "did you mean"),
            ('init = "takes"', "unsupported", "takes arguments"),
            ('ports.a = "gian"', "unknown-variable", "gain"),
            ('ports.a = "row[0]"', "unknown-variable", "from 1"),
            ('ports.a = "pointer"', "unknown-variable", "no pointer"),
            ('ports.gain = { unit = "bananas" }', "invalid-rig", "known unit"),
            ("parameters.fixed = 2", "read-only", "is const"),
            ("parameters.small = 200", "out-of-range", "200"),
            ("parameters.small = 1.5", "type-mismatch", "is an integer"),
            ("parameters.row = [1, 2, 3]", "type-mismatch", "2 elements"),
            ('parameters.gain = "20 ms"', "unit-mismatch", "has no unit"),
            ("parameters.nothing = 1", "unknown-parameter", "nothing"),
            (f'inputs.gian = "ramp.y"\n{RAMP}', "unknown-port", "gain"),
            (f'inputs.small = "ramp.y"\n{RAMP}', "type-mismatch", "Integer"),
        ]:
            with self.subTest(addition):
                line = 5 if code == "build-failed" else 7
                self.assert_refused(PART + addition, code, cause, f"rig.toml:{line}")
        run = self.run_rig(PART + 'init = "init"\nparameters.gain = 3')
        self.assertIn("warning[parameter-overwritten]", run.errors)


class Examples(RigTest):
    def test_the_drive_in_c_tracks_its_model(self) -> None:
        drive = ROOT / "examples/drive/rig.toml"
        # Both steps, the current limit and the voltage limit come within this shorter run.
        words = ["--stop", "60ms", "--interval", "50us", "--set", "plant.loadTime=0.055"]

        def samples(run: Run) -> dict[int, dict[str, float]]:
            on_grid = (row for row in run.rows if abs(math.remainder(row["time"], 50e-6)) < 1e-13)
            return {round(row["time"] / 50e-6): row for row in on_grid}

        model = samples(self.run_rig(drive, *words))
        self.assertGreater(model[1200]["control.speed"], 1400)
        bands = {"control.speed": 0.01, "plant.current[1]": 1e-3, "plant.motor.torque": 1e-3}
        for level in ["software", "chip"]:
            run = samples(self.run_rig(drive, *words, "--as", f"control={level}"))
            self.assertEqual(run.keys(), model.keys())
            for name, band in bands.items():
                # A chip shows what it was given at the next exchange.
                lag = 1 if level == "chip" and name.startswith("control.") else 0
                worst = max(abs(run[k + lag][name] - model[k][name]) for k in range(1200))
                self.assertLess(worst, band, f"{name} at the level {level}")

    def test_the_anti_lock_controller_stops_shorter_than_locked_wheels(self) -> None:
        rig = ROOT / "examples/abs/rig.toml"
        words = ["--set", "vehicle.startSpeed=15"]
        locked = self.run_rig(rig, *words, "--as", "brakes=locked")
        regulated = self.run_rig(rig, *words)

        def distance(slip: float) -> float:
            return 15**2 / (2 * 9.81 * (0.857 * (1 - math.exp(-33.822 * slip)) - 0.347 * slip))

        self.assertAlmostEqual(locked.last("vehicle.distance") / distance(1), 1, delta=0.03)
        shortest = min(distance(k / 1000) for k in range(1, 1000))
        self.assertTrue(shortest < regulated.last("vehicle.distance") < 1.1 * shortest)
        self.assertLess(regulated.last("vehicle.speed"), 0.21)
