import csv
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OPTION = r"--[a-z][a-z-]*"
PATH = r"(?<![\w/])(?:src|tests|bench|tools|examples|cmake)/[\w./-]*\w"


class Manual(unittest.TestCase):
    def test_every_command_of_the_tutorial_succeeds(self):
        blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        path = f"{Path(os.environ['LOOPRIG']).parent}:{os.environ['PATH']}"
        done = subprocess.run(
            ["sh", "-exc", "".join(blocks)],
            cwd=folder,
            env={**os.environ, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.assertEqual(done.returncode, 0, done.stdout)
        for name in ("firmware.html", "both.html", "design/report.html"):
            self.assertTrue((folder / "servo" / name).exists(), name)
        *_, last = csv.DictReader((folder / "servo/software.csv").read_text().splitlines())
        self.assertAlmostEqual(float(last["control.speed"]), 1500, delta=150)

    def test_every_link_leads_somewhere_and_the_readme_names_every_page(self):
        pages = sorted((ROOT / "docs").glob("*.md"))
        for page in [*ROOT.glob("*.md"), *pages]:
            text = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
            for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", text):
                target = page.parent / name if name else page
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))
        readme = (ROOT / "README.md").read_text()
        self.assertEqual([page.name for page in pages if f"docs/{page.name}" not in readme], [])

    def test_every_option_of_every_command_is_in_the_manual(self):
        manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
        options = options_of([])
        self.assertIn("--exchange-cost", options)
        self.assertEqual(options - set(re.findall(OPTION, manual)), set())

    def test_every_source_and_tool_that_a_page_names_exists(self):
        for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
            text = re.sub(r"build/bench/bench_(\w+)", r"bench/\1.cpp", page.read_text())
            for path in re.findall(PATH, text):
                with self.subTest(page=page.name, path=path):
                    self.assertTrue("NAME" in path or (ROOT / path).exists())


def options_of(command):
    """Those in the help of a command, and of all commands below it."""
    text = subprocess.check_output([os.environ["LOOPRIG"], *command, "--help"], text=True)
    below = re.findall(r"^  (\w+)", text.partition("Subcommands:")[2], re.MULTILINE)
    return set(re.findall(OPTION, text)).union(*(options_of([*command, name]) for name in below))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
