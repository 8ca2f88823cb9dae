"""The CAN bus, against cantools and python-can."""

import os
import random
import subprocess
import sys
import tty
from typing import Any

import can  # type: ignore[import-not-found]
import cantools  # type: ignore[import-not-found]
from rigs import ROOT, RigTest

DBC = """VERSION ""
NS_ :
    CM_
    BA_
BS_:
BU_: Engine Dash
BO_ 256 Motor: 8 Engine
 SG_ Speed : 0|16@1+ (0.25,0) [0|16000] "rpm" Dash
 SG_ Torque : 23|11@0- (0.5,-10) [-500|500] "N*m" Dash,Engine
 SG_ Running : 24|1@1+ (1,0) [0|1] "" Dash
 SG_ Ratio : 32|32@1- (1,0) [0|0] "" Dash
BO_ 2566844926 Pages: 4 Dash
 SG_ Page M : 0|2@1+ (1,0) [0|3] "" Engine
 SG_ Inner m1M : 2|2@1+ (1,0) [0|3] "" Engine
 SG_ Deep m2 : 15|20@0+ (1E-003,0) [0|0] "" Engine
 SG_ Plain m0 : 8|24@1- (1,0) [0|0] "" Engine
BO_ 5 Wide: 12 Engine
 SG_ All : 3|64@1+ (1,0) [0|0] "" Dash
 SG_ Rest : 79|24@0- (-2,1) [0|0] "" Dash
CM_ SG_ 256 Speed "Of the \\"crank\\";
BO_ on a second line";
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_DEF_ SG_ "GenSigStartValue" INT 0 10000;
BA_DEF_ "Baudrate" INT 0 1000000;
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_DEF_DEF_ "GenSigStartValue" 0;
BA_ "Baudrate" 250000;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenSigStartValue" SG_ 256 Speed 400;
VAL_ 256 Running 0 "No" 1 "Yes";
SIG_VALTYPE_ 256 Ratio : 1;
SG_MUL_VAL_ 2566844926 Inner Page 1-1;
SG_MUL_VAL_ 2566844926 Deep Inner 2-3;
SG_MUL_VAL_ 2566844926 Plain Page 0-0, 2-2;
"""
BUS = '[run]\nstop = 0.1\n[parts.bus]\nsource = "bus.dbc"\n'


def frame_bits(message: Any) -> tuple[str, int]:
    """The bits up to the CRC, and the length of the whole frame, as ISO 11898-1 lays them down."""
    remote = int(message.is_remote_frame)
    bits = f"0{message.arbitration_id:011b}{remote}00"
    if message.is_extended_id:
        identifier = f"{message.arbitration_id:029b}"
        bits = f"0{identifier[:11]}11{identifier[11:]}{remote}00"
    bits += f"{message.dlc:04b}" + "".join(f"{byte:08b}" for byte in message.data)
    remainder = int(bits, 2) << 15
    while remainder.bit_length() > 15:
        remainder ^= 0b1100010110011001 << (remainder.bit_length() - 16)
    stuffed = ""
    for bit in bits + f"{remainder:015b}":
        stuffed += bit
        stuffed += {"00000": "1", "11111": "0"}.get(stuffed[-5:], "")
    return bits, len(stuffed) + 10


def random_message(generator: random.Random) -> Any:
    extended, remote = generator.random() < 0.5, generator.random() < 0.1
    length = generator.randrange(9)
    data = [generator.choice([0, 255, 0x0F, generator.randrange(256)]) for _ in range(length)]
    return can.Message(
        arbitration_id=generator.getrandbits(29 if extended else 11),
        is_extended_id=extended,
        is_remote_frame=remote,
        dlc=length,
        data=None if remote else data,
    )


def content(message: Any) -> tuple[int, bool, bool, int, bytes]:
    flags = message.is_extended_id, message.is_remote_frame
    return message.arbitration_id, *flags, message.dlc, bytes(message.data or b"")


def log_line(message: Any, time: float) -> str:
    payload = f"R{message.dlc}" if message.is_remote_frame else message.data.hex()
    digits = 8 if message.is_extended_id else 3
    return f"({time:.6f}) can0 {message.arbitration_id:0{digits}X}#{payload}\n"


class CanTest(RigTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("bus.dbc", DBC)

    def logged(self) -> list[Any]:
        with can.CanutilsLogReader(self.folder / "bus.log") as reader:
            return list(reader)


class Bus(CanTest):
    def test_frames_take_their_stuffed_bits_and_make_the_load(self) -> None:
        generator = random.Random(3)
        messages = [random_message(generator) for _ in range(300)]
        self.write("in.log", "".join(log_line(each, 1700000000.25) for each in messages))
        run = self.run_rig(
            """[run]
            stop = 0.1
            [parts.bus]
            kind = "can"
            bit_rate = "500 kbit/s"
            replay = "in.log"
            log = "bus.log"
            """
        )
        ends, bits = [], 0
        for message in messages:
            bits += frame_bits(message)[1] + 3
            ends.append((bits - 3) * 2e-6)
        self.assertEqual(list(map(content, self.logged())), list(map(content, messages)))
        self.assert_close([message.timestamp for message in self.logged()], ends, 1e-9)
        self.assertIn(f"load {bits * 2e-6 / 0.1:.2%}", run.output)
        loads = [run.at("bus.load", k / 100) for k in range(1, 11)]
        self.assert_close(loads, [min(1, max(0, bits * 2e-4 - k)) for k in range(10)], 1e-9)

    def test_messages_that_start_together_go_in_the_order_of_their_bits(self) -> None:
        identifiers = [0x123, 0x122, 0x80000000 | 0x123 << 18, 0x80000000 | 0x121 << 18 | 5, 0x7FF]
        self.write("bus.dbc", "".join(f"BO_ {each} M{each}: 0 X\n" for each in identifiers))
        self.run_rig(BUS + 'log = "bus.log"\n' + "".join(f"send.M{i} = 1\n" for i in identifiers))
        order = [frame_bits(message)[0] for message in self.logged()]
        self.assertEqual((len(order), order), (5, sorted(order)))

    def test_signals_go_out_as_cantools_reads_them_and_come_back_in_other_units(self) -> None:
        self.model(
            "Car",
            """output Real w(unit = "rad/s") = 1000*time; output Real torque = -1e4*time;
            output Boolean on = time > 0.015; input Real seen(unit = "rad/s");""",
        )
        run = self.run_rig(
            f"""{BUS}log = "bus.log"
            booleans = ["Motor.Running"]
            send = {{ Pages = "30 ms" }}
            inputs.Motor = {{ Speed = "car.w", Torque = "car.torque", Running = "car.on" }}
            parameters = {{ Motor.Ratio = 0.75, Pages = {{ Page = 1, Inner = 3, Deep = 12.345 }} }}
            [parts.car]
            source = "Car.mo"
            inputs.seen = "bus.Motor.Speed"
            """
        )
        database: Any = cantools.database.load_string(DBC)
        decoded = [
            database.decode_message(each.arbitration_id, each.data, decode_choices=False)
            for each in self.logged()
        ]
        motor = [values for values in decoded if "Speed" in values]
        self.assertEqual(motor[2], {"Speed": 191, "Torque": -200, "Running": 1, "Ratio": 0.75})
        self.assertEqual((len(motor), motor[-1]["Torque"]), (10, -522))
        self.assertEqual(decoded[1], {"Page": 1, "Inner": 3, "Deep": 12.345})
        self.assertIn("5 frames had a value beyond", run.output)
        self.assertEqual(run.at("bus.Motor.Speed", 0), 100)
        self.assertAlmostEqual(run.at("car.seen", 0.025), 20, delta=0.02)
        arrival = 0.02 + frame_bits(self.logged()[3])[1] / 250e3
        self.assert_close([time for time, _ in run.changes("bus.Motor.Running")], [arrival], 1e-12)

    def test_mistakes_are_refused_with_their_cause(self) -> None:
        self.write("bad.log", "(0.1) can0 123#00\n(0.2) can0 123#0\n")
        self.write("fd.log", "(0.1) can0 123##100\n")
        for addition, code, cause in [
            ("parameters.Motor.Sped = 1", "unknown-signal", "Motor.Speed"),
            ("send.Motro = 1", "unknown-signal", "Motor"),
            ("parameters.Motor.Speed = -1", "out-of-range", "cannot hold"),
            ("parameters.Pages.Plain = 1", "invalid-rig", "no period"),
            ("parameters.Pages.Deep = 1\nsend.Pages = 1", "invalid-rig", "never be sent"),
            ('inputs.ecu = "bus.frames"', "invalid-rig", "ecu does not hear"),
            ("send.Wide = 1", "unsupported", "12 bytes"),
            ('bit_rate = "fast"', "invalid-rig", "kbit/s"),
            ('replay = "bad.log"', "invalid-log", "bad.log:2"),
            ('replay = "fd.log"', "unsupported", "CAN FD"),
            ('log = "bus.dbc"', "invalid-rig", "another file"),
            ('slcan = "line"\nbit_rate = 33333', "invalid-rig", "SLCAN has no bit rate"),
        ]:
            with self.subTest(addition):
                self.assert_refused(BUS + addition, code, cause)
        self.assert_refused(BUS + 'log = "no/bus.log"', "cannot-write", status=1)
        self.assert_refused(BUS + 'slcan = "bad.log"', "no-adapter", "no serial line", status=1)
        self.assert_refused(BUS + 'socketcan = "looprig-none"', "no-adapter", status=1)


class Databases(CanTest):
    def test_random_frames_decode_as_in_cantools(self) -> None:
        tool = [sys.executable, str(ROOT / "tools/dbc-conformance"), "--frames", "200"]
        command = [*tool, "--looprig", os.environ["LOOPRIG"], str(self.folder)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        self.assert_says(output, "1 loaded, and decoded alike", "600 frames compared")

    def test_what_cannot_be_read_is_refused_at_its_place(self) -> None:
        for old, new, place, cause in [
            ("0|16@1+", "0|16@2+", "8:19", "byte order up to 1"),
            ("(0.25,0)", "(0,25,0)", "8:27", "`)`"),
            ("BO_ 256", "BO_ 0x100", "7:5", "an identifier"),
            ("BO_ 256 Motor: 8 Engine", "", "8:2", "follows no BO_"),
            ("Plain m0", "Plain n0", "16:12", "multiplexing mark"),
            ("Inner Page 1-1", "Inner Inner 1-1", "14:6", "select each other"),
            ('"Yes"', '"Yes', "30:27", "no closing quote"),
        ]:
            with self.subTest(new):
                self.write("bus.dbc", DBC.replace(old, new))
                self.assert_refused(BUS, "invalid-dbc", f"bus.dbc:{place}", cause)

    def test_a_defect_costs_only_its_signal(self) -> None:
        self.write("bus.dbc", DBC.replace("32|32@1-", "40|32@1-").replace("Page M", "Page"))
        self.write("in.log", "(1.5) x 100#1000\n(2.5) x 101#\n")
        run = self.finish(self.start("decode", "bus.dbc", "in.log"))
        self.assert_says(run.errors, "warning[dbc-defect]", "Ratio is left out", "bus.dbc:11")
        self.assert_says(run.errors, "Inner is left out", "Deep is left out", "the mark M")
        self.assertEqual(run.output, "1.5 100 Motor Speed=4 (short)\n2.5 101 (unknown)\n")


class Bridge(CanTest):
    """python-can is the adapter, at the other end of a pseudo-terminal."""

    def setUp(self) -> None:
        super().setUp()
        end, line = os.openpty()
        tty.setraw(line)
        self.addCleanup(os.close, line)
        # It wants a device's name, which this end lacks, so the two pairs are joined by `cat`.
        other_end, other_line = os.openpty()
        self.addCleanup(os.close, other_line)
        self.peer = can.Bus(os.ttyname(other_line), "slcan", sleep_after_open=0)
        self.copiers = [
            subprocess.Popen(["cat"], stdin=source, stdout=target, stderr=subprocess.DEVNULL)
            for source, target in [(end, other_end), (other_end, end)]
        ]
        os.close(end)
        self.addCleanup(os.close, other_end)
        self.addCleanup(self.unplug)
        self.addCleanup(self.peer.shutdown)
        self.model(
            "Judge",
            'input Real speed; equation when speed > 999 then terminate("heard"); end when;',
        )
        self.rig = f"""{BUS.replace("0.1", "900")}slcan = "{os.ttyname(line)}"
            log = "bus.log"
            replay = "in.log"
            [parts.judge]
            source = "Judge.mo"
            inputs.speed = "bus.Motor.Speed"
            """

    def unplug(self) -> None:
        for copier in self.copiers:
            copier.kill()
            copier.wait()

    def test_frames_cross_both_ways(self) -> None:
        generator = random.Random(4)
        outward, inward = ([random_message(generator) for _ in range(50)] for _ in range(2))
        inward.append(can.Message(arbitration_id=256, is_extended_id=False, data=b"\xa0\x0f"))
        self.write("in.log", "".join(log_line(each, 0) for each in outward))
        process = self.start_rig(self.rig)
        for message in outward:
            while (heard := self.peer.recv(0.1)) is None:
                self.assertIsNone(process.poll())
            self.assertEqual(content(heard), content(message))
        for message in inward:
            self.peer.send(message)
        self.assertIn("heard", self.finish(process).output)
        self.assertEqual(list(map(content, self.logged())), list(map(content, outward + inward)))

    def test_an_unplugged_adapter_ends_the_run_with_its_results(self) -> None:
        self.write("in.log", "(0) can0 100#0800\n")
        process = self.start_rig(self.rig, "--interval", "1ms")
        while self.peer.recv(0.1) is None:
            self.assertIsNone(process.poll())
        self.unplug()
        run = self.finish(process, status=1)
        self.assertIn("error[link-lost]", run.errors)
        self.assertEqual((run.last("bus.Motor.Speed"), len(self.logged())), (2, 1))
