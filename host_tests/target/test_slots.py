"""The two slots and main.py, with a firmware of a few lines so that every step can be cut short."""

import hashlib
from dataclasses import replace

import pytest

from flowcomp_tools.client import repl
from flowcomp_tools.deployment.slots import Slots
from flowcomp_tools.errors import NoAnswer
from host_tests.target import flash_model, rig

pytestmark = pytest.mark.target

_BOARD = """
import micropython, mps2
class Board:
    prover = serial = None
    def sealed(self): return mps2.kept_ram()[16]
    def lock_console(self, locked): micropython.kbd_intr(-1 if locked else 3)
"""
_APP = """
import time
def run(board, site, checksum):
    print('running', {name!r}, site.decode(), checksum.hex())
    {then}
"""


def small(name, then="time.sleep(1000)"):
    empty = replace(rig.lact(), site=f"{name}-site".encode(), modules={})
    modules = {"boards/qemu_m7/board": _BOARD, "flowcomp/app": _APP.format(name=name, then=then)}
    return rig.with_modules(empty, modules | {f"flowcomp/only_in_{name}/part": ""})


def running(board):
    return rig.power_up(board, "running")[-1].split()[1:3]


def install(console, release):
    """Returns the bytes sent."""
    totals = []
    console.hold_watchdog()
    slots = Slots(console, release.board)
    slots.fill(release, lambda _, total: totals.append(total))
    slots.switch(release)
    return totals[-1]


def loose(name, slot, generation):
    """In the form of release 0.1.0, and with its boot.py and main.py."""
    files = small(name).modules | {"board": b"qemu_m7", "site": f"{name}-site".encode()}
    files["manifest"] = listing(files) + b"generation %d\n" % generation
    starters = {name: data for name, data in rig.released("qemu_m7").items() if name.endswith(".py")}
    return {f"{slot}/{name}": data for name, data in files.items()} | starters


def listing(files):
    return "".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items()).encode()


@pytest.mark.parametrize(
    ("fat", "upgrade"), [(False, True), (True, True), (True, False)], ids=["littlefs", "FAT", "FAT, packed"]
)
def test_power_lost_after_any_write_leaves_the_old_firmware_or_the_new_one(board, monkeypatch, fat, upgrade):
    new = small("new")
    if upgrade:
        board.format(loose("older", "slot_a", 1) | loose("old", "slot_b", 2), fat=fat)
    else:
        board.format(small("older").installed("slot_a", 1) | small("old").installed("slot_b", 2), fat=fat)
        new = replace(new, starters={name: b"# changed\n" + data for name, data in new.starters.items()})
    assert running(board) == ["old", "old-site"]
    with flash_model.recording(board, monkeypatch) as made, repl.connect(board.console) as console:
        install(console, new)
        assert "only_in_older" not in console.run("print(list(walk('slot_a')))")

    started = []
    for state in dict.fromkeys(made.after_each_write()):
        flash_model.restore(board, state)
        started.append(running(board))
    old = started.count(["old", "old-site"])
    assert 20 < old < len(started)
    assert started[old:] == [["new", "new-site"]] * (len(started) - old)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("image.mpy", lambda data: data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]),
        ("site", lambda data: b""),
        ("manifest", lambda data: data[:-2]),
        ("manifest", lambda data: b"\xff" * 9 + data[9:]),
    ],
)
def test_a_damaged_slot_gives_way_to_the_one_before_and_is_the_next_to_be_filled(board, name, spoil):
    files = small("old").installed("slot_a", 1) | small("new").installed("slot_b", 20)
    files[f"slot_b/{name}"] = spoil(files[f"slot_b/{name}"])
    board.format(files)
    assert running(board) == ["old", "old-site"]
    with repl.connect(board.console) as console:
        assert Slots(console, "qemu_m7").spare == "slot_b"


def test_firmware_0_1_0_is_held_to_the_stored_settings_if_there_are_any(board):
    modules = {
        "flowcomp/startup": "class _Boot:\n def _choose(self, stored, deployed): return deployed",
        "flowcomp/app": "import time\nfrom flowcomp.startup import _Boot\ndef run(board, site, checksum):\n"
        " print('running', _Boot()._choose('stored', 'file'), _Boot()._choose(None, 'file'))\n"
        " time.sleep(1000)",
    }
    board.format(rig.with_modules(small("old"), modules).installed())
    assert running(board) == ["stored", "file"]


def test_the_checksum_covers_every_file_but_the_site_as_sha256sum_lists_them(board):
    release = small("new")
    board.format(release.installed())
    files = {name: data for name, data in (release.slot | release.starters).items() if name != "site"}
    assert rig.power_up(board, "running")[-1].split()[3] == hashlib.sha256(listing(files)).hexdigest()


def test_a_site_only_slot_gives_way_on_stock_micropython_and_never_passes_for_the_newer(board):
    site_only = replace(small("frozen"), frozen=bytes(32))
    board.format(small("old").installed("slot_a", 1) | site_only.installed("slot_b", 2))
    assert "slot_b needs a MicroPython with the firmware frozen in" in rig.power_up(board, "running")[-2]

    board.format(site_only.installed("slot_a", 6) | site_only.installed("slot_b", 7))
    rig.power_up(board, "flowcomp: not metering")
    with repl.connect(board.console) as console:
        install(console, small("new"))
        assert console.run("print(loader['current'](), loader['describe']('slot_a')[1])") == "slot_a False\n"


def test_an_image_that_the_board_runs_already_is_not_sent_again(board):
    board.format(small("old").installed())
    running(board)
    with repl.connect(board.console) as console:
        assert install(console, replace(small("old"), site=b"other")) < 400
    assert running(board) == ["old", "other"]


@pytest.mark.parametrize("end", ["1 / 0", "raise SystemExit", "return"])
def test_a_sealed_board_whose_firmware_ends_restarts_and_never_offers_its_repl(board, end):
    board.format(small("new", then=f"time.sleep(0.5); {end}").installed())
    board.seal(True)
    rig.power_up(board, "running")
    assert not any(">>>" in line for line in rig.console_until(board, "running"))
    with pytest.raises(NoAnswer, match="sealed"), repl.connect(board.console, patience=3):
        pass


def test_a_stopped_firmware_leaves_a_host_the_watchdog_s_whole_time(board):
    nearer = "__import__('machine').WDT(timeout=16400).feed()"  # the same step as for 30 s
    board.format(small("new", then=f"{nearer}; print('fed'); time.sleep(1000)").installed())
    rig.power_up(board, "fed")
    with repl.connect(board.console) as console:
        assert int(console.run(rig.PRINT_WATCHDOG_MS)) > 20_000


def test_an_unsealed_board_that_keeps_crashing_can_still_be_reached(board):
    board.format(small("new", then="1 / 0").installed())
    assert "ZeroDivisionError" in rig.power_up(board, "flowcomp: crashed")[-1]
    with repl.connect(board.console) as console:
        assert console.run("print(6 * 7)") == "42\n"
