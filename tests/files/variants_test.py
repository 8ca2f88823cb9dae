"""Examples give the same result however their files are saved."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/window"
REMARKS = {
    ".toml": "# 20 °C\n",
    ".mo": "// 20 °C\n",
    ".scxml": "<!-- 20 °C -->\n",
    ".csv": "# °C\n",
}
TABLES = [
    "time;up;down\n0;0;0\n0,2;1;0\n0,3;0;0\n4;0;0",
    '"time"\t"up"\t"down"\n"0"\t"0"\t"0"\n"0.2"\t"1"\t"0"\n"0.3"\t"0"\t"0"\n4\t0\t0',
    "TIME,Up,DOWN\n0,FALSE,0\n0.2,TRUE,0\n0.3,false,0\n4,0,0",
    "Switches, as logged\n\ntime,up,down\nms,-,-\n0,0,0\n\n200,1,0\n,,\n300,0,0\n4000,0,0\n",
    "time [ms],up,down\n0,0,0\n200,1,0\n300,0,0\n4000,0,0\n",
]
TWINS = "model M input Real u; input Real ab = 0; input Real AB = 0; Real y = u; end M;"
SOURCES = {
    "c": ('#include "value.h"\nint y;\nvoid step(void) { y = VALUE; }\n', "steps = { step = 0.5 }"),
    "v": ('`include "value.h"\nmodule p(output [7:0] y); assign y = `VALUE; endmodule\n', ""),
}


class Variants(unittest.TestCase):
    def setUp(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder = shutil.copytree(EXAMPLE, folder / "lève vitre $(x)")
        self.clean = self.result()

    def attempt(self, source, *flags):
        command = [os.environ["LOOPRIG"], "run", self.folder / source, "-q", "-o", "-", *flags]
        environment = {**os.environ, "TMPDIR": str(self.folder)}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    def result(self):
        done = self.attempt("rig.toml", "--interval", "0.1")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_encodings_and_line_ends(self):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
            for file in EXAMPLE.iterdir():
                text = file.read_text() + REMARKS[file.suffix]
                (self.folder / file.name).write_text(text, encoding, newline="\r\n")
            self.assertEqual(self.result(), self.clean, encoding)

    def test_forms_of_a_table(self):
        (self.folder / "switches.csv").write_text("time,up,down\n0,0,0\n0.2,1,0\n0.3,0,0\n4,0,0\n")
        plain = self.result()
        for table in TABLES:
            (self.folder / "switches.csv").write_text(table)
            self.assertEqual(self.result(), plain, table)

    def test_letter_case_of_an_input_file(self):
        (self.folder / "m.mo").write_text(TWINS)
        for names, expected in [
            ("U,ab", "\n1,7\n"),
            ("u,Ab", "Ab may be AB or ab"),
        ]:
            (self.folder / "in.csv").write_text(f"time,{names}\n0,7,8\n1,7,8\n")
            done = self.attempt("m.mo", "--input", self.folder / "in.csv", "--record", "y")
            self.assertIn(expected, done.stdout + done.stderr)

    def test_tables_that_would_be_misread(self):
        (self.folder / "m.mo").write_text(TWINS)
        for table, expected in [
            ("u,ab\n0,7\n1,8\n", "has no column of times"),
            ("time,u\n0,high\n1,low\n", "in.csv:2:3"),
            ("time,u\n1700000000,7\n1700000001,8\n", "begins at 1700000000 s"),
        ]:
            (self.folder / "in.csv").write_text(table)
            self.assertIn(expected, self.attempt("m.mo", "--input", self.folder / "in.csv").stderr)

    def test_text_from_a_web_page(self):
        for name in ("rig.toml", "window.mo"):
            text = (EXAMPLE / name).read_text().replace(" = ", "\u00a0=\u00a0")
            (self.folder / name).write_text(text.replace('"4 s"', '"4\u00a0s"'))
        self.assertEqual(self.result(), self.clean)
        with (self.folder / "rig.toml").open("a") as rig:
            rig.write('[checks.a]\nalways = "time\u00a0>=\u00a00"\n')
        command = [os.environ["LOOPRIG"], "test", self.folder / "rig.toml"]
        self.assertEqual(subprocess.run(command, capture_output=True).returncode, 0)
        (self.folder / "rig.toml").write_text("[run]\nstop = \u201c4 s\u201d\n")
        self.assertIn("type a straight quote", self.attempt("rig.toml").stderr)

    def test_paths_from_windows(self):
        (self.folder / "data").mkdir()
        (self.folder / "switches.csv").rename(self.folder / "data/test.txt")
        rig = (EXAMPLE / "rig.toml").read_text()
        for path in (r"'data\test.txt'", r'"data\\test.txt"', r'"data\test.txt"'):
            (self.folder / "rig.toml").write_text(rig.replace('"switches.csv"', path))
            self.assertEqual(self.result(), self.clean, path)
        (self.folder / "rig.toml").write_text(rig.replace("switches.csv", r"data\switches.csv"))
        self.assertIn("with / between its folders", self.attempt("rig.toml").stderr)

    def test_sources_and_headers_in_utf16(self):
        (self.folder / "en tête").mkdir()
        for extension, (source, keys) in SOURCES.items():
            (self.folder / f"part.{extension}").write_text(source, "utf-16", newline="\r\n")
            rig = f'[parts.p]\nsource = "part.{extension}"\ninclude = "en tête"\n{keys}'
            (self.folder / "rig.toml").write_text(rig)
            # The second value shows that the cache watches the header, and not its copy.
            for value in (41, 42):
                header = f"{source[0]}define VALUE {value} // °C\n"
                (self.folder / "en tête/value.h").write_text(header, "utf-16", newline="\r\n")
                done = self.attempt("rig.toml", "--stop", "1", "--record", "p.y")
                self.assertTrue(done.stdout.endswith(f"\n1,{value}\n"), done.stderr)

    def test_place_of_a_fault_in_verilog(self):
        for name in ("p.v", "my part.v"):
            (self.folder / name).write_text("module p(output y);\nassign y = ;\nendmodule\n")
            self.assertIn(f"--> {self.folder / name}:2:12", self.attempt(name).stderr)
