"""Names and texts that look like code stay text, as other programs read what we write."""

import csv
import json
import subprocess
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

from program import InFolder

MARKS = "</script><marker>*/ ??/ -- ]]> %s%n {} \\ \" ' $(x)"
TEXT = MARKS + " `x \x01\x1b é \ufffe\n#error marker\\"
# Reserved somewhere, or the same but for case or punctuation.
NAMES = ["signal", "Signal", "int", "'a b'", "a_b", "A_B", "clk", "errno", "NULL", "module", "EOF"]


def quoted(text, quote):
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


NAME, STRING = quoted("=" + MARKS, "'"), quoted(TEXT, '"')
MODEL = f"""model {NAME} {STRING}
  input Real u {STRING};
  parameter Real k(quantity = {STRING}) = 1 {STRING};
  output Real {NAME}(start = 0, fixed = true) {STRING};
  {" ".join(f"output Real {name} = {n + 2} * {NAME};" for n, name in enumerate(NAMES))}
equation
  der({NAME}) = k * u - {NAME};
  assert({NAME} > -1, {STRING});
end {NAME};
"""


class Text(InFolder):
    def setUp(self):
        super().setUp()
        self.write("model.mo", MODEL)
        self.write("u.csv", "time,u\n0,0\n1,1\n")

    def tool(self, folder, *command):
        done = subprocess.run(command, cwd=self.folder / folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)

    def names(self, folder, pattern):
        return sorted(path.name for path in (self.folder / folder).glob(pattern))

    def rows(self, name):
        with open(self.folder / name, newline="") as file:
            return list(csv.reader(file))

    def assert_no_marker_element(self, name):
        tags, parser = [], HTMLParser()
        parser.handle_starttag = lambda tag, _: tags.append(tag)
        page = (self.folder / name).read_text()
        parser.feed(page)
        self.assertIn("marker", page)
        self.assertNotIn("marker", tags)

    def test_in_results(self):
        outputs = [f"--out=out.{extension}" for extension in ("csv", "mat", "vcd", "html")]
        self.looprig("run", "model.mo", "--input", "u.csv", *outputs)
        self.assertLessEqual({NAME, *NAMES}, set(self.rows("out.csv")[0]))
        self.looprig("compare", "out.mat", "out.csv")
        self.looprig("compare", "out.vcd", "out.csv")
        self.assert_no_marker_element("out.html")

    def test_no_cell_is_a_formula(self):
        gates = "".join(f"OUTPUT({name})\n{name} = NOT(a)\n" for name in ("@SUM", "-x", "+A1"))
        self.write("gates.bench", "INPUT(a)\n" + gates)
        self.looprig("run", "gates.bench", "--out=out.csv", "--out=out.vcd")
        self.assertEqual(self.rows("out.csv")[0], ["time", "a", "'@SUM", "'-x", "'+A1"])
        self.looprig("compare", "out.csv", "out.vcd")

        self.write(
            "text.mo", 'model M parameter String s = ""; parameter Real k = 1; Real x = k; end M;'
        )
        sweep = [
            "sweep",
            "text.mo",
            "--vary",
            "s=@A1,+A1",
            "--vary",
            "k=-1,-2",
            "--metric",
            "final(x)",
        ]
        self.looprig(*sweep, "--out=sweep.csv")
        header, *rows = self.rows("sweep.csv")
        cells = [row[header.index("s")] for row in rows]
        self.assertEqual(cells, ["'@A1", "'@A1", "'+A1", "'+A1"])
        self.assertEqual(rows[0][header.index("final(x)")], "-1")

    def test_in_the_paths_that_tools_get(self):
        folder = "-d $HOME $(x) `y` ;a\"b'c\\ #%:,*/"
        sources = {
            "-$HOME;.v": "module m(output y); assign y = 1; endmodule",
            "-$HOME;.vhd": "entity m is port(y: out bit); end;\n"
            "architecture a of m is begin y <= '1'; end;",
            "@$HOME;.c": '#include "y.h"\ndouble y; void step(void) { y = Y; }',
        }

        def final(name):
            steps = "steps = { step = 0.5 }" if name.endswith(".c") else ""
            rig = self.write(folder + "rig.toml", f'[parts.p]\nsource = "{name}"\n{steps}')
            self.looprig("run", rig, "--record=p.y", "--out=out.csv")
            return self.rows("out.csv")[-1][1]

        self.write(folder + "y.h", "#define Y 1\n")
        for name, text in sources.items():
            self.write(folder + name, text + "\n")
            self.assertEqual(final(name), "1", name)
        self.write(folder + "y.h", "#define Y 2\n")
        self.assertEqual(final("@$HOME;.c"), "2")

    def test_in_verdicts(self):
        key = json.dumps(TEXT)
        part = '[parts.p]\nsource = "model.mo"\n'
        self.write("rig.toml", f'{part}[checks.{key}]\nsignal = "p.int"\nmax = 9\n')
        self.looprig("test", "rig.toml", "--input=u.csv", "--junit=out.xml", "--out=out.html")
        case = ElementTree.parse(self.folder / "out.xml").find(".//testcase")
        self.assertTrue(case.get("name").startswith(MARKS))
        self.assert_no_marker_element("out.html")

    def test_in_c(self):
        self.looprig("export", "model.mo", "--out=c")
        strict = ["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only"]
        self.tool("c", *strict, *self.names("c", "*.c"))

    def test_in_an_fmu(self):
        self.looprig("export", "model.mo", "--out=model.fmu", "--cflag=-O0")
        with zipfile.ZipFile(self.folder / "model.fmu") as fmu:
            description = ElementTree.fromstring(fmu.read("modelDescription.xml"))
        input_ = description.find(".//ScalarVariable[@name='u']")
        self.assertTrue(input_.get("description").startswith(MARKS))
        variables = {variable.get("name") for variable in description.iter("ScalarVariable")}
        self.assertLessEqual({NAME, *NAMES}, variables)

    def test_in_hardware(self):
        self.looprig("synth", "model.mo", "--input=u.csv", "--step=1ms", "--accuracy=6", "--out=d")
        benches = ["test/" + name for name in self.names("d/test", "*.vhd")]
        self.tool("d", "ghdl", "-a", "--std=08", *self.names("d", "*.vhd"), *benches)
        self.tool("d", "verilator", "--lint-only", *self.names("d", "*.v"))
        self.tool(
            "d", "cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", *self.names("d", "*.h")
        )
        for name in ("report.json", "part.json"):
            self.assertIn("marker", str(json.loads((self.folder / "d" / name).read_text())))
        self.assert_no_marker_element("d/report.html")
