"""Past each limit of docs/limits.md, the refusal comes within 1 GB, and says where and why."""

import os
import resource
import zipfile

from program import InFolder

MANY = 100_000


def model(body):
    return f"model M\n{body}\nend M;\n"


def chart(body):
    return f'<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0">{body}</scxml>'


def calling(algorithm):
    start = 'function f input Integer n; output Integer y; protected String s = "a"; algorithm'
    return model(f"{start} {algorithm} end f; Real x[f(1)];")


def running(algorithm):
    return calling(algorithm).replace("Real x[f(1)];", "Integer x = f(integer(time) + 1);")


def chain(first, link, count):
    return first + "".join(link.format(n + 1, n) for n in range(count))


FUNCTION = "function f{0} input Real u; output Real y; algorithm y := BODY; end f{0};\n"
DOUBLING_CALLS = chain(
    FUNCTION.format(0).replace("BODY", "sin(u)"), FUNCTION.replace("BODY", "f{1}(f{1}(u))"), 60
)
DOUBLING_BASES = chain("model A0 end A0;", "model A{0} extends A{1}; extends A{1}; end A{0};", 60)
SIGNALS = "".join(f' SG_ s{n} : 0|8@1+ (1,0) [0|0] "" A\n' for n in range(10_001))
TENFOLD = "".join(f"model A{n + 1} A{n} a,b,c,d,e,f,g,h,i,j; end A{n + 1};\n" for n in range(12))
CASES = [
    ("mo", model("Real x = " + "(" * MANY + "1" + ")" * MANY + ";"), "more than 500 levels"),
    ("mo", model("Real x = time" + " + time" * MANY + ";"), "more than 5000 terms"),
    ("mo", model("Real x[100000, 100000];"), "too large"),
    ("mo", model("Real x[9000000];"), "more than 5000000 variables"),
    ("mo", model("Real x = sum(i for i in 1:2000000000);"), "too long a range"),
    ("mo", model("Real x = sum(ones(900, 900) * ones(900, 900));"), "product has more than"),
    ("mo", model(f"model A0 end A0;\n{TENFOLD}A12 a;"), "components and connectors"),
    ("mo", model("M m;"), "contains itself"),
    ("mo", calling("y := f(n + 1);"), "more than 20000 levels"),
    ("mo", calling("for i in 1:60 loop s := s + s; end for; y := 1;"), "beyond 16 MiB"),
    ("mo", calling("y := f(n + 1)" + " + 1" * 4000 + ";"), "so deep an expression"),
    ("mo", calling('while true loop s := s + "a"; end while;'), "3000000 calls and loop rounds"),
    ("mo", calling("while true loop y := size(fill(n, 99999), 1); end while;"), "loop rounds"),
    ("mo", model("Real x = sum(1 for i in 1:40000, j in 1:40000);"), "50000000 rounds"),
    ("mo", model("Real x = sum(diagonal(1:100000));"), "array is too large"),
    ("mo", model("Real x = sum(fill(ones(100000), 100000));"), "array is too large"),
    ("mo", model("Real x = sum({ones(100000) for i in 1:100000});"), "array is too large"),
    ("mo", model("Real a[1, 1], x = sum(a[ones(99999), ones(99999)]);"), "array is too large"),
    ("mo", model("Real x = sum([1, 0; 0, 1] ^ 2000000000);"), "product has more than"),
    ("mo", model("model A Real x[4000]; end A; A a[4000];"), "more than 5000000 variables"),
    ("mo", model(DOUBLING_BASES + "A60 a;"), "inherits from more than 1000 classes"),
    ("mo", model(DOUBLING_CALLS + "Real x = f60(time);"), "more than 200000 calls"),
    ("mo", model("Real x = " + "der(" * 400 + "tan(time)" + ")" * 400 + ";"), "order is above 50"),
    ("mo", model("equation if false then" + " elseif false then" * MANY), "5000 branches"),
    ("dbc", "BU_: A\nBO_ 1 M: 8 A\n" + SIGNALS, "at most 10000 signals"),
    ("oil", ";" * 2_000_001, "2000000 words and marks"),
    ("toml", "a = " + "[" * MANY + "]" * MANY, "depth of 256"),
    ("toml", "[" + "a." * MANY + "a]", "more than 256 parts"),
    ("toml", "[run]\nrecord = [" + '"x", ' * MANY + "]\nstop = true", "case.toml:3:8"),
    ("scxml", chart("<state>" * MANY + "</state>" * MANY), "nested too deeply"),
    ("scxml", chart(f'<state><transition cond="{"(" * MANY}"/></state>'), "nested too deeply"),
    ("mdl", "Model {\n" * MANY + "}\n" * MANY, "nested too deeply"),
    ("oil", "CPU c { TASK t {" + "A = B {" * MANY + "};" * MANY + "}; };", "nested too deeply"),
]
# A sanitizer reserves terabytes of addresses.
CAPS = {} if "ASAN_OPTIONS" in os.environ else {resource.RLIMIT_AS: 1 << 30}


class Limits(InFolder):
    def refusal(self, file):
        earlier = self.write("earlier.csv", "kept")
        errors = self.looprig("run", file, "--out", earlier, status=2, caps=CAPS)
        self.assertEqual(earlier.read_text(), "kept")
        self.assertLess(len(errors), 2000)
        return errors

    def test_of_nesting_length_and_recursion(self):
        for extension, text, cause in CASES:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(self.write(f"case.{extension}", text)))

    def test_of_size(self):
        with open(self.folder / "huge.mo", "wb") as sparse:
            sparse.truncate(3 << 30)
        self.assertIn("the limit for a file is 2048 MiB", self.refusal(self.folder / "huge.mo"))
        (self.folder / "endless.toml").symlink_to("/dev/zero")
        self.assertIn("device is 256 MiB", self.refusal(self.folder / "endless.toml"))

    def test_of_what_a_small_file_unfolds_to(self):
        self.write("blank.oil", "//" + " " * (1 << 20))
        self.assertIn("64 MiB", self.refusal(self.write("a.oil", '#include "blank.oil"\n' * 99)))

        with zipfile.ZipFile(self.folder / "a.fmu", "w") as fmu:
            fmu.writestr("modelDescription.xml", "")
            fmu.getinfo("modelDescription.xml").file_size = 1 << 30
        self.assertIn("modelDescription.xml in", self.refusal("a.fmu"))

        signals = "".join(f"$var wire 1 c{n} x{n} $end\n" for n in range(20_000))
        times = "$enddefinitions $end\n" + "".join(f"#{n}\n" for n in range(MANY))
        for head, cause in (
            (signals, "1000000000 values"),
            ("$scope m m $end " * MANY, "500 deep"),
        ):
            dump = self.write("a.vcd", head + times)
            self.assertIn(cause, self.looprig("compare", dump, dump, status=2, caps=CAPS))

    def test_of_a_running_function(self):
        growing = 'while n > 0 loop s := s + MORE; assert(s <> "", "empty"); end while;'
        for algorithm, engine, cause in (
            (growing.replace("MORE", "s"), "interpreter", "beyond 16 MiB"),
            (growing.replace("MORE", "s"), "native", "beyond 16 MiB"),
            (growing.replace("MORE", '"a"'), "interpreter", "more than 256 MiB"),
            ("y := if n > 80 then 1 else f(n + 1) + f(n + 2);", "native", "does not end"),
        ):
            with self.subTest(cause):
                file = self.write("case.mo", running(algorithm))
                errors = self.looprig("run", file, "--engine", engine, status=1, caps=CAPS)
                self.assertIn(cause, errors)

    def test_a_chart_on_one_line_fits(self):
        state = '<state id="s{0}"><transition event="e" target="s{1}"/></state><!--{2}-->'
        states = "".join(state.format(n, (n + 1) % 1000, " " * 2000) for n in range(1000))
        self.looprig("check", self.write("line.scxml", chart(states)), caps=CAPS)
