"""A board on the bench: the processor's model, wired as docs/reference/hardware.md says."""

import random
import sys

from host_tests.boards.stm32 import facts, port
from host_tests.boards.stm32.mcu import Mcu, Wave
from host_tests.drivers.chips import Ads1220, Mb85rs4mt, Pt100, Shunts

ROOT = __file__.rsplit("host_tests", 1)[0]
SITE = {
    "site.cycle_ms": 250,
    "modbus.baud": 9600,
    "modbus.parity": "even",
    "modbus.stop_bits": 1,
    "network.address": None,
    "network.netmask": "255.255.255.0",
    "network.gateway": "0.0.0.0",
    "network.port": 502,
    "board.oscillator_ppm": 0.0,
    "board.mains_hz": 60,
    "board.rtd_reference_ohms": None,
    "board.pt1000_reference_ohms": None,
    "board.loop_shunt_ohms": None,
}


def _wiring(name):
    """The pins of each row of the wiring table, by the row's first words."""
    rows = []
    with open(ROOT + "docs/reference/hardware.md", encoding="utf-8") as page:
        for line in page:
            if rows and not line.startswith("|"):
                break
            if rows or line.startswith("| Signal "):
                rows.append([cell.strip() for cell in line.replace("`", "").split("|")[1:]])
    column = rows[0].index(name)
    return {
        row[0].split(",")[0].split(":")[0]: [pin.split()[0] for pin in row[column].split(",")]
        for row in rows[2:]
        if row[column]
    }


def each_board(test):
    """Runs a test that takes a rig once for each board."""

    def run():
        for name in facts.BOARDS:
            print(name)
            test(Rig(name))

    return run


class Rig:
    def __init__(self, name, ppm=0.0):
        self.name, self.facts = name, facts.BOARDS[name]
        self.mcu = mcu = Mcu(self.facts, ppm)
        self.wiring = wiring = _wiring(name)
        self.modes, self.pulls, self.outputs = {}, {}, {}
        self.feeds, self.listened = [], []
        self.watchdog_ms = None
        self.watchdog = port.Watchdog(mcu)
        self.crystal = "starts"  # or a key of port.RTC_INFO
        self.reset_cause = 1
        self.clock_at_zero = 473385600  # 2015, from 2000
        self.lan = port.Lan()
        self.rng = lambda: random.getrandbits(32)  # the RNG's data register; 0 when it times out
        mcu.direction_pin = wiring["RS-485 DI"][2]
        self.waves = {key: Wave(mcu, pins) for key, pins in wiring.items() if key[:5] in ("pulse", "perio")}
        mcu.waves = list(self.waves.values())
        self.rtds = [Pt100(101.0 + index) for index in range(len(wiring["RTD CS"]))]
        self.loops = [
            Shunts([5.0 + 4 * chip + n for n in range(4)]) for chip in range(len(wiring["Loop CS"]))
        ]
        self.frams = [Mb85rs4mt() for _ in wiring["FRAM CS"]]
        self.converters = [Ads1220(circuit, lambda: mcu.now / 1e9) for circuit in self.rtds + self.loops]
        selects = wiring["FRAM CS"] + wiring["RTD CS"] + wiring["Loop CS"]
        self._chips = dict(zip(selects, self.frams + self.converters))  # noqa: B905
        for chip in self._chips.values():
            chip.select(0)  # a floating pin may do this
            chip.present = self.facts["supply_pin"] is None
        self.inputs = set(self.waves)
        self.inputs.update(f"rtd{n + 1}" for n in range(len(self.rtds)))
        self.inputs.update(f"loop{n + 1}" for n in range(4 * len(self.loops)))
        self._modules = port.modules(self)

    def drive(self, pin, level):
        self.outputs[pin] = level
        if pin == self.wiring["Transmitter bus DI"][2]:
            self.mcu.bus.driven.append((self.mcu.now, level))
        elif pin in self._chips:
            self._chips[pin].select(level)
        elif pin == self.facts["supply_pin"]:
            for chip in self._chips.values():
                chip.present = bool(level)

    def _with_modules(self, modules, function):
        before = dict(sys.modules)
        sys.modules.update(modules)
        try:
            return function()
        finally:
            for name in modules:
                del sys.modules[name]
                if name in before:
                    sys.modules[name] = before[name]

    def boot(self):
        """Imports the board afresh, over this rig's models."""
        for name in list(sys.modules):
            if name.split(".")[:2] in (["boards", "stm32"], ["boards", self.name]):
                del sys.modules[name]
        path = "boards." + self.name + ".board"
        # The listener is a stand-in, so that no test opens a port to the network.
        lwip = port.Namespace(listen=self._listen)
        modules = self._modules | {"boards.common": port.Namespace(lwip=lwip)}
        self.board = self._with_modules(modules, lambda: __import__(path, None, None, ["Board"])).Board()
        return self.board

    def _listen(self, host, number, ticks_ms, filler):
        self.listened.append((host, number))
        return port.Namespace(accept=lambda: None)

    def start(self, inputs=None, site=None, prover=True, runs=()):
        """Boots and starts the board, with all its inputs unless some are named."""
        self.used = self.inputs if inputs is None else set(inputs)
        self.boot().start(
            port.Namespace(
                site=SITE | (site or {}),
                scopes=runs,
                inputs=lambda: self.used,
                outputs=list,
                has_prover=prover,
            )
        )
        return self.board

    def run(self, seconds, every_ms=1):
        """The main loop, between cycles."""
        end = self.mcu.now + seconds * 1e9
        while self.mcu.now < end:
            self.board.poll()
            self.mcu.run(every_ms * 1e6)

    def latch(self):
        raw = dict.fromkeys(self.used)
        self.board.latch(raw)
        return raw

    def close_detector(self, detector, at, closed_ns=20e6):
        pin = self.wiring["Detectors 1"][detector - 1]
        self.mcu.changes = sorted(self.mcu.changes + [(at, pin, 0), (at + closed_ns, pin, 1)])
