"""Exported FMUs, judged by FMPy, by `looprig run` and by closed forms."""

# mypy: disable-error-code="import-not-found"
import contextlib
import io
import math
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock
from xml.etree import ElementTree

import fmpy
import numpy
from common import HERE, MODELS, PLANT, STRICT, InFolder, bounce_times, read_result
from fmpy.validation import validate_fmu

INTERFACES = ("ModelExchange", "CoSimulation")
COMPARED = [
    "h",
    "v",
    "depth",
    "y",
    "lag",
    "held",
    "bounces",
    "high",
    "a",
    "b",
    "c",
    "charge",
    "off",
    "late",
    "area",
    "half",
]


class WithFmus(InFolder):
    @classmethod
    def export(cls, name: str, version: int, *source: str | Path) -> str:
        path = str(cls.folder / f"{name}.fmu")
        flags = [f"--cflag={flag}" for flag in ("-O0", *STRICT)]
        cls.looprig("export", *source, "--out", path, "--fmi", str(version), *flags)
        return path

    def unpack(self, path: str) -> Path:
        folder = Path(fmpy.extract(path))
        self.addCleanup(shutil.rmtree, folder)
        return folder

    def rebuild(self, path: str) -> Path:
        """Unpacks an FMU and replaces its binary, as an importer on another platform would."""
        folder = self.unpack(path)
        sources = folder / "sources"
        build = ElementTree.parse(sources / "buildDescription.xml")
        (binary,) = folder.glob("binaries/*/*.so")
        binary.unlink()
        self.command(
            "cc",
            "-shared",
            "-fPIC",
            "-o",
            binary,
            f"-I{Path(fmpy.__file__).parent / 'c-code'}",
            *(f"-I{sources / node.attrib['name']}" for node in build.iter("IncludeDirectory")),
            *(f"-D{node.attrib['name']}" for node in build.iter("PreprocessorDefinition")),
            *(sources / node.attrib["name"] for node in build.iter("SourceFile")),
            "-lm",
            "-Wl,--no-undefined",
        )
        return folder

    @contextlib.contextmanager
    def assert_logs(self, text: str) -> Iterator[None]:
        """FMPy prints what an FMU logs."""
        with contextlib.redirect_stdout(io.StringIO()) as log:
            yield
        self.assertIn(text, log.getvalue())

    @contextlib.contextmanager
    def assert_fails(self, text: str) -> Iterator[None]:
        with self.assert_logs(text), self.assertRaisesRegex(Exception, "failed with status"):
            yield


class Fmi2(WithFmus):
    version = 2
    path: str
    description: Any
    variables: dict[str, Any]

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.path = cls.export("Plant", cls.version, PLANT)
        cls.description = fmpy.read_model_description(cls.path)
        cls.variables = {variable.name: variable for variable in cls.description.modelVariables}

    def started(self, **options: bool) -> Any:
        fmu = fmpy.instantiate_fmu(
            str(self.unpack(self.path)), self.description, "CoSimulation", **options
        )
        self.addCleanup(fmu.freeInstance)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        return fmu

    def references(self, *names: str) -> list[int]:
        return [self.variables[name].valueReference for name in names]

    def get(self, fmu: Any, *names: str) -> list[float]:
        return list((fmu.getReal if self.version == 2 else fmu.getFloat64)(self.references(*names)))

    def put(self, fmu: Any, name: str, value: float) -> None:
        (fmu.setReal if self.version == 2 else fmu.setFloat64)(self.references(name), [value])

    def advance(self, fmu: Any, first: int, last: int) -> list[list[float]]:
        rows = []
        for step in range(first, last):
            fmu.doStep(step / 10, 0.1)
            rows.append(self.get(fmu, "h", "y", "lag", "held", "charge", "late"))
        return rows

    def compare(self, interface: str, rows: list[tuple[float, float, bool]]) -> None:
        table = "".join(f"{time},{u},{int(enable)}\n" for time, u, enable in rows)
        (self.folder / "inputs.csv").write_text("time,u,enable\n" + table)
        settings = ["--set=e=0.7", "--set=gain=3", "--set=stride=2", "--set=h.start=1.2"]
        expected = read_result(
            self.looprig("run", PLANT, *settings, "--input=inputs.csv", "--out=-")
        )
        result = fmpy.simulate_fmu(
            self.path,
            fmi_type=interface,
            output=COMPARED,
            output_interval=0.01,
            relative_tolerance=1e-8,
            record_events=False,
            start_values={"e": 0.7, "gain": 3, "stride": 2, "h": 1.2},
            input=numpy.array(rows, dtype=[("time", float), ("u", float), ("enable", bool)]),
        )
        self.assertEqual(result["bounces"][-1], 6)
        # Whether a row is from before or after a jump of the inputs is the importer's choice.
        jumps = {time for time, _, _ in rows[1:-1]}
        judged = {round(row["time"], 9): row for row in result}
        self.assertEqual(len(judged), 201)
        for time in judged.keys() - jumps:
            for name in COMPARED:
                self.assert_close(
                    float(judged[time][name]), expected[time][name], 2e-5, f"{name} at {time}"
                )

    def test_passes_validation(self) -> None:
        self.assertEqual(validate_fmu(self.path), [])

    def test_model_exchange_gives_our_results(self) -> None:
        self.compare(
            "ModelExchange", [(0, 0.2, True), (0.7, 1.6, True), (0.7, -1, True), (2, -1, True)]
        )

    def test_cosimulation_gives_our_results(self) -> None:
        rows = [
            (0, 0.2, True),
            (0.8, 0.2, True),
            (0.8, -1, True),
            (1.4, -1, True),
            (1.4, -1, False),
            (2, -1, False),
        ]
        self.compare("CoSimulation", rows)

    def test_events_are_located_within_one_long_step(self) -> None:
        fmu = self.started()
        fmu.doStep(0, 2)
        flight = 2 - bounce_times(1, 0.8, 3)[-1]
        height = 0.8**3 * math.sqrt(2 * 9.81) * flight - 9.81 * flight**2 / 2
        for actual, expected in zip(
            self.get(fmu, "h", "held", "area"), (height, 10, 0.5 * 1.27 - 0.73), strict=True
        ):
            self.assert_close(actual, expected, 1e-8)
        self.assertEqual(fmu.getString(self.references("text")), [self.text("bounces: 3 of 0.8")])

    def text(self, text: str) -> str | bytes:
        return text.encode() if self.version == 2 else text

    def test_describes_its_variables(self) -> None:
        variables = self.variables
        self.assertEqual((variables["e"].causality, variables["e"].start), ("parameter", "0.8"))
        self.assertEqual((variables["u"].causality, variables["u"].start), ("input", "0.5"))
        self.assertEqual((variables["h"].initial, variables["h"].start), ("exact", "1"))
        self.assertEqual(variables["half"].causality, "calculatedParameter")
        self.assertEqual(variables["label"].start, "bounces: ")
        self.assertIs(variables["der(v)"].derivative, variables["v"])
        self.assertEqual(self.references("height"), self.references("h"))
        self.assertNotEqual(self.references("depth"), self.references("h"))
        volt = next(unit.baseUnit for unit in self.description.unitDefinitions if unit.name == "V")
        self.assertEqual((volt.kg, volt.m, volt.s, volt.A), (1, 2, -3, -1))
        experiment = self.description.defaultExperiment
        self.assertEqual((float(experiment.stopTime), float(experiment.stepSize)), (2, 0.01))

    def test_names_the_dependencies(self) -> None:
        def read(unknowns: list[Any]) -> dict[str, set[str]]:
            return {
                (unknown.variable.alias or unknown.variable).name: {
                    (known.alias or known).name for known in unknown.dependencies
                }
                for unknown in unknowns
            }

        running = read(self.description.outputs + self.description.derivatives)
        self.assertEqual(running["y"], {"u", "h"})
        self.assertEqual(running["high"], {"h"})
        self.assertEqual(running["held"], {"u", "enable"})
        self.assertEqual(running["der(v)"], set())
        self.assertEqual(running["der(lag)"], {"lag", "time"})
        initial = read(self.description.initialUnknowns)
        self.assertEqual(initial["half"], {"gain"})
        self.assertEqual(initial["y"], {"gain", "u", "h"})

    def test_outputs_follow_the_inputs_at_once(self) -> None:
        fmu = self.started()
        self.put(fmu, "u", 4.5)
        self.assert_close(self.get(fmu, "y")[0], 2, 1e-11)

    def test_a_restored_state_replays_bit_for_bit(self) -> None:
        fmu, other = self.started(), self.started()
        suffix = "FMUstate" if self.version == 2 else "FMUState"
        self.advance(fmu, 0, 4)
        state = getattr(fmu, f"get{suffix}")()
        expected = self.advance(fmu, 4, 15)
        self.put(fmu, "u", 3)
        getattr(fmu, f"set{suffix}")(state)
        self.assertEqual(self.advance(fmu, 4, 15), expected)

        saved = bytes(getattr(fmu, f"serialize{suffix}")(state))
        getattr(fmu, f"free{suffix}")(state)
        read = other.deSerializeFMUstate if self.version == 2 else other.deserializeFMUState
        getattr(other, f"set{suffix}")(read(saved))
        self.assertEqual(self.advance(other, 4, 15), expected)
        for damaged in (saved[:-1], saved[:500] + bytes([saved[500] ^ 1]) + saved[501:]):
            with self.assert_fails("damaged"):
                read(damaged)

    def test_terminate_ends_the_run_at_its_time(self) -> None:
        for interface in INTERFACES:
            result = fmpy.simulate_fmu(
                self.path,
                fmi_type=interface,
                start_values={"v": 10},
                early_return_allowed=self.version == 3,
            )
            self.assert_close(result["time"][-1], (10 - math.sqrt(100 - 8 * 9.81)) / 9.81, 1e-4)

    def test_impacts_that_pile_up_are_an_error(self) -> None:
        for interface in INTERFACES:
            with self.assert_fails("infinitely many events of `h < 0`"):
                fmpy.simulate_fmu(self.path, fmi_type=interface, start_values={"e": 0.5})

    def test_a_failed_assertion_is_logged_as_text(self) -> None:
        for interface in INTERFACES:
            with self.assert_fails("h = 12.5 is 100% too high #"):
                fmpy.simulate_fmu(self.path, fmi_type=interface, start_values={"h": 12.5})

    def test_wrong_calls_are_refused_and_do_no_harm(self) -> None:
        fmu = self.started()
        with self.assert_fails("e can be set only before the run starts"):
            self.put(fmu, "e", 0.5)
        with self.assert_fails("y is computed by the model"):
            self.put(fmu, "y", 0.5)
        with self.assert_fails("no variable of this type"):
            fmu.getBoolean([4_000_000_000])
        with self.assert_fails("does not start where the last one ended"):
            fmu.doStep(1, 0.1)
        with self.assert_fails("not allowed in the present mode"):
            fmu.enterInitializationMode()
        expected = self.advance(fmu, 0, 6)
        fmu.reset()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        self.assertEqual(self.advance(fmu, 0, 6), expected)

    def test_the_binary_needs_only_the_c_library(self) -> None:
        (binary,) = self.unpack(self.path).glob("binaries/*/*.so")
        needed = re.findall(r"NEEDED.*\[(\w+)", self.command("readelf", "-d", binary))
        self.assertEqual(set(needed), {"libc", "libm"})

    def test_the_sources_build_against_the_standard_headers(self) -> None:
        result = fmpy.simulate_fmu(str(self.rebuild(self.path)))
        self.assertEqual(result["bounces"][-1], 3)


class Fmi3(Fmi2):
    version = 3

    def test_a_step_returns_early_at_each_event(self) -> None:
        fmu = self.started(event_mode_used=True, early_return_allowed=True)
        time, times = 0.0, []
        while time < 2:
            while fmu.updateDiscreteStates()[0]:
                pass
            fmu.enterStepMode()
            needs_event, _, is_early, time = fmu.doStep(time, 2 - time)
            self.assertEqual(needs_event, is_early)
            times.append(time)
            fmu.enterEventMode()
        for expected in (*bounce_times(1, 0.8, 3), 0.05, 0.73, 1.95):
            self.assertLess(min(abs(time - expected) for time in times), 1e-9)

    def test_in_event_mode_a_sample_sees_the_new_input(self) -> None:
        fmu = self.started(event_mode_used=True)
        fmu.updateDiscreteStates()
        fmu.enterStepMode()
        self.assertEqual(tuple(fmu.doStep(0, 0.15)), (True, False, False, 0.15))
        self.assertEqual(self.get(fmu, "held"), [0.5])
        fmu.enterEventMode()
        self.put(fmu, "u", 7)
        fmu.updateDiscreteStates()
        self.assertEqual(self.get(fmu, "held"), [7.5])


class OtherModels(WithFmus):
    def model(self, name: str, version: int = 3) -> str:
        path = self.export(name, version, MODELS, "--model", f"Models.{name}")
        self.assertEqual(validate_fmu(path), [])
        return path

    def test_the_solver_follows_a_stiff_model(self) -> None:
        path = self.model("Robertson")
        early = fmpy.simulate_fmu(path, stop_time=40, output_interval=40)[-1]
        self.assert_close(early["a"], 0.7158270687, 1e-7)
        self.assert_close(early["b"] * 1e6, 9.185534765, 1e-6)
        late = fmpy.simulate_fmu(path, stop_time=1e11, output_interval=1e10)[-1]
        self.assert_close(late["a"] * 1e8, 2.0833, 1e-2)

    def test_states_are_chosen_anew_along_the_run(self) -> None:
        path = self.model("Pendulum", 2)
        for interface in INTERFACES:
            result = fmpy.simulate_fmu(
                path,
                fmi_type=interface,
                stop_time=3,
                relative_tolerance=1e-8,
                output=["energy", "y"],
            )
            self.assertGreater(max(result["y"]), 0.99)
            self.assertLess(max(abs(result["energy"] - 18)), 1e-4)

    def test_a_chain_gets_a_narrow_band(self) -> None:
        path = self.model("Chain")
        self.assertIn("#define BAND_BELOW 1\n", (self.unpack(path) / "sources/Chain.c").read_text())
        result = fmpy.simulate_fmu(path, output_interval=1, output=["even[10]"])
        self.assert_close(result["even[10]"][-1], 1 - 20 / 41, 1e-7)

    def test_brief_crossings_within_a_step_are_found(self) -> None:
        last = fmpy.simulate_fmu(self.model("Comparator"), output_interval=1)[-1]
        self.assertEqual(last["count"], 319)
        self.assert_close(last["last"], (math.asin(0.999) + 318 * 2 * math.pi) / 2000, 1e-9)

    def test_names_and_descriptions_stay_text(self) -> None:
        description = fmpy.read_model_description(self.model("Texts", 2))
        texts = {variable.name: variable.description for variable in description.modelVariables}
        self.assertEqual(texts["'a */ b'"], 'Ends */ a comment ??/ or <an> "element" & \\')

    def test_files_travel_from_each_folder_of_the_search_path(self) -> None:
        setting = f'--set=path="{HERE}/Outside/Resources/slope.txt"'
        words = ["export", "--model=Outside.Plant", setting, "--out=found.fmu", "--cflag=-O0"]
        with mock.patch.dict(os.environ, MODELICAPATH=f"{self.folder};{HERE}"):
            self.assertRegex(self.looprig(*words), "copied in .*slope.txt")

    def test_external_code_and_its_files_travel_with_the_fmu(self) -> None:
        library = shutil.copytree(HERE / "Outside", self.folder / "a library/Outside")
        options = ["--model=Outside.Plant", f'--set=path="{library}/Resources/slope.txt"']
        paths = [self.export(f"Outside{version}", version, library, *options) for version in (2, 3)]
        shutil.rmtree(library)
        for path in paths:
            self.assertEqual(validate_fmu(path), [])
            for fmu in (path, str(self.rebuild(path))):
                with self.assert_logs("closed"):
                    last = fmpy.simulate_fmu(fmu, start_values={"n": 4}, debug_logging=True)[-1]
                self.assert_close(last["root"], 2, 1e-7)
                self.assertEqual(last["total"], 10)
            with self.assert_fails("the table ends at 2, in a call of `table_slope`"):
                fmpy.simulate_fmu(path, stop_time=3)
