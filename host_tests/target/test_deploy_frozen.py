"""`flowcomp deploy` on a board with the firmware frozen in, and flashing between that and stock."""

import json
import re
from dataclasses import replace

import pytest

from flowcomp_tools.client import repl
from flowcomp_tools.deployment import deploy
from flowcomp_tools.errors import Refused
from flowcomp_tools.simulation.emulator import Emulator
from flowcomp_tools.toolchain.freezing import Frozen
from host_tests.rig import LACT
from host_tests.target import rig

pytestmark = pytest.mark.target


def served(board):
    with rig.modbus(board) as computer:
        return computer.site()["name"], computer.site()["firmware_checksum"], rig.pulses(computer)


def test_only_the_site_is_sent_and_the_board_meters_and_passes_the_self_test(tmp_path, cli):
    with Emulator(tmp_path, frozen=True) as board:
        rig.power_up(board, "MicroPython")
        done = cli("deploy", "--board", "qemu_m7", LACT, board.console)
        assert "only the site is sent" in done.stdout and "is not the one" not in done.stderr
        name, checksum, pulses = served(board)
        assert (name, checksum.hex()) == ("Example LACT", re.search(r"checksum (\w{64})", done.stdout)[1])
        assert json.loads(cli("selftest", board.console, "--json").stdout)["passed"]
        assert served(board)[2] > pulses
        with repl.connect(board.console) as console:
            files = console.run("import os; print(*sorted(os.listdir('slot_a')))")
        assert files.split() == ["board", "manifest", "site", "stamp"]


def test_a_board_that_is_flashed_frozen_and_back_keeps_its_totals_and_settings(tmp_path, capsys, monkeypatch):
    with Emulator(tmp_path) as stock:
        stock.format(rig.lact().installed())
        stock.start()
        first = served(stock)
    with Emulator(tmp_path, frozen=True) as frozen:
        frozen.start()
        assert served(frozen)[1] == rig.lact().checksum(), "the slot's own image still runs"
        other = replace(Frozen.build("qemu_m7"), checksum=bytes(32))
        monkeypatch.setattr(Frozen, "build", lambda _: other)  # as with tools of another version
        checksum = deploy.deploy(frozen.console, rig.with_site({"site.name": "Renamed"}), lambda *_: None)
        assert "is not the one that these tools hold" in " ".join(capsys.readouterr().err.split())
        second = served(frozen)
        assert second[:2] == ("Renamed", checksum) and checksum != first[1] and second[2] > first[2]
    with Emulator(tmp_path) as stock:
        assert "flowcomp: slot_b needs a MicroPython with the firmware frozen in" in rig.power_up(stock)
        third = served(stock)
        assert third[:2] == ("Renamed", first[1]) and third[2] > second[2]


def test_a_firmware_that_was_frozen_for_another_board_is_refused(board):
    identity = b"BOARD, VERSION, CHECKSUM = 'pybd_sf6', '0.1.0', bytes(32)"
    board.format({"flowcomp_frozen.py": identity})
    rig.power_up(board, "MicroPython")
    with pytest.raises(Refused, match="frozen into this board is for pybd_sf6, not qemu_m7"):
        deploy.deploy(board.console, rig.lact(), lambda *_: None)
