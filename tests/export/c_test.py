"""Exported C, judged by `looprig run`, by closed forms and by the C library."""

import ctypes
import math
import random
import re
import struct
from pathlib import Path

from common import HERE, MODELS, PLANT, STRICT, InFolder, bounce_times, read_result

OK, TERMINATED, FAILED = range(3)
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]


class Model:
    """The C interface, in a shared library that also has `size` and `message`."""

    def __init__(self, library: Path, name: str) -> None:
        self.library = ctypes.CDLL(str(library))
        self.name = name
        for function, result in (
            ("get", ctypes.c_double),
            ("time", ctypes.c_double),
            ("get_text", ctypes.c_char_p),
            ("set", ctypes.c_bool),
            ("set_text", ctypes.c_bool),
        ):
            getattr(self.library, f"{name}_{function}").restype = result
        self.library.message.restype = ctypes.c_char_p
        self.state = ctypes.create_string_buffer(self.library.size())
        self.call("reset")

    def call(self, function: str, *arguments: object) -> object:
        return getattr(self.library, f"{self.name}_{function}")(self.state, *arguments)

    def find(self, name: str) -> object:
        return getattr(self.library, f"{self.name}_find")(name.encode())

    def start(self, step: float, time: float = 0) -> object:
        return self.call("start", ctypes.c_double(time), ctypes.c_double(step))

    def put(self, name: str, value: float | str) -> object:
        if isinstance(value, str):
            return self.call("set_text", self.find(name), value.encode())
        return self.call("set", self.find(name), ctypes.c_double(value))

    def get(self, name: str) -> float:
        value = self.call("get", self.find(name))
        assert isinstance(value, float)
        return value

    def text(self, name: str) -> str:
        value = self.call("get_text", self.find(name))
        assert isinstance(value, bytes), self.message()
        return value.decode()

    def message(self) -> str:
        return str(self.library.message(self.state).decode())


class WithSources(InFolder):
    @classmethod
    def build(cls, name: str, *source: str | Path) -> Path:
        cls.looprig("export", *source, "--out", name)
        (cls.folder / f"{name}/access.c").write_text(
            f'#include "{name}.h"\nint size(void) {{ return sizeof({name}_Model); }}\n'
            f"const char* message({name}_Model* model) {{ return model->message; }}\n"
        )
        library = cls.folder / f"{name}.so"
        cls.command(
            "cc",
            "-std=c99",
            *STRICT,
            "-shared",
            "-fPIC",
            f"{name}/{name}.c",
            f"{name}/access.c",
            "-lm",
            "-o",
            library,
        )
        return library


class Plant(WithSources):
    library: Path

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.library = cls.build("Plant", PLANT, "--solver=rosenbrock", "--step=1ms")

    def test_gives_the_results_of_run_with_the_same_method(self) -> None:
        names = ["h", "y", "lag", "held", "bounces", "a", "charge", "area"]
        self.command("make", "-C", "Plant", "simulate", f"CFLAGS=-O2 {' '.join(STRICT)}")
        actual = read_result(self.command("Plant/simulate", *names))
        expected = read_result(
            self.looprig("run", PLANT, "--solver=rosenbrock", "--step=1ms", "--out=-")
        )
        for time in (step / 100 for step in range(201)):
            for name in names:
                self.assert_close(
                    actual[time][name], expected[time][name], 1e-6, f"{name} at {time}"
                )

    def test_parameters_inputs_and_events_within_a_step(self) -> None:
        model = Model(self.library, "Plant")
        self.assertTrue(model.put("e", 0.5) and model.put("h", 2) and model.put("label", "n = "))
        self.assertEqual(model.start(0.1), OK)
        for step in range(10):
            model.put("u", step)
            model.put("enable", step != 3)
            self.assertEqual(model.call("step"), OK)
        flight = 1 - bounce_times(2, 0.5, 1)[0]
        self.assertEqual(model.call("time"), 1)
        self.assert_close(
            model.get("h"), 0.5 * math.sqrt(4 * 9.81) * flight - 9.81 * flight**2 / 2, 1e-7
        )
        self.assertEqual(model.get("held"), 45 - 3)
        self.assertEqual(model.text("text"), "n = 1 of 0.5")
        self.assertEqual(model.call("finish"), OK)

    def test_a_copy_of_the_struct_is_a_checkpoint(self) -> None:
        model, copy = Model(self.library, "Plant"), Model(self.library, "Plant")
        model.start(0.01)
        for step in range(150):
            if step == 40:
                copy.state.raw = model.state.raw
            model.call("step")
        for _ in range(110):
            copy.call("step")
        self.assertEqual(copy.state.raw, model.state.raw)

    def test_failures_have_a_status_and_a_message(self) -> None:
        model = Model(self.library, "Plant")
        self.assertFalse(model.put("y", 1))
        self.assertEqual(model.message(), "y is computed by the model, and cannot be set")
        self.assertTrue(math.isnan(model.get("nothing")))
        self.assertEqual(model.start(-1), FAILED)
        model.call("reset")
        model.put("h", 12.5)
        self.assertEqual((model.start(0.01), model.call("step")), (FAILED, FAILED))
        self.assertRegex(model.message(), r"^h = 12.5 is 100% too high #1 \(Plant.mo:\d+\)$")
        model.call("reset")
        model.put("h", 6)
        self.assertEqual((model.start(0.5), model.call("step")), (OK, TERMINATED))
        self.assertEqual(model.call("time"), 0.2)
        model.call("reset")
        model.put("e", 0.5)
        model.start(0.001)
        self.assertIn(FAILED, [model.call("step") for _ in range(2000)])
        self.assertIn("infinitely many events of `h < 0`", model.message())

    def test_builds_for_a_cortex_m4_without_an_allocator_or_globals(self) -> None:
        compile = ["arm-none-eabi-gcc", *CORTEX_M4, "-std=c99", "-Os", *STRICT]
        (self.folder / "main.c").write_text(
            '#include "Plant/Plant.h"\nstatic Plant_Model model;\nint main(void) {\n'
            "  Plant_reset(&model);\n  Plant_start(&model, 0, Plant_step_length);\n"
            "  while (Plant_step(&model) == Plant_ok) Plant_set(&model, Plant_v_u, 1);\n}\n"
        )
        self.command(*compile, "-c", "Plant/Plant.c", "-o", "plant.o")
        self.command(
            *compile,
            "--specs=nano.specs",
            "--specs=nosys.specs",
            "main.c",
            "plant.o",
            "-lm",
            "-o",
            "plant.elf",
        )
        linked = self.command("arm-none-eabi-nm", "plant.elf")
        self.assertIn(" T Plant_step", linked)
        self.assertEqual(re.findall(r"\w*(?:alloc|sbrk|printf)\w*", linked), [])
        self.assertEqual(
            re.findall(r" [bBdDC] \w+", self.command("arm-none-eabi-nm", "plant.o")), []
        )


class OtherModels(WithSources):
    def model(self, name: str, *options: str) -> Model:
        return Model(self.build(name, MODELS, "--model", f"Models.{name}", *options), name)

    def test_hard_loops_and_recursion(self) -> None:
        model = self.model("Loops")
        self.assertEqual(model.start(0.1), OK, model.message())
        self.assertEqual(model.get("product"), 120)
        self.assert_close(model.get("flat"), 2, 1e-10)
        self.assert_close(model.get("far"), 50, 1e-10)
        p, q = model.get("p"), model.get("q")
        self.assert_close(p * q + p**3, 14, 1e-10)
        self.assert_close(p**2 * q + q**3, 39, 1e-10)
        model.put("source", 2)
        for k in range(1, 13):
            terms = (
                model.get(f"i[{j}]") * (12 if j == k else math.cos(2 * j * k)) for j in range(1, 13)
            )
            self.assert_close(sum(terms), 2 * k, 1e-11)
        model.put("resistance", 0)
        self.assertTrue(math.isnan(model.get("i[1]")))
        self.assertIn("the linear equations have no solution for i[", model.message())
        model.put("n", -1)
        self.assertEqual(model.call("step"), FAILED)
        self.assertIn("factorial", model.message())

    def test_an_unstable_step_is_an_error(self) -> None:
        model = self.model("Chain", "--record=even[1]")
        model.start(0.01)
        self.assertIn(FAILED, [model.call("step") for _ in range(100)])
        self.assertIn("is not finite; a step that is too long is unstable", model.message())
        self.assertEqual(model.find("odd[1]"), 1, "only one variable is exposed")

    def test_texts_stay_text_and_numbers_are_written_as_by_printf(self) -> None:
        model = self.model("Texts")
        model.start(1)
        self.assertEqual(model.text("odd"), '100%s ??/ "é" \\ \ng')
        self.assertEqual(model.get("'a */ b_'"), 2)
        chance = random.Random(1)
        expected = ctypes.create_string_buffer(1000)
        for _ in range(5000):
            letter = chance.choice("eEfgGdxo")
            flags = "".join(chance.sample("#0- +", chance.randrange(3)))
            start = (
                flags
                + chance.choice(["", "3", "14"])
                + chance.choice(["", ".0", ".1", ".3", ".17"])
            )
            (any_double,) = struct.unpack("d", chance.randbytes(8))
            value = chance.choice(
                [
                    any_double,
                    chance.randint(-9999, 9999) / 8,
                    0.0,
                    math.inf,
                    10.0 ** chance.randint(-7, 7),
                ]
            )
            if letter in "dxo":
                value = chance.choice([0, chance.randint(-(10**12), 10**12)])
            argument = ctypes.c_longlong(int(value)) if letter in "dxo" else ctypes.c_double(value)
            length = "ll" if letter in "dxo" else ""
            ctypes.CDLL(None).snprintf(
                expected, 1000, f"%{start}{length}{letter}".encode(), argument
            )
            model.put("x", value)
            model.put("conversion", start + letter)
            self.assertEqual(
                model.text("formatted"), expected.value.decode(), (start + letter, value)
            )
        self.assertFalse(model.put("conversion", "x" * 3000))
        self.assertIn("Texts_text_room", model.message())

    def test_external_sources_are_copied_in(self) -> None:
        setting = f'--set=path="{HERE}/Outside/Resources/slope.txt"'
        self.looprig("export", HERE / "Outside", "--model=Outside.Plant", setting, "--out=outside")
        self.command("make", "-C", "outside", "simulate", "CFLAGS=-Wall -Werror")
        self.assert_close(
            read_result(self.command("outside/simulate", "root"))[1]["root"], 2, 1e-12
        )


class Refusals(InFolder):
    def refused(self, text: str, *words: str | Path) -> None:
        self.assertIn(text, self.looprig("export", *words, status=2))

    def test_wrong_usage(self) -> None:
        self.refused("--out", PLANT)
        self.refused("--fmi takes 2 or 3", PLANT, "--out=a.fmu", "--fmi=1")
        self.refused("names a folder", PLANT, "--out=a", "--fmi=2")
        self.refused("chooses its own steps", PLANT, "--out=a.fmu", "--step=1ms")
        self.refused("euler, heun, rk4 and rosenbrock", PLANT, "--out=a", "--solver=bdf")
        self.refused("error[cannot-write]", PLANT, "--out=none/a.fmu")
        self.refused("error[cannot-write]", PLANT, "--out", PLANT / "folder")
        self.assertEqual(list(self.folder.glob("a*")), [])

    def test_a_rig_is_exported_a_part_at_a_time(self) -> None:
        rig = HERE.parent.parent / "examples/drive/rig.toml"
        self.refused("--part", rig, "--out=control")
        self.assertIn("C99", self.looprig("export", rig, "--part=control", "--out=control"))

    def test_only_an_earlier_export_is_replaced(self) -> None:
        mine = self.folder / "mine/Makefile"
        mine.parent.mkdir()
        mine.write_text("all:\n")
        self.refused("error[would-overwrite]", PLANT, "--out=mine")
        self.assertEqual((list(mine.parent.iterdir()), mine.read_text()), ([mine], "all:\n"))
        self.looprig("export", PLANT, "--out=twice")
        self.looprig("export", PLANT, "--out=twice", "--solver=euler")
        self.assertIn("euler", (self.folder / "twice/Plant.h").read_text())

    def test_a_failed_build_keeps_the_older_fmu(self) -> None:
        (self.folder / "old.fmu").write_text("old")
        self.refused("error[export-compile]", PLANT, "--out=old.fmu", "--cflag=--no-such-flag")
        self.assertEqual((self.folder / "old.fmu").read_text(), "old")

    def test_a_missing_external_function(self) -> None:
        (self.folder / "m.mo").write_text(
            'model M function f input Real x; output Real y; external "C"; end f;'
            " Real y = f(time); end M;"
        )
        self.refused("error[external-not-found]", "m.mo", "--out=m.fmu")
