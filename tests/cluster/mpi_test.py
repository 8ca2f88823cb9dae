"""Runs rigs over real MPI, as a user does."""

import os
import signal
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
LOOPRIG = os.environ.get("LOOPRIG", "looprig")
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1"]
MPIRUN += ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]

STAGE = """model Stage
  parameter Real period = 0.01;
  input Integer u;
  output Integer y(start = 1, fixed = true);
equation
  when sample(0, period) then
    y = mod(7 * pre(y) + u + 1, 1009);
  end when;
end Stage;
"""
RING = """
[run]
stop = 1
interval = 0.1
record = ["*.y"]
[parts]
a = { source = "models/stage.mo", inputs = { u = "c.y" } }
b = { source = "models/stage.mo", inputs = { u = "a.y" }, parameters = { period = 0.02 } }
c = { source = "models/stage.mo", inputs = { u = "b.y" }, parameters = { period = 0.03 } }
[wires."a.u"]
delay = 0.02
"""
PAIR = """model Counter
  function wait
    input Real own, other, rounds;
    output Real y = own;
  algorithm
    for i in 1:integer(rounds) loop y := sin(y) + 1; end for;
    while abs(own - other) > 2 loop y := sin(y); end while;
  end wait;
  parameter Real offset = 0, rounds = 0;
  input Real u;
  discrete output Real y(start = 0, fixed = true), z(start = 0, fixed = true);
equation
  when sample(offset, 0.01) then
    y = pre(y) + 1;
    z = wait(y, if rounds > 0 then y else u, rounds);
  end when;
end Counter;
"""
PAIR_RIG = """
[run]
stop = 0.3
[parts]
slow = { source = "pair.mo", inputs = { u = "fast.y" }, parameters = { rounds = 20000 } }
fast = { source = "pair.mo", inputs = { u = "slow.y" }, parameters = { offset = 0.005 } }
"""
ENDLESS = ["ring.toml", "--stop", "1e6", "--interval", "1"]


class RanksTest(unittest.TestCase):
    def setUp(self) -> None:
        self.top = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="looprig")))
        self.folder = self.top / "a rig"
        (self.folder / "models").mkdir(parents=True)
        (self.folder / "models/stage.mo").write_text(STAGE)
        (self.folder / "ring.toml").write_text(RING)

    def start(self, *words: str | Path, **variables: str) -> subprocess.Popen[str]:
        process = subprocess.Popen(
            words,
            cwd=self.folder,
            env=os.environ | {"LOOPRIG_CACHE": str(self.top / "cache")} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.enterContext(process)
        self.addCleanup(process.terminate)
        return process

    def finish(self, process: subprocess.Popen[str], status: int = 0) -> str:
        output = process.communicate()[0]
        self.assertEqual(process.returncode, status, output)
        return output

    def looprig(self, *words: str | Path, status: int = 0, **variables: str) -> str:
        return self.finish(self.start(LOOPRIG, "run", *words, **variables), status)

    def result(self, name: str = "ranks.csv") -> bytes:
        return (self.folder / name).read_bytes()

    def sequential(self, *words: str | Path) -> bytes:
        self.looprig(*words, "--out", "alone.csv")
        return self.result("alone.csv")


class Launch(RanksTest):
    def test_the_examples_are_cut_through_their_feedback_loops(self) -> None:
        drive: list[str | Path] = [EXAMPLES / "drive/rig.toml", "--stop", "1 ms"]
        window: list[str | Path] = [EXAMPLES / "window/rig.toml"]
        for rig, ranks, sync in (drive, "2", "conservative"), (window, "3", "optimistic"):
            output = self.looprig(*rig, "--ranks", ranks, "--sync", sync, "--out", "ranks.csv")
            self.assertRegex(output, rf"rank 1 .* {sync}: \d+ events, \d+ rollbacks, \d+ null")
            self.assertEqual(self.result(), self.sequential(*rig))

    def test_it_joins_the_users_mpirun_and_leaves_spare_ranks_idle(self) -> None:
        words = ["ring.toml", "--sync", "optimistic", "--out", "ranks.csv", "--out", "ranks.html"]
        output = self.finish(self.start(*MPIRUN, "-n", "5", LOOPRIG, "run", *words))
        self.assertEqual(output.count("ran from"), 1)
        self.assertIn(b"Null messages", self.result("ranks.html"))
        self.assertEqual(self.result(), self.sequential("ring.toml"))

    def test_ranks_with_other_options_are_refused(self) -> None:
        rank = ["-n", "1", LOOPRIG, "run", "ring.toml"]
        process = self.start(*MPIRUN, *rank, ":", *rank, "--set", "b.period=1")
        self.assertIn("error[ranks-differ]: rank 1 on", self.finish(process, 2))

    def test_an_error_is_shown_once_and_keeps_its_status(self) -> None:
        output = self.looprig("ring.toml", "--ranks", "2", "--set", "b.perio=1", status=2)
        self.assertEqual(output.count("error["), 1, output)

    def test_bad_usage(self) -> None:
        for words in ["--ranks", "0"], ["--sync", "optimistic"], ["--ranks", "2", "--sync", "warp"]:
            self.assertIn("error[usage]", self.looprig("ring.toml", *words, status=2))
        for text in "", "-oProxyCommand=x", "one slots=0", "one two":
            (self.folder / "hosts").write_text(text)
            output = self.looprig("ring.toml", "--hosts", "hosts", status=2)
            self.assertIn("error[invalid-hosts]", output)
        output = self.looprig("ring.toml", "--ranks", "2", status=2, PATH=str(self.folder))
        self.assertIn("openmpi-bin", output)

    def test_what_cannot_be_written_or_read_twice_is_refused_before_the_launch(self) -> None:
        for words in ["--out", "x.txt"], ["--input", "/dev/stdin"]:
            output = self.looprig("ring.toml", "--ranks", "2", *words, status=2)
            self.assertEqual(output.count("error["), 1, output)

    def test_models_that_call_external_functions_stay_together(self) -> None:
        function = 'impure function draw output Integer y; external "C" y = rand(); end draw;\n'
        model = STAGE.replace("  input", function + "  input").replace("+ 1,", "+ draw(),")
        (self.folder / "models/stage.mo").write_text(model)
        self.looprig("ring.toml", "--ranks", "2", "--out", "ranks.csv")
        self.assertEqual(self.result(), self.sequential("ring.toml"))

    def test_a_loop_that_would_not_end_on_a_stale_input(self) -> None:
        (self.folder / "pair.mo").write_text(PAIR)
        (self.folder / "pair.toml").write_text(PAIR_RIG)
        self.looprig("pair.toml", "--ranks", "2", "--sync", "optimistic", "--out", "ranks.csv")
        self.assertEqual(self.result(), self.sequential("pair.toml"))

    def test_a_launch_that_fails(self) -> None:
        (self.folder / "mpirun").write_text("#!/bin/sh\nexit 3\n")
        (self.folder / "mpirun").chmod(0o755)
        output = self.looprig("ring.toml", "--ranks", "2", status=1, PATH=str(self.folder))
        self.assertIn("error[launch-failed]", output)


def children(process: int) -> list[int]:
    lists = Path(f"/proc/{process}/task").glob("*/children")
    return [int(word) for path in lists for word in path.read_text().split()]


def process_of(launcher: subprocess.Popen[str], rank: int) -> int:
    wanted = f"OMPI_COMM_WORLD_RANK={rank}".encode()
    return next(
        process
        for process in children(children(launcher.pid)[0])
        if wanted in Path(f"/proc/{process}/environ").read_bytes().split(b"\0")
    )


class Faults(RanksTest):
    def start_endless(self, *words: str) -> subprocess.Popen[str]:
        """Returns once the run has written rows."""
        process = self.start(LOOPRIG, "run", *ENDLESS, "--ranks", "3", "--out", "ranks.csv", *words)
        self.wait_until(process, lambda: self.written() > 1000)
        return process

    def written(self) -> int:
        return sum(path.stat().st_size for path in self.folder.glob("*ranks.csv*"))

    def wait_until(self, process: subprocess.Popen[str], is_met: Callable[[], bool]) -> None:
        while not is_met():
            self.assertIsNone(process.poll())
            time.sleep(0.02)

    def assert_rows_are_kept(self) -> None:
        kept = self.result()
        end = float(kept.splitlines()[-1].split(b",")[0])
        self.assertGreater(end, 0)
        whole = self.sequential(*ENDLESS[:1], "--stop", str(end + 2), "--interval", "1")
        self.assertEqual(kept, whole[: len(kept)])

    def test_a_killed_rank_is_named(self) -> None:
        process = self.start_endless("--sync", "optimistic")
        os.kill(process_of(process, 2), signal.SIGKILL)
        self.assertRegex(self.finish(process, 1), r"error\[rank-lost\]: rank 2 on \S+ has died")
        self.assert_rows_are_kept()

    def test_a_silent_rank_is_named(self) -> None:
        process = self.start_endless("--rank-timeout", "5 s")
        os.kill(process_of(process, 1), signal.SIGSTOP)
        self.assertRegex(self.finish(process, 1), r"rank 1 on \S+ has been silent for 5 s")
        self.assert_rows_are_kept()

    def test_a_killed_root_is_named(self) -> None:
        process = self.start_endless()
        os.kill(process_of(process, 0), signal.SIGKILL)
        self.assertIn("error[rank-lost]: rank 0", self.finish(process, 1))

    def test_an_interruption_keeps_the_rows(self) -> None:
        process = self.start_endless()
        process.send_signal(signal.SIGINT)
        self.assertIn("was interrupted at", self.finish(process, 130))
        self.assert_rows_are_kept()

    def test_a_paused_run_is_resumed_by_other_processes(self) -> None:
        ring = ["ring.toml", "--ranks", "3"]
        self.looprig(*ring, "--checkpoint", "saved", "--pause-at", "0.5")
        self.looprig(*ring, "--sync", "optimistic", "--resume", "saved", "--out", "ranks.csv")
        self.assertEqual(self.result(), self.sequential("ring.toml"))


# Runs in a network namespace of its own, makes two more, and joins each two by a veth pair. No
# other interface exists in any of them.
NETWORK = """
set -e
PATH=$PATH:/usr/sbin
mount -t tmpfs none /run
hostname first
ip netns attach n1 $$
ip netns add n2
ip netns add n3
for pair in "1 2" "2 3" "3 1"; do
  ip link add eth0 netns n${pair% *} type veth peer name eth1 netns n${pair#* }
done
for n in 1 2 3; do
  ip -n n$n address add 192.0.2.$n/24 dev eth0
  for link in lo eth0 eth1; do ip -n n$n link set $link up; done
  ip -n n$n route add 192.0.2.$(((n + 1) % 3 + 1)) dev eth1 src 192.0.2.$n
done
exec "$@"
"""

# Keeps later mounts from the machine. In a chroot, / may be no mount and so cannot be made private;
# a copy of it can, below a mount that is private already.
PRIVATE = """
set -e
mount --make-rprivate / 2>/dev/null && exec "$@"
mount --make-rprivate /proc
mount --rbind / /proc/fs
mount --make-rprivate /proc/fs
exec unshare --root /proc/fs --wd "$PWD" "$@"
"""

# Stands in for ssh. The last machine does not have the rig's folder.
AGENT = """#!/bin/sh
n=${1##*.}
shift
hide=true
[ "$n" = 3 ] && hide='mount -t tmpfs none "$RIG_FOLDER"'
cd /
exec ip netns exec "n$n" unshare --uts sh -c "hostname machine$n && $hide && { $* ; }"
"""


class Machines(RanksTest):
    def test_a_rig_runs_over_three_network_namespaces(self) -> None:
        agent = self.top / "agent"
        agent.write_text(AGENT)
        agent.chmod(0o755)
        (self.folder / "hosts").write_text("192.0.2.1\n192.0.2.2 slots=1  # has it\n192.0.2.3\n")
        alone = ["unshare", "--net", "--mount", "--uts", "--propagation", "unchanged"]
        if os.geteuid() != 0:
            alone.append("--map-root-user")
        words = ["ring.toml", "--hosts", "hosts", "--out", "ranks.csv", "--out", "ranks.html"]
        process = self.start(
            *alone,
            *["sh", "-c", PRIVATE, "sh"],
            *["sh", "-c", NETWORK, "sh", LOOPRIG, "run", *words],
            RIG_FOLDER=str(self.folder),
            OMPI_MCA_plm_rsh_agent=str(agent),
            OMPI_MCA_plm_rsh_no_tree_spawn="1",
            OMPI_MCA_pml="ob1",
            OMPI_MCA_btl="self,tcp",
        )
        self.finish(process)
        self.assertEqual(self.result(), self.sequential("ring.toml"))
        for machine in b"first", b"machine2", b"machine3":
            self.assertIn(machine, self.result("ranks.html"))
