"""The whole firmware over the models of each board, seen from the field wiring and the RS-485 line."""

import json
import struct

from flowcomp import app
from flowcomp.settings import alarms, config
from host_tests.boards.stm32.rig import ROOT, Rig, each_board

# examples/lact.toml, with a second pick-up.
_CONSTANTS = {
    "k0": -1107.86,
    "k1": -0.252754,
    "k2": 1.17101e-3,
    "k18": -1.80459e-5,
    "k19": 1.51725e-2,
    "k20a": 5.64682e-6,
    "k20b": -1.25741e-6,
    "k21a": 0.155537,
    "k21b": -2.32351e-3,
}
_MARCH_2026 = 825760800  # from 2000
_started_stores = {}  # the first boot reads the whole store, which takes the models seconds


def _run(n):
    return {"densimeter." + key: value for key, value in _CONSTANTS.items()} | {
        "name": f"M{n}",
        "product": "crude",
        "meter.input": f"pulse{n}",
        "meter.second_input": f"pulse{n}b",
        "meter.k_factor": 8400.0,
        "meter.meter_factor": 1.0012,
        "temperature.input": f"rtd{2 * n - 1}",
        "pressure.input": f"loop{2 * n - 1}",
        "pressure.range": [0.0, 500.0],
        "densimeter.input": f"period{n}",
        "densimeter.model": "solartron",
        "densimeter.temperature.input": f"rtd{2 * n}",
        "densimeter.pressure.input": f"loop{2 * n}",
        "densimeter.pressure.range": [0.0, 500.0],
    }


def _example(name):
    with open(ROOT + "examples/" + name) as file:
        return file.read()


def _crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return struct.pack("<H", crc)


class Skid:
    """A board with all the runs that it can carry, and the last readings of the example's recording."""

    def __init__(self, rig, site=None, store=None, changes=None, first=None):
        self.rig, board = rig, rig.boot()
        self.numbers = range(1, board.max_runs + 1)
        rig.clock_at_zero = _MARCH_2026
        rtd, loop, period, tube_rtd, tube_loop = map(
            float, _example("lact_signals.csv").split()[-1].split(",")[2:]
        )
        rig.loops[0].milliamps = [loop, tube_loop] * 2
        for n in self.numbers:
            rig.rtds[2 * n - 2].ohms, rig.rtds[2 * n - 1].ohms = rtd, tube_rtd
            rig.waves[f"period{n}"].set(1e6 / period)
        for index, memory in enumerate(_started_stores.get(rig.name, ()) if store is None else store):
            rig.frams[index].memory[:] = memory
        settings = config.Settings(
            [{"modbus.baud": 9600} | (site or {})]
            + [_run(n) | (changes or {}) | (n == 1 and first or {}) for n in self.numbers]
        )
        self.app = app.App(board, settings.encode(), bytes(32))
        if site is None and rig.name not in _started_stores:
            _started_stores[rig.name] = self.store()

    def store(self):
        return [bytes(chip.memory) for chip in self.rig.frams]

    def run(self, seconds):
        mcu = self.rig.mcu
        end = mcu.now + seconds * 1e9
        while mcu.now < end:
            if not self.app.turn():
                self.rig.board.idle()
        return self

    def flow(self, seconds, hertz, names=("pulse1", "pulse1b")):
        for name in names:
            self.rig.waves[name].set(hertz)
        self.run(seconds)
        for name in names:
            self.rig.waves[name].set(0)
        return self.run(0.3)

    def read(self, address, form):
        """By function 4 on the RS-485 line, hearing only what is sent while the line is driven."""
        usart, size = self.rig.mcu.usart, struct.calcsize(">" + form)
        request, before = struct.pack(">BBHH", 1, 4, address, size // 2), len(usart.sent)
        usart.receive(request + _crc(request))
        self.run(0.03 + size * 11 / usart.baud())
        reply = bytes([byte for _, _, byte, driven in usart.sent[before:] if driven])
        assert reply[:3] == bytes([1, 4, size]) and reply[-2:] == _crc(reply[:-2]), reply
        return struct.unpack(">" + form, reply[3:-2])

    def text(self, address):
        return self.read(address, "68s")[0].rstrip(b"\0").decode()

    def totals(self, n=1):
        """Pulses, IV, gross volume and GSV."""
        return self.read(1000 * n + 420, "4d")

    def alarms(self, n=1):
        return alarms.names(alarms.RUN if n else alarms.SITE, self.read(1000 * n or 40, "I")[0])


@each_board
def test_pulses_at_20_khz_become_the_example_s_totals_from_the_first_cycle_on(rig):
    expected = json.loads(_example("lact_expected.json"))["runs"][0]["live"]
    skid = Skid(rig).run(0.002)
    skid.flow(3.5, 20_000, [name for name in rig.waves if name.startswith("pulse")])
    for n in skid.numbers:
        pulses, _, _, gsv = skid.totals(n)
        assert pulses == rig.waves[f"pulse{n}"].edges > 65536
        assert abs(gsv - pulses / 8400 * 1.0012 * expected["ctpl"]) < 2e-6
        live = skid.read(1000 * n + 700, "4d")
        for index, name in enumerate(("temperature", "pressure", "observed_density", "base_density")):
            assert abs(live[index] - expected[name]) < 0.002, name
        assert skid.read(1000 * n, "II") == (0, 0), "no alarm is on, and none has been"
    assert skid.alarms(0) == []


@each_board
def test_a_dead_pick_up_raises_the_alarm_and_the_other_one_counts(rig):
    for alive in "pulse1", "pulse1b":
        rig = Rig(rig.name)
        skid = Skid(rig).run(0.1).flow(0.5, 1000, [alive])
        assert skid.alarms() == ["pulse_mismatch"]
        assert 0 <= rig.waves[alive].edges - skid.totals()[0] <= 4 and rig.waves[alive].edges >= 500


@each_board
def test_failed_sensors_are_named_and_the_last_good_readings_stand_in(rig):
    skid = Skid(rig).run(0.002).flow(0.3, 1000)
    rig.rtds[0].broken = "sense"
    rig.loops[0].milliamps[0] = 3.0
    skid.run(1).flow(0.3, 1000)
    assert skid.alarms() == ["temperature_failed", "pressure_failed"]
    assert skid.text(1966) == "rtd1: sense lead open, or over range"
    _, _, gross, gsv = skid.totals()
    assert abs(gsv / gross - 0.99249) < 5e-5

    rig.rtds[0].broken = None
    rig.converters[len(rig.rtds)].present = False
    assert skid.run(1).alarms() == ["pressure_failed", "densimeter_pressure_failed"]
    assert "loop1: converter does not answer" in skid.text(1966)


@each_board
def test_totals_come_back_from_the_fram_after_a_cut_in_the_middle_of_a_write(rig):
    skid = Skid(rig).run(0.1).flow(0.5, 5000)
    served = skid.totals()
    rig.frams[0].fails_after = 40
    skid.flow(0.3, 5000)
    assert skid.alarms(0) == ["store_failed"] and skid.totals()[0] == rig.waves["pulse1"].edges
    again = Skid(Rig(rig.name), store=skid.store()).run(0.3)
    assert again.totals() == served and served[0] >= 2500 and again.alarms(0) == []


@each_board
def test_the_end_of_the_last_log_lies_within_the_fram(rig):
    skid = Skid(rig)
    assert 512 * 1024 < skid.app.computer.ledger.logs[-1].end <= 1024 * 1024


@each_board
def test_without_its_fram_it_counts_on_and_says_so(rig):
    rig.frams[0].identity = bytes(4)
    skid = Skid(rig, {}).run(0.1).flow(0.3, 1000)
    assert skid.alarms(0) == ["store_failed", "totals_not_restored"]
    assert "FRAM chip 1 is absent" in skid.text(220) and skid.totals()[0] == rig.waves["pulse1"].edges


@each_board
def test_replies_longer_than_a_cycle_delay_no_cycle(rig):
    skid = Skid(rig)
    for _ in range(4):
        skid.read(1100, "125H")
    cycles = rig.feeds[1:]  # the first feed is at the start
    gaps = [later - cycles[index] for index, later in enumerate(cycles[1:])]
    assert len(gaps) >= 4 and all(abs(gap - 250e6) < 2e6 for gap in gaps)


@each_board
def test_only_a_completed_cycle_feeds_the_watchdog(rig):
    def stuck(raw):
        raise RuntimeError("stuck")

    skid = Skid(rig).run(0.6)
    assert len(rig.feeds) == 1 + 3 and rig.watchdog_ms < 3000
    rig.board.latch = stuck
    assert "stuck" in skid.run(0.6).text(220)  # the loop turns and the port answers
    assert len(rig.feeds) == 1 + 3


@each_board
def test_a_board_that_cannot_meter_says_why_on_the_line_and_keeps_its_watchdog_fed(rig):
    skid = Skid(rig, {"site.cycle_ms": 5000}).run(0.6)
    assert skid.alarms(0) == ["not_metering"] and "too long for the watchdog" in skid.text(220)
    assert skid.read(4, "H") == (0,) and len(rig.feeds) >= 3


@each_board
def test_the_seal_switch_locks_the_console_and_the_clock_is_served(rig):
    skid = Skid(rig)
    rig.mcu.levels[rig.wiring["Seal switch"][0]] = 0
    assert skid.run(1.3).read(5, "H") == (1,) and rig.interrupt_character == -1
    assert skid.read(44, "I") == (1772445600 + int(rig.feeds[-1] // 1e9),)  # from 2026-03-02T10:00:00Z


@each_board
def test_a_clock_on_its_rc_oscillator_raises_an_alarm(rig):
    rig.crystal = "is too slow"
    assert "clock_inexact" in Skid(rig).run(0.3).alarms(0)


@each_board
def test_a_challenge_comes_from_the_chip_s_generator_and_none_from_one_that_has_stopped(rig):
    skid = Skid(rig, {"user": [{"name": "ann", "role": "operator"}]}).run(0.3)
    skid.app.computer.ledger.kept["users"] = {"ann": [bytes(48), 0]}
    request = struct.pack(">BBHHB24s", 1, 16, 56100, 12, 24, b"ann")
    words = iter(range(0x1234_5601, 0x1234_5611))
    for rig.rng, expected in (lambda: next(words), bytes(range(1, 17))), (lambda: 0, bytes(16)):
        rig.mcu.usart.receive(request + _crc(request))
        assert skid.run(0.1).read(56008, "16s") == (expected,)
    assert skid.text(9110) == "the board's random number generator has failed"


def test_a_network_address_does_not_stop_a_board_without_ethernet():
    assert Skid(Rig("pybd_sf6"), {"network.address": "dhcp"}).run(0.3).read(4, "H") == (1,)


@each_board
def test_meter_pulses_pace_the_sampler_s_pin_and_a_stalled_cycle_lets_the_watchdog_bite(rig):
    sampler = {"sampler.output": "output1", "sampler.volume_per_grab": 0.5, "sampler.pulse_ms": 40}
    skid = Skid(rig, {"alarm_contact.output": "output2"}, first=sampler).run(0.3)
    grab, contact = rig.wiring["Outputs"][:2]
    rig.waves["pulse1"].set(8400)
    rig.waves["pulse1b"].set(8400)
    edges = []
    while len(edges) < 4:
        if skid.run(0.001).rig.outputs[grab] != len(edges) % 2:
            edges.append(rig.mcu.now / 1e6)
    assert 38 < edges[1] - edges[0] < 45 and 38 < edges[3] - edges[2] < 45
    assert 1.0 <= skid.totals()[2] < 1.5 and rig.outputs[contact] == 1
    rig.mcu.run(1.1e9)
    skid.app.computer.parts.running["outputs"].poll()
    assert rig.outputs[contact] == 0 and rig.watchdog.left_ms() < rig.board.watchdog_ms - 1000
