"""Chip in the loop, with QEMU on loopback in the board's place."""

import re
import socket
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path

from rigs import ROOT, RigTest

HEAD = '#include "looprig_monitor.h"\nenum { CLOCK = 168000000 };\n'
CHIP = """
[run]
stop = "20 ms"
[parts.chip]
source = "app.elf"
kind = "chip"
timeout = 600
"""
COUNTER = """
volatile unsigned count, stride = 1;
static void tick(void) { count += stride; }
int main(void) { looprig_every(CLOCK / 2000, tick); looprig_start(CLOCK); for (;;) __asm("wfi"); }
"""


class ChipTest(RigTest):
    def firmware(self, text: str, name: str = "app") -> Path:
        board, monitor = ROOT / "firmware/stm32f405", ROOT / "firmware/monitor"
        image = self.folder / f"{name}.elf"
        command = ["arm-none-eabi-gcc", "-O2", "-g", "-mcpu=cortex-m4", "-nostartfiles"]
        command += ["-Wall", "-Wextra", "-Werror", f"-I{monitor}", f"-T{next(board.glob('*.ld'))}"]
        sources = [self.write(f"{name}.c", HEAD + text), board / "startup.c", *monitor.glob("*.c")]
        subprocess.run([*command, *sources, "-o", image], check=True)
        return image


class Exchange(ChipTest):
    def test_pins_converters_registers_and_variables_cross_in_one_step(self) -> None:
        self.firmware("""
            volatile struct __attribute__((packed)) { char pad; double in, out; int bits : 5; } odd;
            volatile int counts, answer, gain = 1;
            int main(void) {
              looprig_start(CLOCK);
              for (unsigned round = 1;; ++round) {
                looprig_write_pin(2, 13, !looprig_read_pin(0, 5));
                counts = looprig_read_adc(3);
                odd.out = gain * odd.in;
                odd.bits = -7;
                looprig_write_extension(1, round);
                looprig_await_exchange();
                answer = looprig_read_extension(0) - round * round;
              }
            }""")
        self.model(
            "World",
            """input Boolean lamp; input Integer asked;
            output Boolean button = time > 0.0055; output Real y(unit = "mV") = 2e5*time;
            output Integer square = asked*asked + 9;""",
        )
        run = self.run_rig(
            f"""{CHIP}parameters.gain = 3
            inputs = {{ PA5 = "w.button", ADC_IN3 = "w.y", "odd.in" = "w.y", EXT0_IN = "w.square" }}
            [parts.w]
            source = "World.mo"
            inputs = {{ lamp = "chip.PC13", asked = "chip.EXT1_OUT" }}""",
            *["--record", "w", "--record", "chip.odd", "--record", "chip.counts"],
            *["--record", "chip.answer", "--record", "chip.EXT1_WRITES"],
        )
        self.assertEqual(run.changes("w.lamp"), [(0.001, 1), (0.007, 0)])
        self.assertEqual(run.at("chip.counts", 0.011), round(2 / 3.3 * 4095))
        self.assertEqual(run.last("chip.counts"), 4095)
        self.assertAlmostEqual(run.at("chip.odd.out", 0.011), 6000, delta=1e-9)
        self.assertEqual([run.last("chip.odd.bits"), run.last("chip.odd.pad")], [-7, 0])
        self.assertEqual(run.changes("chip.answer"), [(0.002, 9)])
        self.assertEqual(run.last("chip.EXT1_WRITES"), 20)

    def test_two_chips_talk_over_their_serial_channels(self) -> None:
        self.firmware(r"""
            volatile unsigned heard, wrong, talks;
            int main(void) {
              looprig_start(CLOCK);
              for (unsigned said = 0;; looprig_await_exchange()) {
                while (talks && said < 300 && looprig_write_serial(said / 2)) ++said;
                for (int byte; (byte = looprig_read_serial()) >= 0; ++heard) {
                  wrong += byte != (int)(heard / 2 + talks);
                  if (!talks) looprig_write_serial(byte + 1);
                }
              }
            }""")
        run = self.run_rig(
            f"""{CHIP}parameters.talks = 1
            inputs.SERIAL_RX = "echo.SERIAL_TX"
            [parts.echo]
            source = "app.elf"
            kind = "chip"
            step = "0.7 ms"
            inputs.SERIAL_RX = "chip.SERIAL_TX"
            """,
            *["--record", "*.heard", "--record", "*.wrong"],
        )
        names = ["chip.heard", "echo.heard", "chip.wrong", "echo.wrong"]
        self.assertEqual([run.last(name) for name in names], [300, 300, 0, 0])

    def test_compensation_keeps_an_independent_timer_at_the_time_of_the_rig(self) -> None:
        # QEMU's TIM2 counts nanoseconds from the start, and the monitor knows nothing of it.
        self.firmware("int main(void) { looprig_start(CLOCK); for (;;) {} }")
        rig = (
            CHIP.replace("20 ms", "6 ms")
            + 'step = "50 us"\nports.timer = { register = 0x40000024 }\n'
        )

        def error(more: str) -> float:
            run = self.run_rig(rig + more)
            return (run.last("chip.timer") - run.at("chip.timer", 0.001)) / 5e6 - 1

        self.assertLess(abs(error("")), 2e-4)
        self.assertGreater(error("compensate = false"), 1e-2)

    def test_lost_events_are_counted_and_an_adaptive_step_avoids_them(self) -> None:
        self.firmware("""
            static void tick(void) {
              static unsigned n;
              if (++n <= 600 && n % 10 == 3) looprig_write_pin(0, 0, n / 10 % 2 == 0);
            }
            int main(void) {
              looprig_every(CLOCK / 30000, tick);
              looprig_start(CLOCK);
              for (;;) __asm("wfi");
            }""")
        self.model("Sink", "input Boolean pin;")
        sink = '\n[parts.sink]\nsource = "Sink.mo"\ninputs.pin = "chip.PA0"'
        # Three edges in each step, in its slices 1, 4 or 5, and 8.
        run = self.run_rig(CHIP + sink)
        self.assertEqual(len(run.changes("sink.pin")), 20)
        self.assert_says(run.output, "60 detected, 40 lost, delivery ratio 0.333", "change 0.055")
        self.assert_says(run.output, "distribution 0.315, occurrence 0.800")
        self.assertIn("warning[events-lost]", run.errors)

        run = self.run_rig(CHIP + 'min_step = "20 us"\nmax_step = "2 ms"' + sink, "--stop", "60ms")
        self.assertEqual(len(run.changes("sink.pin")), 60)
        self.assert_says(run.output, "60 detected, 0 lost", "at last 2000 us")
        exchanges = re.search(r"(\d+) exchanges", run.output)
        assert exchanges
        self.assertLess(int(exchanges[1]), 400)

    def test_faults_of_the_firmware_are_named(self) -> None:
        self.firmware("""
            volatile int fault, count;
            __attribute__((noinline)) void wild(void) { count = *(volatile int*)0x70000000; }
            __attribute__((noinline)) void deaf(void) { __asm("cpsid i"); for (;;) {} }
            int main(void) {
              looprig_start(CLOCK);
              for (; count < 3; ++count) looprig_await_exchange();
              if (fault == 1) wild();
              if (fault == 2) *(volatile unsigned*)0xE000ED0C = 0x05FA0004;
              if (fault == 3) deaf();
              for (;;) looprig_await_exchange();
            }""")
        rig = CHIP + "ports.count = {}\nparameters.fault = "
        run = self.assert_refused(rig + "1", "chip-fault", "0.004 s", "in wild", status=1)
        self.assertEqual(run.last("chip.count"), 2)
        self.assert_refused(rig + "2", "chip-fault", "has been reset", status=1)
        self.assert_refused(rig.replace("600", "4") + "3", "chip-stuck", "in deaf", status=1)
        self.assert_refused(rig + '0\nstep = "1 us"', "invalid-step", "5.95 us", status=1)

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        self.write("app.elf", "text")
        self.assert_refused(CHIP, "invalid-image", "no ELF file")
        image = self.firmware(COUNTER + "volatile int many[200];")
        self.assert_refused(CHIP + 'target = "here"', "invalid-rig", "HOST:PORT")
        self.assert_refused(CHIP + 'step = 1\nmax_step = "1 ms"', "invalid-rig", "order")
        self.assert_refused(CHIP + "ports.many = {}", "too-many-ports", "200 words", status=1)
        run = self.run_rig(CHIP, status=1, PATH="/nowhere")
        self.assert_says(run.errors, "error[missing-tool]", "package qemu-system-arm")
        subprocess.run(["arm-none-eabi-strip", image], check=True)
        self.assert_refused(CHIP, "no-monitor", "looprig_setup")


def packet(payload: bytes) -> bytes:
    return b"$%s#%02x" % (payload, sum(payload) % 256)


class Servers(ChipTest):
    """The rig is given a server that it has not started."""

    def listen(self) -> socket.socket:
        return self.enterContext(socket.create_server(("127.0.0.1", 0)))

    def board(self, image: Path) -> int:
        listener = self.listen()
        command = ["qemu-system-arm", "-machine", "netduinoplus2", "-nodefaults", "-S"]
        command += ["-display", "none", "-icount", "shift=3,sleep=off", "-kernel", str(image)]
        device = f"socket,id=gdb,fd={listener.fileno()},server=on,wait=off,nodelay=on"
        qemu = subprocess.Popen(
            [*command, "-chardev", device, "-gdb", "chardev:gdb"],
            pass_fds=[listener.fileno()],
            stderr=subprocess.DEVNULL,
        )
        self.addCleanup(qemu.wait)
        self.addCleanup(qemu.kill)
        return int(listener.getsockname()[1])

    def relay(self, port: int, edit: Callable[[bytes], bytes | None]) -> int:
        """A server in the manner of a probe's: without acknowledgements, with small packets and
        run-length coding. It passes on what `edit` makes of each request, or hangs up."""
        listener = self.listen()

        def take(link: socket.socket) -> bytes | None:
            text = b""
            while not (found := re.search(rb"\$([^#]*)#..", text)):
                if not (more := link.recv(1)):
                    return None
                text += more
            return found[1]

        def serve() -> None:
            with (
                listener.accept()[0] as client,
                socket.create_connection(("127.0.0.1", port)) as to,
            ):
                to.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                own = {b"qSupported": b"PacketSize=60;QStartNoAckMode+", b"QStartNoAckMode": b"OK"}
                while (asked := take(client)) and (request := edit(asked)):
                    assert len(request) <= 0x60
                    if (reply := own.get(request)) is None:
                        to.sendall(b"+" + packet(request))
                        reply = take(to) or b""
                    client.sendall(packet(reply.replace(b"00000", b"0*!")))

        threading.Thread(target=serve, daemon=True).start()
        return int(listener.getsockname()[1])

    def rig(self, port: int, commands: str = '["system_reset"]') -> str:
        return f'{CHIP}target = "127.0.0.1:{port}"\ncommands = {commands}\nports.count = {{}}\n'

    def test_a_board_serves_one_run_after_another_if_it_is_reset(self) -> None:
        port = self.board(self.firmware(COUNTER))
        self.assertEqual(self.run_rig(self.rig(port)).last("chip.count"), 40)
        again = self.run_rig(self.rig(port), "--set", "chip.stride=2")
        self.assertEqual(again.last("chip.count"), 80)
        self.assert_refused(self.rig(port, "[]"), "not-reset", status=1)
        self.firmware(COUNTER.replace("2000", "3000"))
        self.assert_refused(self.rig(port), "wrong-image", "0x080", status=1)

    def test_a_server_that_ignores_where_to_resume_gives_the_same_result(self) -> None:
        port = self.board(self.firmware(COUNTER))
        relay = self.relay(port, lambda request: b"c" if request.startswith(b"c") else request)
        self.assertEqual(
            self.run_rig(self.rig(relay, "[]")).rows, self.run_rig(self.rig(port)).rows
        )

    def test_a_lost_link_ends_the_run_with_its_results(self) -> None:
        port = self.board(self.firmware(COUNTER))
        resumed: list[bytes] = []

        def hang_up(request: bytes) -> bytes | None:
            resumed.extend(re.findall(rb"^c\w+", request))
            return request if len(resumed) < 12 else None

        rig = self.rig(self.relay(port, hang_up), "[]")
        run = self.assert_refused(rig, "link-lost", "at 0.011 s", status=1)
        self.assertEqual(run.last("chip.count"), 20)

    def test_a_server_that_refuses_or_is_not_there_is_named(self) -> None:
        port = self.board(self.firmware(COUNTER))
        relay = self.relay(port, lambda request: request.replace(b"Z2", b"Z9"))
        self.assert_refused(self.rig(relay, "[]"), "target-refused", "watchpoint", status=1)
        with socket.socket() as closed:
            closed.bind(("127.0.0.1", 0))
            rig = self.rig(closed.getsockname()[1])
            self.assert_refused(rig, "no-target", "refused", status=1)
