"""An installed copy, moved to a folder with a space and an accent in its name."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, f"{command}: {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        run("cmake", "--install", os.environ["LOOPRIG_BUILD"], "--prefix", cls.folder / "first")
        cls.prefix = (cls.folder / "first").rename(cls.folder / "déjà vu")
        cls.looprig = cls.prefix / "bin/looprig"

    def final_speed(self, project, *flags):
        flags = ("--stop", "20ms", "--record", "control.speed", "-q", "-o", "-", *flags)
        return float(run(self.looprig, "run", "rig.toml", *flags, cwd=project).split(",")[-1])

    def test_a_new_project_runs_and_builds_its_firmware(self):
        project = self.folder / "my drive"
        run(self.looprig, "new", project)
        speed = self.final_speed(project)
        self.assertGreater(speed, 100)
        shipped = self.final_speed(project, "--as", "control=firmware")
        self.assertAlmostEqual(shipped, speed, delta=0.05 * speed)
        shutil.rmtree(project / "build")
        run("cmake", "-B", "build", "-G", "Ninja", cwd=project)
        run("cmake", "--build", "build", cwd=project)
        self.assertEqual(self.final_speed(project, "--as", "control=firmware"), shipped)

    def test_new_overwrites_nothing(self):
        self.assertIn("would-overwrite", run(self.looprig, "new", self.prefix, status=2))
        slip = run(self.looprig, "new", self.folder / "x", "--example", "drve", status=2)
        self.assertIn("did you mean drive?", slip)
        self.assertFalse((self.folder / "x").exists())
        self.assertRegex(run(self.looprig, "new", "--list"), r"drive +A permanent-magnet motor")

    def test_another_project_links_it_and_runs_a_part_of_its_own(self):
        source = self.prefix / "share/looprig/examples/own_part"
        build = self.folder / "heat"
        run("cmake", "-S", source, "-B", build, "-GNinja", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        run("cmake", "--build", build)
        printed = run(build / "heat", cwd=source)
        self.assertAlmostEqual(float(re.search(r"at (\S+)", printed)[1]), 21, delta=0.3)

    def test_doctor_names_what_is_missing(self):
        self.assertRegex(run(self.looprig, "doctor"), r"found +Verilator")
        without_tools = run(self.looprig, "doctor", env={"PATH": str(self.folder)})
        self.assertRegex(without_tools, r"MISSING +Verilator")
        self.assertIn("apt-get install verilator", without_tools)
        lone = Path(self.enterContext(tempfile.TemporaryDirectory())) / "looprig"
        shutil.copy(self.looprig, lone)
        self.assertRegex(run(lone, "doctor", status=1, env={"PATH": ""}), "MISSING +Looprig's")

    def test_the_manual_has_each_flag_of_the_help(self):
        page = self.prefix / "share/man/man1/looprig.1"
        text = run("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=400n", page)
        self.assertNotIn("warning", text)
        for flag in re.findall(r"--[a-z-]+", run(self.looprig, "run", "--help")):
            self.assertTrue(flag in text or flag == "--help", flag)

    def test_bash_completes_commands_kinds_and_flags(self):
        script = '. "$0"; COMP_WORDS=(looprig "$@"); COMP_CWORD=$#; _looprig; echo ${COMPREPLY[*]}'
        completions = self.prefix / "share/bash-completion/completions/looprig"
        for words, expected in [
            (["doc"], "doctor"),
            (["run", "rig.toml", "--interv"], "--interval"),
            (["analyze", "dela"], "delay"),
            (["run", "ri"], ""),
        ]:
            self.assertEqual(run("bash", "-c", script, completions, *words).strip(), expected)
