"""Scenarios: stimuli, steps, threads, random values and faults."""

import math
import statistics
from collections.abc import Callable

from rigs import RigTest, Run

RIG = """
[run]
stop = 1
interval = 0.01
tolerance = 1e-9
[parts.source]
source = "Source.mo"
[parts.plant]
source = "Plant.mo"
inputs = { seen = "source.ramp", count = "source.count", flag = "source.flag" }
[scenarios.s]
"""

BUS = """
[run]
stop = 0.1
[parts.source]
source = "Source.mo"
[parts.bus]
source = "bus.dbc"
inputs = { "Level.volts" = "source.ramp" }
send = { Level = "10 ms", Other = "10 ms" }
log = "bus.log"
[scenarios.s]
"""

DATABASE = """BO_ 256 Level: 2 Node
 SG_ volts : 0|16@1+ (0.001,0) [0|65] "V" Node
BO_ 512 Other: 1 Node
 SG_ spare : 0|8@1+ (1,0) [0|255] "" Node
"""


class ScenarioTest(RigTest):
    def setUp(self) -> None:
        super().setUp()
        self.model(
            "Source",
            """output Real ramp(unit = "V") = 10*time; output Boolean flag = time > 0.5;
            output Integer count(start = 0, fixed = true);
            equation when sample(0.005, 0.01) then count = pre(count) + 1; end when;""",
        )
        self.model(
            "Plant",
            """parameter Real rate(unit = "1/s") = 1, twice = 2*rate;
            input Real u(unit = "V") = 1, seen(unit = "mV"), pair[2] = {3, 4};
            input Integer count, mode = 7; input Boolean flag;
            Real x(start = 0, fixed = true, unit = "V"), area(start = 0, fixed = true);
            equation der(x) = twice/2*(u - x); der(area) = seen/1000;""",
        )

    def play(self, scenario: str, *words: str, status: int = 0, rig: str = RIG) -> Run:
        return self.run_rig(rig + scenario, "--scenario", "s", *words, status=status)

    def refuses(self, scenario: str, code: str, *words: str, rig: str = RIG) -> None:
        self.assert_says(self.play(scenario, status=2, rig=rig).errors, f"error[{code}]", *words)

    def times(self, run: Run, name: str) -> list[float]:
        return [time for time, _ in run.changes(name)]


class Steps(ScenarioTest):
    def test_steps_fall_on_their_times_and_inputs_keep_their_defaults_until_then(self) -> None:
        run = self.play(
            """steps = [
              { at = "123.456 ms", set = { plant.u = "3000 mV", "plant.pair" = [5, 6] } },
              { wait = 0.3, set = { plant.mode = 2 }, for = "0.1 s" },
              { until = "plant.x > 1.5 V", name = "risen" },
              { if = "plant.mode == 2", set = { plant.u = 9 } },
              { if = "plant.mode == 7", wait = "50 ms", stop = true },
            ]"""
        )
        self.assertEqual(run.changes("plant.u"), [(0.123456, 3)])
        self.assertEqual((run.at("plant.pair[2]", 0), run.last("plant.pair[2]")), (4, 6))
        self.assertEqual(run.changes("plant.mode"), [(0.423456, 2), (0.523456, 7)])
        crossing = 0.123456 + math.log((2 + math.exp(-0.123456)) / 1.5)
        self.assertAlmostEqual(run.last("time"), crossing + 0.05, delta=1e-8)
        self.assert_close(self.times(run, "scenario.risen"), [crossing], 1e-8)

    def test_waveforms_follow_their_definitions(self) -> None:
        self.write("u.csv", "time [ms];u [mV]\n0;0\n400;800\n1000;200\n")
        definitions: dict[str, Callable[[float], float]] = {
            '{ sine = 2, frequency = "1.5 Hz", offset = 1, phase = "90 deg" }': (
                lambda t: 1 + 2 * math.cos(3 * math.pi * t)
            ),
            "{ pulse = [1, 5], period = 0.25, duty = 0.3 }": lambda t: 5 if t % 0.25 < 0.075 else 1,
            "{ ramp = 3, over = 0.5 }": lambda t: min(3, 1 + 4 * t),
            "{ ramp = 2, from = 0, over = 1, every = 0.2 }": lambda t: 0.4 * (t // 0.2),
            "{ points = [[0, 0], [0.2, 1]], period = 0.3 }": lambda t: min(1, t % 0.3 * 5),
            "{ steps = [[0, 2], [0.3, 4]] }": lambda t: 2 if t < 0.3 else 4,
            '{ file = "u.csv" }': lambda t: min(2 * t, 1.2 - t),
            '"2 * time ^ 2"': lambda t: 2 * (t + 0.1) ** 2,
        }
        for waveform, expected in definitions.items():
            run = self.play(f"steps = [{{ at = 0.1, set = {{ plant.u = {waveform} }} }}]")
            for time in (0.13, 0.27, 0.46, 0.83):
                self.assertAlmostEqual(run.at("plant.u", time), expected(time - 0.1), 9, waveform)

    def test_a_sine_reaches_the_solver_between_rows(self) -> None:
        run = self.play("stimuli.plant.u = { sine = 1, frequency = 333.3 }")
        w = 2 * math.pi * 333.3
        exact = (math.sin(w) - w * math.cos(w) + w * math.exp(-1)) / (1 + w * w)
        self.assertAlmostEqual(run.last("plant.x"), exact, delta=1e-8)

    def test_a_wired_input_is_overridden_and_released(self) -> None:
        run = self.play(
            """steps = [
              { at = 0.2, set = { plant.seen = { ramp = 0, over = 0.2 } } },
              { at = 0.6, release = "plant.seen" },
              { at = 0.7, set = { plant.flag = false }, for = 0.1 },
            ]"""
        )
        self.assertAlmostEqual(run.at("plant.seen", 0.3), 1000)
        self.assertAlmostEqual(run.last("plant.area"), 0.2 + 0.2 + 3.2, delta=1e-7)
        self.assert_close(self.times(run, "plant.flag"), [0.5, 0.7, 0.8], 1e-11)

    def test_parameters_change_before_and_during_a_run(self) -> None:
        scenario = """parameters = { plant.rate = "2 1/s" }
            steps = [{ at = 0.25, set = { plant.rate = 4 } }]"""
        self.assertAlmostEqual(self.play(scenario).last("plant.x"), 1 - math.exp(-3.5), 7)
        given = self.play(scenario, "--set", "plant.rate=6")
        self.assertAlmostEqual(given.last("plant.x"), 1 - math.exp(-4.5), 7)

    def test_a_variable_of_c_keeps_its_value_until_it_is_set(self) -> None:
        self.write("c.c", "int gain = 3, sum; void step(void) { sum += gain; }")
        rig = '[parts.c]\nsource = "c.c"\nsteps = { step = 0.1 }\n[scenarios.s]\n'
        run = self.play('steps = [{ until = "c.sum >= 12", set = { c.gain = 100 } }]', rig=rig)
        self.assertEqual(run.last("c.sum"), 12 + 700)
        self.refuses("steps = [{ at = 0.5, set.c.sum = 0 }]", "undriven-input", "0.1 s", rig=rig)

    def test_a_table_is_read_as_its_inputs_get_it(self) -> None:
        self.write("keys.csv", "time,on,volts\n0,0,0\n0.5,1,1\n1,1,2\n")
        steps = """steps = [
            { until = "keys.volts > 0.25", name = "half" }, { until = "keys.on", name = "on" }]
            [parts.keys]
            source = "keys.csv" """
        run = self.play(steps, rig=RIG.replace("source.flag", "keys.on"))
        times = self.times(run, "scenario.half") + self.times(run, "scenario.on")
        self.assert_close(times, [0.125, 0.5], 1e-11)

    def test_an_fmu_takes_steps_but_not_for_a_fixed_parameter(self) -> None:
        self.finish(self.start("export", "Plant.mo", "--out", "Plant.fmu"))
        rig = RIG.replace("Plant.mo", "Plant.fmu")
        run = self.play(
            "steps = [{ at = 0.5, set.plant.u = 0 }]", "--interface=model-exchange", rig=rig
        )
        self.assertAlmostEqual(run.last("plant.x"), math.exp(-0.5) - math.exp(-1), 7)
        self.refuses("steps = [{ at = 0.5, set.plant.rate = 2 }]", "not-tunable", rig=rig)

    def test_a_wire_that_changes_a_fixed_parameter_of_an_fmu_is_warned_of_once(self) -> None:
        self.model("Gain", "parameter Real k = 1; output Real y = k*time;")
        self.finish(self.start("export", "Gain.mo", "--out", "Gain.fmu"))
        rig = """[run]
            stop = 1
            interval = 0.1
            [parts]
            k.source = "K.mo"
            gain = { source = "Gain.fmu", inputs.k = "k.y" }"""
        for value, warnings in [("3", 0), ("3 + floor(4*time)", 1), ("3 + time", 1)]:
            self.model("K", f"output Real y = {value};")
            for interface in ("model-exchange", "co-simulation"):
                with self.subTest(value=value, interface=interface):
                    run = self.run_rig(rig, "--interface", interface)
                    self.assertEqual(run.errors.count("warning[fixed-parameter]: k of"), warnings)
                    self.assertAlmostEqual(run.last("gain.y"), 3)

    def test_parameters_set_the_keys_of_a_wire(self) -> None:
        key = "wires.plant.flag.delay"
        for scenario, words, delay in [
            (f'parameters.{key} = "100 ms"', [], 0.1),
            (f'parameters.{key} = "100 ms"', ["--set", f"{key}.time=0.2"], 0.2),
            (f"parameters.{key}.time = 0.1\n[{key}]\ntime = 0.4", [], 0.1),
            (f"parameters.{key}.time = 0.1", ["--set", f"{key}.time=0.2"], 0.2),
            (f"parameters.{key}.sequence = [0.25]", [], 0.25),
            (f'random.d.choice = ["300 ms"]\nparameters.{key} = "d"', [], 0.3),
        ]:
            with self.subTest(scenario=scenario, words=words):
                run = self.play(scenario, *words)
                self.assert_close(self.times(run, "plant.flag"), [0.5 + delay], 1e-9)
        self.refuses(f"steps = [{{ at = 0.5, set.{key} = 1 }}]", "not-tunable", "parameters")
        self.refuses(f'parameters.{key} = "1 V"', "invalid-rig", "rig.toml:12")
        self.refuses("parameters.wires.plant.flg.delay = 1", "unknown-port", "rig.toml:12")

    def test_a_step_sends_a_message(self) -> None:
        self.write("bus.dbc", DATABASE)
        steps = """steps = [{ at = 0.02, set.bus.send.Other = 1 },
                            { at = 0.05, set.bus = { send.Other = 2, Other.spare = 7 } }]"""
        self.play(steps, rig=BUS.replace(', Other = "10 ms"', ""))
        frames = [line.split() for line in (self.folder / "bus.log").read_text().splitlines()]
        sent = [(float(time[1:-1]), data) for time, _, data in frames if data.startswith("200#")]
        self.assert_close([time for time, _ in sent], [0.02, 0.05], 1e-3)
        self.assertEqual([data for _, data in sent], ["200#00", "200#07"])

    def test_threads_meet_at_barriers(self) -> None:
        run = self.play(
            """[scenarios.s.threads]
            quick = [{ repeat = 3, steps = [
              { wait = 0.05, set = { plant.u = 2 } }, { barrier = "b", set = { plant.u = 0 } }] }]
            slow = [{ repeat = 3, steps = [{ wait = 0.2 }, { barrier = "b" }] }]
            late = [{ until = "source.count == 70", expect = "plant.u == 0", name = "done" }]"""
        )
        self.assert_close(self.times(run, "plant.u"), [0.05, 0.2, 0.25, 0.4, 0.45, 0.6], 1e-12)
        self.assertEqual(self.times(run, "scenario.done"), [0.695])

    def test_what_never_happens_fails_the_run(self) -> None:
        for steps, words in {
            '{ until = "plant.x > 5" }': "has not ended",
            '{ until = "source.flag", timeout = 0.4 }': "gives up",
            '{ at = 0.5, expect = "plant.x > 5" }': "does not hold at 0.5 s",
            "{ at = 2, set = { plant.u = 0 } }": "has not ended",
            "{ wait = 0.5 }, { at = 0.2 }": "last until 0.5 s",
        }.items():
            run = self.play(f"steps = [{steps}]", status=1)
            self.assert_says(run.errors, "error[scenario-failed]", words, "rig.toml:12")
            self.assertEqual(run.last("time"), 1)
        self.play('steps = [{ until = "source.count == 2", timeout = "15 ms" }]')

    def test_random_values_are_seeded_and_meet_their_constraints(self) -> None:
        scenario = """stop = 0.02
            random.a = { uniform = ["1 V", "5000 mV"] }
            random.b = { normal = [3, 1] }
            random.n = { integer = [-1, 1] }
            random.c = { choice = [10, 20] }
            constraints = ["a > b * 1 V", "n != 0"]
            parameters = { plant.rate = "c" }
            stimuli = { plant.pair = ["a", "b"], plant.mode = "n" }"""
        names = ("plant.pair[1]", "plant.pair[2]", "plant.mode", "plant.rate")
        runs = [self.play(scenario, "--seed", str(seed)) for seed in (*range(10), 0)]
        draws = [tuple(run.last(name) for name in names) for run in runs]
        self.assertEqual((draws[0], len(set(draws))), (draws[-1], 10))
        self.assertTrue(all(max(1, b) <= a <= 5 for a, b, _, _ in draws))
        self.assertEqual([{draw[k] for draw in draws} for k in (2, 3)], [{-1, 1}, {10, 20}])

    def test_slips_are_refused_at_their_place(self) -> None:
        for scenario, code, words in [
            ("stimuly = []", "unknown-key", "stimuli"),
            ("steps = [{ timeout = 1 }]", "invalid-rig", "needs the key until"),
            ("steps = [{ at = 1, set = { plant.uu = 1 } }]", "unknown-port", "plant.u"),
            ("stimuli = { plnt.u = 1 }", "unknown-part", "plant"),
            ("stimuli = { plant.mode = 0.5 }", "type-mismatch", "whole"),
            ('stimuli = { plant.u = "1 A" }', "unit-mismatch", "1 A"),
            ('stimuli = { plant.u = "time > 1" }', "unsupported", "jump"),
            ('steps = [{ until = "plant.y > 1" }]', "unknown-signal", "plant.y"),
            ('steps = [{ barrier = "b" }]', "invalid-rig", "no other thread"),
            ("stimuli.plant.rate = { sine = 1, frequency = 1 }", "type-mismatch", "every"),
            ('random.a.uniform = [0, 1]\nconstraints = "a > 1"', "unsatisfiable", "draws"),
        ]:
            self.refuses(scenario, code, words, "rig.toml:1")
        self.assert_says(self.run_rig(RIG, "--scenario", "t", status=2).errors, "unknown-scenario")


class Faults(ScenarioTest):
    def fault(self, keys: str, on: str = "plant.seen", lasts: float = 0.2) -> Run:
        return self.play(f'faults = [{{ at = 0.4, for = {lasts}, on = "{on}", fault = {keys} }}]')

    def test_a_continuous_wire_is_distorted_while_the_fault_lasts(self) -> None:
        """Without a fault, the area under the ramp grows by 1 in that time."""
        for keys, area in {
            '"stuck"': 0.8,
            '"stuck", value = "7 V"': 1.4,
            '"open"': 0,
            '"drop"': 0.8,
            '"offset", value = -500': 0.9,
            '"gain", value = "150 %"': 1.5,
            '"delay", value = "0.1 s"': 0.85,
            '"flip", bit = 1, resolution = "1 V", every = 0.1': 1.3,
            '"flip", bit = 63, every = 0.2': -0.8,
        }.items():
            run = self.fault(keys)
            self.assertAlmostEqual(run.last("plant.area"), 4 + area, 6, keys)
            self.assertEqual(run.last("plant.seen"), 10000)

    def test_a_discrete_wire_is_too(self) -> None:
        for keys, count in {
            '"stuck"': 40,
            '"gain", value = 0.33': 17,
            '"flip", bit = 4': 50 ^ 16,
            '"delay", value = 0.03': 47,
        }.items():
            run = self.fault(keys, "source.count")
            self.assertEqual((run.at("plant.count", 0.5), run.at("plant.count", 0.6)), (count, 60))
        flipped = self.fault('"flip"', "plant.flag")
        self.assert_close(self.times(flipped, "plant.flag"), [0.4, 0.5, 0.6], 1e-11)

    def test_noise_and_losses_have_their_statistics(self) -> None:
        run = self.fault('"noise", value = "0.2 V", every = "1 ms"', lasts=0.6)
        errors = {round(row["plant.seen"] - 1000 * row["source.ramp"], 6) for row in run.rows} - {0}
        self.assertEqual(len(errors), 600)
        self.assertAlmostEqual(statistics.mean(errors), 0, delta=30)
        self.assertAlmostEqual(statistics.stdev(errors), 200, delta=20)
        changes = self.fault('"drop", probability = 0.5', "plant.count", 0.6).changes("plant.count")
        self.assertAlmostEqual(sum(time > 0.4 for time, _ in changes), 30, delta=12)
        self.assertTrue(all(count == round(100 * time + 0.499) for time, count in changes))

    def test_faults_add_up_and_are_cleared_by_name(self) -> None:
        run = self.play(
            """steps = [
              { until = "plant.seen > 2 V" },
              { fault = "gain", on = "plant.seen", value = 2, name = "g" },
              { until = "plant.seen > 6 V", fault = "offset", on = "source.ramp", value = 1 },
              { at = 0.5, clear = "g" },
            ]"""
        )
        self.assert_close(self.times(run, "scenario.g"), [0.2, 0.5], 1e-9)
        self.assert_close([run.at("plant.seen", t) for t in (0.25, 0.7)], [5000, 8000], 1e-6)

    def test_frames_are_changed_lost_delayed_and_destroyed(self) -> None:
        self.write("bus.dbc", DATABASE)

        def heard(keys: str) -> list[tuple[float, float]]:
            run = self.play(f"faults = [{{ at = 0.025, for = 0.02, {keys} }}]", rig=BUS)
            self.assertEqual((self.folder / "bus.log").read_text().count(" 200#"), 10)
            return run.changes("bus.Level.volts")[:5]

        plain = heard('fault = "drop", on = "bus.0x7FF"')
        decivolts: dict[str, list[float]] = {
            'fault = "drop", on = "bus.Level"': [1, 2, 5, 6, 7],
            'fault = "stuck", on = "bus.0x100"': [1, 2, 5, 6, 7],
            'fault = "stuck", on = "bus.Level.volts", value = 0.9': [1, 2, 9, 5, 6],
            'fault = "open", on = "bus.Level.volts"': [1, 2, 0, 5, 6],
            'fault = "offset", on = "bus.Level.volts", value = "50 mV"': [1, 2, 3.5, 4.5, 5],
            'fault = "gain", on = "bus.Level.volts", value = 2': [1, 2, 6, 8, 5],
            'fault = "flip", on = "bus.Level", bit = 8': [1, 2, 0.44, 1.44, 5],
        }
        for keys, expected in decivolts.items():
            self.assert_close([10 * value for _, value in heard(keys)], expected, 1e-9)
        delayed = heard('fault = "delay", on = "bus.Level", value = "3 ms"')
        lags = [late[0] - early[0] for late, early in zip(delayed, plain, strict=True)]
        self.assert_close(lags, [0, 0, 0.003, 0.003, 0], 1e-12)

        run = self.play(
            'faults = [{ at = 0.03, for = 1e-4, fault = "corrupt", on = "bus" }]', rig=BUS
        )
        # The frame is sent twice. Its error frame takes 7 bits more than a trailer, and 3 follow.
        again = 2 * (plain[2][0] - 0.03) + (7 + 3) * 2e-6
        self.assertAlmostEqual(run.changes("bus.Level.volts")[2][0], 0.03 + again, 11)
        self.assert_says(run.output, "corrupt on bus struck 1 of 1 frames")

    def test_faults_that_could_not_act_are_refused(self) -> None:
        for keys, code, words in [
            ('"stuk", on = "plant.seen"', "invalid-rig", "stuck"),
            ('"open", on = "plant.u"', "unknown-port", "no wire"),
            ('"noise", on = "plant.seen", value = 1', "invalid-rig", "every"),
            ('"offset", on = "plant.flag", value = 1', "invalid-rig", "Boolean"),
            ('"corrupt", on = "plant.seen"', "invalid-rig", "CAN"),
        ]:
            self.refuses(f"faults = [{{ fault = {keys} }}]", code, words)
        self.write("bus.dbc", DATABASE)
        self.refuses('faults = [{ fault = "drop", on = "bus.Levl" }]', "unknown-signal", rig=BUS)
        self.refuses('faults = [{ fault = "gain", on = "bus.Level" }]', "invalid-rig", rig=BUS)
