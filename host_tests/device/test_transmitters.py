"""Transmitters on the bus, under the whole firmware on the virtual board."""

import copy
import struct
import tomllib

import pytest
from pymodbus.framer import FramerRTU

from flowcomp.device import operations
from flowcomp.records import formats
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import alarms
from flowcomp.settings.config import Settings
from flowcomp.settings.setting import SettingError
from flowcomp_tools import paths, site
from flowcomp_tools.records import views
from flowcomp_tools.site import site_text
from host_tests.rig import Rig, plain_run, settings
from host_tests.virtual import Board

EXAMPLE = tomllib.loads((paths.EXAMPLES / "transmitter.toml").read_text("utf-8"))
FAILED = ["temperature_failed", "densimeter_failed"]


def made(station=(), run=(), **tables):
    """The example, with keys of its transmitter and of its run replaced."""
    whole = copy.deepcopy(EXAMPLE) | tables
    whole["transmitter"][0].update(station)
    whole["run"][0].update(run)
    return site.from_tables(whole)


def run(rig, seconds):
    return rig.run(seconds, 0.025)


def faults(rig):
    return rig.read(1966, "68s").rstrip(b"\0").decode()


class Scripted(Board):
    """Its bus answers from `registers`, as bytes by address, with no part of the simulated plant."""

    latency_us = 0

    def __init__(self, registers):
        super().__init__()
        self.registers, self.reply, self.bus = registers, None, self

    def read(self):
        reply, self.reply = self.reply, None
        return reply

    def write(self, request):
        data = self.registers.get(int.from_bytes(request[2:4]))
        body = request[:1] + (request[1:2] + bytes([len(data)]) + data if data else b"\x83\x02")
        self.reply = body + FramerRTU.compute_CRC(body).to_bytes(2)

    def sending(self):
        return False


def test_the_first_cycle_has_the_transmitters_values_in_the_runs_units():
    rig = Rig(made())
    assert rig.computer.cycles == 1 and rig.alarms() == [] and rig.board.us < 200_000
    assert rig.read(1110, "f") == pytest.approx(75.0, abs=0.01)  # the plant's, sent in °C
    assert rig.read(1116, "f") == pytest.approx(850.0, abs=0.01)  # sent in g/cm³, at the line
    assert run(rig, 5).totals()["fault_iv"] == 0 < rig.totals()["iv"]
    assert rig.computer.settings.inputs() == {"pulse1", "loop1"}


@pytest.mark.parametrize(
    ("units", "name", "table", "data", "expected"),
    [
        ("usc", "temperature", {"unit": "C"}, "41c80000", 77.0),
        ("usc", "temperature", {"unit": "F", "word_order": "CDAB"}, "000041c8", 25.0),
        ("metric", "temperature", {"unit": "F", "word_order": "BADC"}, "48420000", 10.0),
        ("metric", "temperature", {"unit": "K", "word_order": "DCBA"}, "00009643", 26.85),
        ("metric", "temperature", {"unit": "C", "type": "int16", "scale": 0.1}, "ff9c", -10.0),
        ("usc", "pressure", {"unit": "bar", "type": "uint16"}, "000a", 145.0377),
        ("usc", "pressure", {"unit": "psia", "type": "int32"}, "00000064", 85.3041),
        ("metric", "pressure", {"unit": "bara", "type": "float64"}, "4024000000000000", 898.675),
        ("usc", "sediment_and_water", {"type": "uint32", "scale": 0.001}, "000001f4", 0.5),
        ("usc", "density", {"unit": "lb/ft3"}, "42480000", 800.9232),
        ("metric", "density", {"unit": "lb/gal"}, "40e00000", 838.7850),
    ],
)
def test_types_word_orders_scales_and_units(units, name, table, data, expected):
    station = {"address": 1, name: {"input": "bus1", "register": 5} | table}
    key = "densimeter" if name == "density" else name
    changes = {f"{key}__input": "bus1", f"{key}__range": None, "units": units}
    rig = Rig(
        settings({"transmitter": [station]}, [plain_run(**changes)]), Scripted({5: bytes.fromhex(data)})
    )
    at = {"temperature": 1110, "pressure": 1112, "density": 1114, "sediment_and_water": 1126}[name]
    assert rig.read(at, "f") == pytest.approx(expected, abs=2e-4) and rig.alarms() == []


@pytest.mark.parametrize(
    ("way", "reason"),
    [
        ("silent", "no reply"),
        ("late", "no reply"),
        ("crc", "bad CRC"),
        ("exception", "exception 4"),
        ("nan", "NaN"),
        ("status", "status 0x0"),
        ("frozen", "frozen"),
    ],
)
def test_each_failure_is_a_failed_sensor_with_its_reason_and_the_count_goes_on(way, reason):
    values = {
        key: EXAMPLE["transmitter"][0][key] | {"frozen_seconds": 3} for key in ("density", "temperature")
    }
    rig = run(Rig(made(values)), 1)
    assert rig.board.command("fail transmitter1 " + way) == "transmitter1 has failed"
    before = run(rig, 8).totals()
    rig.board.command("temperature 100")
    assert run(rig, 1).alarms()[:2] == FAILED
    assert faults(rig) == f"bus2: {reason}; bus1: {reason}"
    assert rig.read(1110, "f") == pytest.approx(75.0, abs=0.1)  # the last good value
    added = {key: rig.totals()[key] - before[key] for key in before}
    assert added["fault_iv"] == pytest.approx(added["iv"]) and added["iv"] > 0.1
    rig.board.command("mend transmitter1")
    assert run(rig, 6).alarms() == [] and rig.read(1110, "f") == pytest.approx(100.0, abs=0.1)
    assert rig.computer.overruns == 0


def test_one_lost_request_raises_no_alarm():
    rig = run(Rig(made()), 0.3)
    rig.board.command("fail transmitter1")
    run(rig, 0.3).board.command("mend transmitter1")
    assert run(rig, 8).read(52004, "I") > 0 and rig.totals()["fault_iv"] == 0


def test_a_line_that_never_falls_silent_makes_the_values_stale():
    rig = run(Rig(made()), 0.2)
    rig.board.bus.read = lambda: b"\x55"
    assert run(rig, 4).alarms() == []
    assert run(rig, 1.5).alarms()[:2] == FAILED and faults(rig) == "bus2: stale; bus1: stale"


def test_a_transmitter_that_is_dead_at_power_up_delays_the_count_by_one_timeout_and_defaults_stand_in():
    board = Scripted({})
    board.write = lambda _: None
    rig = Rig(made(), board)
    assert board.us < 400_000 and rig.alarms() == [*FAILED, "totalizer_failed"]
    assert rig.read(1110, "f") == 70.0 and rig.read(1116, "f") == 850.0


def test_a_register_that_is_refused_fails_alone_unless_it_is_the_status():
    registers = {2012: bytes.fromhex("999a3f59"), 2016: bytes.fromhex("000041c8"), 6858: b"\0\1"}
    rig = run(Rig(made(), Scripted(registers)), 1)
    assert rig.alarms() == ["totalizer_failed"]
    assert rig.read(52070, "100s").rstrip(b"\0") == b"total: exception 2"
    registers[2016] = bytes.fromhex("00004248")
    del registers[6858]
    assert run(rig, 2).alarms()[:2] == FAILED and rig.read(1110, "f") == 77.0


@pytest.mark.parametrize("number", [-9999.0, float("inf"), 1e-41])
def test_an_error_code_or_swapped_words_are_no_reading(number):
    station = {"address": 1, "sediment_and_water": {"input": "bus1", "register": 0}}
    site_ = settings({"transmitter": [station]}, [plain_run(sediment_and_water__input="bus1")])
    rig = Rig(site_, Scripted({0: struct.pack(">f", number)}))
    assert rig.alarms() == ["sediment_and_water_failed"] and faults(rig) == "bus1: impossible value"


def test_a_dead_transmitter_leaves_its_neighbour_alone():
    other = {"address": 2, "pressure": {"input": "bus3", "register": 0, "unit": "kPa"}}
    stations = [*copy.deepcopy(EXAMPLE["transmitter"]), other]
    rig = Rig(made(run={"pressure": {"input": "bus3"}}, transmitter=stations))
    rig.board.command("fail transmitter1 late")
    rig.board.command("pressure 200")
    assert run(rig, 12).alarms() == [*FAILED, "totalizer_failed"]
    assert rig.read(1112, "f") == pytest.approx(200, abs=2)


@pytest.mark.parametrize(("unit", "failure"), [("kg", "transmitter1 drift"), ("bbl", "pulse1")])
def test_a_total_that_parts_from_the_pulses_raises_an_alarm_until_they_agree_again(unit, failure):
    total = {"meter": "pulse1", "unit": unit, "tolerance_percent": 2, "lag_seconds": 0.2}
    rig = run(Rig(made({"total": total})), 3)
    for flow in 0, 900, 20, 500:
        rig.board.command(f"flow {flow}")
        assert run(rig, 3).alarms() == []
    rig.board.command("fail " + failure)
    assert run(rig, 70).alarms() == ["totalizer_mismatch"]
    rig.board.command("mend " + failure.split()[0])
    assert run(rig, 45).alarms() == []
    operations.perform(rig.computer, "tcp", [(operations.close_batch, [1])])
    assert alarms.names(alarms.RUN, rig.records(formats.TICKETS)[-1]["alarms"]) == ["totalizer_mismatch"]


def test_a_change_needs_the_seal_open_and_the_audit_trail_gives_each_key():
    rig = run(Rig(made()), 1)
    new = made({"density": {"input": "bus1", "unit": "g/cm3", "scale": 1.001}, "total": False})
    shown = site_text.differences(rig.computer.settings, new)
    assert shown[0] == ("transmitter1.density.scale", "not set", "1.001", "seal")
    steps = [(operations.load_settings, [new.public])]
    rig.board.seal = True
    with pytest.raises(NotAllowed, match="transmitter needs the seal"):
        operations.perform(rig.computer, "tcp", steps)
    rig.board.seal = False
    operations.perform(rig.computer, "tcp", steps)
    logged = views.events(dict(enumerate(rig.records(formats.EVENTS))))
    changes = {e["setting"]: (e["old"], e["new"]) for e in logged if e["setting"]}
    assert changes["transmitter1.density.scale"] == (None, 1.001)
    assert changes["transmitter1.total.register"] == (2609, None) and len(changes) == 5
    assert run(rig, 1).read(1116, "f") == pytest.approx(850.85, abs=0.02) and rig.alarms() == []


def test_taking_the_last_transmitter_away_ends_its_alarm():
    station = {"address": 1, "total": {"meter": "pulse1", "register": 0, "unit": "bbl"}}
    rig = Rig(settings({"transmitter": [station]}, [plain_run()]), Scripted({}))
    assert rig.alarms() == ["totalizer_failed"]
    operations.perform(
        rig.computer, "tcp", [(operations.load_settings, [settings({}, [plain_run()]).public])]
    )
    assert run(rig, 1).alarms() == []


@pytest.mark.parametrize("left", [{}, {"bus.tries": 2}])
def test_a_device_keeps_a_transmitter_whose_input_is_in_use(left):
    rig = Rig(made())
    scopes = [{"site.name": "Coriolis LACT"} | left, rig.computer.settings.runs[0]]
    with pytest.raises(SettingError, match="gives bus"):
        operations.perform(rig.computer, "tcp", [(operations.load_settings, [Settings(scopes).public])])


@pytest.mark.parametrize("unit", ["t", "gal"])
def test_a_mass_meters_pulses_are_compared_with_a_total_of_either_kind(unit):
    total = {"meter": "pulse1", "unit": unit, "tolerance_percent": 2, "lag_seconds": 0.2}
    meter = {"input": "pulse1", "quantity": "mass", "k_factor": 60}
    rig = run(Rig(made({"total": total}, {"meter": meter})), 10)
    # 500 bbl/h of 850 kg/m³ at 60 °F is 5.83 gal or 0.0186 t a second.
    added = rig.read(52040, "d", 2)
    assert added == pytest.approx([9.4 * {"t": 0.0186, "gal": 5.83}[unit]] * 2, rel=0.06)
    assert rig.alarms() == []


def test_a_preset_is_stored_as_its_registers_and_comes_back_from_a_saved_file():
    first = made({"preset": "micro_motion", "total": {"meter": "pulse1", "unit": "bbl"}})
    station = first.site["transmitter"][0]
    # One less than the manuals' 249, 251 and 261.
    assert [station[key]["register"] for key in ("density", "temperature", "total")] == [248, 250, 260]
    assert site.from_tables(tomllib.loads(site_text.dumps(first))).checksum == first.checksum


@pytest.mark.parametrize(
    ("station", "run_keys", "words"),
    [
        ({"address": 0}, {}, "transmitter 1: address: give a whole number from 1 to 247"),
        ({"preset": "rosemount"}, {}, 'preset: give one of "micro_motion", "promass"'),
        ({"preset": ["promass"]}, {}, "preset: give one of"),
        ({"density": {"input": "bus1"}}, {}, "density: unit: missing; give one of g/cm3"),
        ({"density": {"input": "bus1", "unit": ["C"]}}, {}, "density: unit: give one of"),
        ({"density": {"input": "bus1", "unit": "g/cm3", "regster": 1}}, {}, "regster is an unknown key"),
        ({"density": [{"input": "bus1"}]}, {}, r"give one table, as \[transmitter.density\]"),
        ({"density": {"input": "bus2", "unit": "g/cm3"}}, {}, "no channel takes bus2 as its density"),
        ({"density": False}, {}, "none gives bus1"),
        ({"pressure": {"input": "bus3", "unit": "bar"}}, {}, "pressure: register: missing"),
        ({"total": {"meter": "pulse2", "unit": "kg"}}, {}, "no run has the meter input pulse2"),
        ({"status": {"mask": 2}}, {}, "bits outside the mask"),
        ({}, {"pressure": {"input": "bus2"}}, "bus2 serves another quantity"),
        ({}, {"pressure": {"input": "bus3", "absolute": True}}, "remove `absolute`"),
        ({}, {"temperature": {"input": "bus2", "range": [0, 1]}}, "range: needs a loop"),
    ],
)
def test_a_wrong_table_is_refused_by_its_place(station, run_keys, words):
    with pytest.raises(SettingError, match=words):
        made(station, run_keys)


def test_a_bus_input_needs_a_transmitter():
    with pytest.raises(SettingError, match=r"run1.temperature.input: no \[\[transmitter\]\] gives bus1"):
        settings({}, [plain_run(temperature__input="bus1")])
