"""What the tests of `looprig export` share."""

import csv
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
PLANT = HERE / "Plant.mo"
MODELS = HERE / "Models.mo"
STRICT = ["-Wall", "-Wextra", "-Wshadow", "-pedantic", "-Werror"]

Result = dict[float, dict[str, float]]


def read_result(text: str) -> Result:
    """The last row at each time."""
    rows = (
        {name: float(cell) for name, cell in row.items()}
        for row in csv.DictReader(text.splitlines())
    )
    return {round(row["time"], 9): row for row in rows}


def bounce_times(height: float, restitution: float, count: int) -> list[float]:
    fall = (2 * height / 9.81) ** 0.5
    return [fall * (1 + 2 * sum(restitution**k for k in range(1, n + 1))) for n in range(count)]


class InFolder(unittest.TestCase):
    """Its tests share a temporary folder."""

    folder: Path

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))

    @classmethod
    def command(cls, *words: str | Path, status: int = 0) -> str:
        """Returns standard output, or standard error if a failure is expected."""
        environment = os.environ | {"LOOPRIG_CACHE": str(cls.folder / "cache")}
        done = subprocess.run(
            words, cwd=cls.folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == status, f"{words} gave {done.returncode}:\n{done.stderr}"
        return done.stderr if status else done.stdout

    @classmethod
    def looprig(cls, *words: str | Path, status: int = 0) -> str:
        return cls.command(os.environ["LOOPRIG"], *words, status=status)

    def assert_close(
        self, actual: float, expected: float, tolerance: float, what: str = ""
    ) -> None:
        self.assertAlmostEqual(actual, expected, delta=tolerance * (1 + abs(expected)), msg=what)
