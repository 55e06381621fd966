import csv
import io
import struct

import pytest
import typer

from flowcomp_tools import cli as entry
from flowcomp_tools import paths
from flowcomp_tools.manual import reference, register_map
from host_tests import rig

CODES = {"uint16": "H", "int32": "i", "uint32": "I", "uint64": "Q", "float32": "f", "float64": "d"}


@pytest.fixture(scope="module")
def computer():
    runs = [rig.plain_run(1), rig.plain_run(2, meter__k_factor=2500, temperature__high=10)]
    return rig.Rig(rig.settings({"modbus.dialect": "enron"}, runs)).run(2)


@pytest.fixture(scope="module")
def listed(cli):
    return lambda *flags: list(
        csv.DictReader(io.StringIO(cli("registers", "--csv", "--runs", 2, *flags).stdout))
    )


@pytest.mark.parametrize("name", reference.pages())
def test_the_reference_pages_are_up_to_date(name):
    page = (paths.ROOT / "docs/reference" / name).read_text("utf-8")
    assert page == reference.pages()[name], "run `make docs`"
    assert page.count("\n") < 400


def test_the_listed_addresses_hold_what_they_are_said_to(computer, listed):
    rows = listed()

    def read(name):
        found = [row for row in rows if row["name"] == name]
        return [computer.read(int(row["address"]), CODES[row["type"]]) for row in found]

    assert read("known_value") == [pytest.approx(77.514603)]
    assert read("run2.k_factor") == [2500, 2500]
    assert read("run2.totals.pulses") == [computer.totals(2)["pulses"]] * 3
    assert read("events.newest") == [len(computer.events())]
    bits = {row["name"]: int(row["address"]) for row in rows if row["table"] == "bit"}
    on = [name for name, address in bits.items() if computer.ask(struct.pack(">BHH", 2, address, 1))[2]]
    assert on == ["run2.temperature_limit"]


def test_the_listed_settings_lie_at_their_addresses(computer, listed):
    row = next(row for row in listed("--settings") if row["name"] == "run2.meter.k_factor")
    assert computer.read(int(row["address"]), "d") == computer.read(int(row["float32_address"]), "f") == 2500


def test_the_listed_enron_addresses_hold_what_they_are_said_to(computer, listed):
    at = {row["name"]: int(row["address"]) for row in listed("--enron")}
    for name in ("run2.meter.k_factor", "run2.k_factor"):
        assert computer.ask(struct.pack(">BHH", 3, at[name], 1))[2:] == struct.pack(">f", 2500)
    assert computer.ask(struct.pack(">BHH", 1, at["run2.temperature_limit"], 1))[2] == 1


@pytest.mark.parametrize("entries", [register_map.standard, register_map.enron_map])
def test_no_two_values_share_an_address(entries):
    taken = [(e.table, address) for e in entries(8) for address in range(e.address, e.address + e.size)]
    assert len(taken) == len(set(taken))


def test_the_tables_name_the_keys_and_registers(cli):
    assert "run1.meter.k_factor" in cli("registers", "--settings").stdout
    assert "run1.gsv_rate" in cli("registers").stdout


def test_every_command_has_an_example_in_its_help_and_a_row_in_the_manual():
    commands = typer.main.get_command(entry.build()).commands
    manual = (paths.ROOT / "docs/reference/commands.md").read_text("utf-8")
    assert {"demo", "sim", "read", "replay", "selftest", "registers"} <= commands.keys()
    for name, command in commands.items():
        assert f"flowcomp {name}" in command.help.partition("Example")[2], name
        assert f"| `{name}" in manual, name
