"""Settings that share scopes with the ones before them."""

import pytest

from flowcomp import app
from flowcomp.runtime import steps, values
from flowcomp.settings import config
from flowcomp.settings.compact import curve
from flowcomp.settings.setting import SettingError
from host_tests import rig

TEXTS = """
import micropython
from flowcomp.settings import checks, site
for code in range(0x4E00, 0x4E00 + %d):
    text = bytes([0xE4, 0x80 | code >> 6 & 63, 0x80 | code & 63]).decode()
    assert not checks.wrong_value(site.SETTINGS[0], text)
micropython.qstr_info()
"""


def three_runs():
    settings = rig.settings(runs=[rig.plain_run(n) for n in (1, 2, 3)])
    app.check(settings)
    return settings


@pytest.mark.parametrize("scope", range(4))
def test_a_change_is_stored_as_if_the_settings_were_new(scope):
    changed = three_runs().changed([(scope, "ticket.buyer" if scope else "site.name", "Øst")])
    assert changed.public == config.Settings([dict(each) for each in changed.scopes]).public
    assert config.decode(changed.encode()).scopes == changed.scopes


def test_a_wrong_value_is_found_though_a_later_change_leaves_its_run_alone():
    wrong = three_runs().changed([(2, "pressure.low", 9.0), (2, "pressure.high", 8.0)])
    for settings in (wrong, wrong.changed([(3, "meter.high", 5.0)])):
        with pytest.raises(SettingError, match="run2.pressure.low: must be less than high"):
            app.check(settings)


def test_checking_a_text_leaves_none_of_its_characters_among_micropythons_names(micropython):
    assert micropython(TEXTS % 1) == micropython(TEXTS % 200)


@pytest.mark.parametrize("scope", [0, 1])
def test_all_sections_together_are_in_order_of_offset(scope):
    offsets = [setting.offset for setting in config.declared(scope)]
    assert offsets == sorted(set(offsets))


# {1: [{"a": True}, {}], 2: [None], 3: False}, by the tags in docs/reference/storage-format.md
SCOPE = b"m\0\3" + b"H\0\1l\0\2m\0\1s\0\1aTm\0\0" + b"H\0\2l\0\1N" + b"H\0\3F"


def test_a_scope_is_unpacked_with_a_step_for_each_table():
    assert len(list(values.unpacking(SCOPE, 0, 2))) == 2
    found = steps.finish(values.unpacking(SCOPE, 0, 2))
    assert found == ({1: [{"a": True}, {}], 2: [None], 3: False}, len(SCOPE))


@pytest.mark.parametrize("scope", [b"l\0\0", b"m\0\1l\0\0N", b"m\0\1H\0\0l\xff\xff", b"m\0\1" + b"l\0\1" * 9])
def test_a_malformed_scope_under_a_right_checksum_is_refused(scope):
    data = b"".join(values.with_crc([b"FCS\1l\0\2b\0\0l\0\1", scope]))
    with pytest.raises(SettingError, match="this firmware does not know"):
        config.decode(data)


POINTS = [[100.0, 1.0], [300.0, 1.5], [400.0, 1.25]]


@pytest.mark.parametrize(
    ("rate", "factor"),
    [(0, 1.0), (100, 1.0), (150, 1.125), (300, 1.5), (350, 1.375), (400, 1.25), (9e9, 1.25)],
)
def test_a_curve_is_straight_between_its_points_and_level_beyond(rate, factor):
    assert curve(POINTS).at(rate) == factor


def test_a_boards_curve_is_checked_compared_and_stored_as_the_hosts_list(micropython):
    given = rig.settings(runs=[rig.plain_run(meter__meter_factor_curve=POINTS)])
    source = f"""
from flowcomp import app
from flowcomp.settings import config
key, data = "meter.meter_factor_curve", bytes.fromhex("{given.encode().hex()}")
old = config.decode(data)
app.check(old)
held, points = old.runs[0][key], {POINTS}
print(type(held).__name__, old.encode() == data, held == points, points == held, points != held, held != None)
print(len(config.differences(old, old.changed([(1, key, points[:2])]))))
for bad in (points[::-1], [[1.0, 1.0]], [[1.0], [2.0]], [[1.0, "x"], [2.0, 1.0]], [], 7):
    try:
        app.check(old.changed([(1, key, bad)]))
    except ValueError as error:
        print(str(error).split(" points")[0])
"""
    refusal = "run1.meter.meter_factor_curve: give 2 to 12"
    assert micropython(source).splitlines() == ["Curve True True True False True", "1", *[refusal] * 6]


def test_a_board_serves_and_changes_blocks_and_stations_that_it_holds_packed(micropython):
    block = {"start": 2000, "values": ["runs:uint16", "map_version:uint16*7"]}
    tables = {"modbus.block": [block], "station": [{"name": "All", "add": ["M1"]}]}
    source = f"""
from flowcomp import app
from flowcomp.device import operations
from flowcomp.records import formats
from host_tests.virtual import Board
site = bytes.fromhex("{rig.settings(tables, [rig.plain_run(name="M1")]).encode().hex()}")
running = app.boot(Board(), site, bytes(32))
computer, server = running.computer, running.server
def show():
    print("=", server.answer(b"\\x03\\x07\\xd0\\0\\x02", server.session("tcp")).hex())
    print("=", type(computer.settings.site["station"]).__name__, computer.parts.running["stations"].found)
show()
print("=", computer.settings.encode() == site)
before = computer.ledger.logs[formats.EVENTS].newest
changes = [(0, "modbus.block", [{{"start": 2000, "values": ["runs:uint32*9"]}}])]
changes.append((0, "station", {tables["station"]}))
operations.perform(computer, "tcp", [(operations.write_settings, (changes,))])
show()
print("=", computer.ledger.logs[formats.EVENTS].newest - before)
"""
    said = [line[2:] for line in micropython(source).splitlines() if line[0] == "="]
    station = "Rows [('All', [(0, 1)])]"
    assert said == ["030400010007", station, "True", "030400000009", station, "1"]
