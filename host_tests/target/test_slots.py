"""The two slots and main.py, with a firmware of a few lines so that every step can be cut short."""

import hashlib
from dataclasses import replace

import pytest

from flowcomp_tools.client import repl
from flowcomp_tools.deployment.slots import Release, Slots
from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.simulation.emulator import Emulator
from host_tests.target import rig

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
    empty = Release(
        {"board": b"small", "site": f"{name}-site".encode()}, Release.build("qemu_m7", b"").starters
    )
    modules = {"boards/small/board": _BOARD, "flowcomp/app": _APP.format(name=name, then=then)}
    return rig.with_modules(empty, modules | {f"flowcomp/only_in_{name}/part": ""})


def running(board):
    return rig.power_up(board, "running")[-1].split()[1:3]


@pytest.mark.parametrize("fat", [False, True], ids=["littlefs", "FAT"])
def test_power_lost_after_any_step_leaves_the_old_firmware_or_the_new_one_whole(board, tmp_path, fat):
    new = small("new")
    new = replace(new, starters=new.starters | {"main.py": new.starters["main.py"] + b"# changed\n"})
    board.format(small("older").installed("slot_a", 1) | small("old").installed("slot_b", 2), fat=fat)
    assert running(board) == ["old", "old-site"]
    states = {}

    with repl.connect(board.console) as console:
        console.hold_watchdog()
        run = console.run

        def run_and_keep(source):
            printed = run(source)
            with (tmp_path / "board" / "board.ram").open("rb") as ram:
                states[ram.read(0x200000)] = None
            return printed

        console.run = run_and_keep
        slots = Slots(console)
        slots.fill(new, lambda *_: None)
        slots.switch(new)
        assert "only_in_older" not in run("listing('slot_a')")

    started = []
    for state in states:
        (tmp_path / "cut").mkdir(exist_ok=True)
        (tmp_path / "cut" / "board.ram").write_bytes(state.ljust(0x1000000, b"\0"))
        with Emulator(tmp_path / "cut") as cut:
            started.append(running(cut))
    assert len(started) > 10
    assert started == [["old", "old-site"]] * (len(started) - 1) + [["new", "new-site"]]


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("flowcomp/app.mpy", lambda data: data[:-1] + bytes([data[-1] ^ 1])),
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
        assert Slots(console).spare == "slot_b"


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
    listing = "".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in files.items())
    assert rig.power_up(board, "running")[-1].split()[3] == hashlib.sha256(listing.encode()).hexdigest()


def test_a_second_slot_fits_beside_the_first_in_a_nucleo_s_flash(board):
    # Of 1,024 sectors, FAT takes 37, and MicroPython's own files and our copies of them about 12.
    free = 1024 - 37 - 12
    release = Release.build("nucleo_h743zi2", bytes(2000))
    release = replace(release, starters={name: b"#" * len(data) for name, data in release.starters.items()})
    board.format(release.installed() | {"ballast": bytes((2008 - free) * 512)}, fat=True)
    board.start()
    with repl.connect(board.console, patience=60) as console:
        console.hold_watchdog()
        assert console.run("import os; print(os.statvfs('.')[:3])") == "(512, 512, 2008)\n"
        slots = Slots(console)
        slots.fill(release, lambda *_: None)
        slots.switch(release)
        print(console.run("print(os.statvfs('.')[3] // 2, 'KB are left')"))
        assert (slots.running, Slots(console).running) == ("slot_a", "slot_b")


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
