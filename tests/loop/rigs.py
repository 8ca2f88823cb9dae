"""Runs rigs as a user does, in a folder of their own."""

import csv
import os
import subprocess
import tempfile
import unittest
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Run:
    output: str
    errors: str
    rows: list[dict[str, float]]

    def last(self, name: str) -> float:
        return self.rows[-1][name]

    def at(self, name: str, time: float) -> float:
        """After any event of that time."""
        return [row for row in self.rows if row["time"] <= time + 1e-12][-1][name]

    def changes(self, name: str) -> list[tuple[float, float]]:
        """Each time with its new value."""
        return [(b["time"], b[name]) for a, b in pairwise(self.rows) if a[name] != b[name]]


class RigTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="looprig loop ")))

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    def model(self, name: str, body: str) -> None:
        self.write(f"{name}.mo", f"model {name}\n{body}\nend {name};\n")

    def start(self, *words: str | Path, **variables: str) -> subprocess.Popen[str]:
        environment = os.environ | {"LOOPRIG_CACHE": str(self.folder / "cache")} | variables
        process = subprocess.Popen(
            [os.environ["LOOPRIG"], *words],
            cwd=self.folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def start_rig(self, rig: str | Path, *words: str, **variables: str) -> subprocess.Popen[str]:
        """`rig` is a file, or the text of one."""
        (self.folder / "result.csv").unlink(missing_ok=True)
        path = rig if isinstance(rig, Path) else self.write("rig.toml", rig)
        return self.start("run", path, "--out", "result.csv", *words, **variables)

    def finish(self, process: subprocess.Popen[str], status: int = 0) -> Run:
        output, errors = process.communicate()
        self.assertEqual(process.returncode, status, errors)
        result = self.folder / "result.csv"
        lines = result.read_text().splitlines() if result.exists() else []
        rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(lines)]
        return Run(output, errors, rows)

    def run_rig(self, rig: str | Path, *words: str, status: int = 0, **variables: str) -> Run:
        return self.finish(self.start_rig(rig, *words, **variables), status)

    def assert_says(self, text: str, *words: str) -> None:
        for word in words:
            self.assertIn(word, text)

    def assert_refused(self, rig: str, code: str, *words: str, status: int = 2) -> Run:
        run = self.run_rig(rig, status=status)
        self.assert_says(run.errors, f"error[{code}]", *words)
        return run

    def assert_close(self, actual: list[float], expected: list[float], band: float) -> None:
        self.assertEqual(len(actual), len(expected), actual)
        for value, wanted in zip(actual, expected, strict=True):
            self.assertAlmostEqual(value, wanted, delta=band)
