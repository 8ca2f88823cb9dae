"""Starts the program in a folder of the test's own."""

import os
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path


class InFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def looprig(self, *words, status=0, caps=None, stdout=subprocess.PIPE):
        """What it says on standard error. `caps` are resource limits."""

        def apply_caps():
            for kind, most in (caps or {}).items():
                resource.setrlimit(kind, (most, most))

        done = subprocess.run(
            [os.environ["LOOPRIG"], *words],
            cwd=self.folder,
            stdout=stdout,
            stderr=subprocess.PIPE,
            errors="replace",
            preexec_fn=apply_caps,
        )
        self.assertEqual(done.returncode, status, done.stderr[:500])
        return done.stderr
