"""Erases, room and power cuts on a model of the Nucleo's flash, from a new board and from release 0.1.0."""

from dataclasses import replace

import pytest

from flowcomp_tools.client import repl
from flowcomp_tools.deployment.deploy import deploy
from flowcomp_tools.deployment.flash import Flash
from flowcomp_tools.deployment.slots import Release, Slots
from flowcomp_tools.site import boards
from host_tests.target import flash_model, rig
from host_tests.target.flash_model import SECTOR, SIZE, Recording

NUCLEO = "nucleo_h743zi2"
STOCK = {"boot.py": b"# boot.py -- run on boot\n", "main.py": b"# main.py -- put your code here!\n"}


def test_the_model_erases_at_a_sync_and_at_a_change_of_sector_but_only_what_was_written():
    sync, a, b, far = (0, b""), (0, b"a"), (SECTOR - 512, b"b"), (SECTOR, b"c")
    for writes, erases in ([sync], 0), ([a, b, a], 1), ([a, sync, sync, b], 2), ([a, far, b, sync], 3):
        assert Recording(bytes(SIZE), writes).erases() == erases


def install(board, monkeypatch, release):
    """All that a deployment writes. The Nucleo's own firmware cannot run here, so it is not tried."""
    with flash_model.recording(board, monkeypatch) as made, repl.connect(board.console, 60) as console:
        console.hold_watchdog()
        slots = Slots(console, release.board)
        slots.fill(release, lambda *_: None)
        slots.switch(release)
        assert Slots(console, release.board).running == slots.spare
    return made


@pytest.mark.target
@pytest.mark.parametrize("upgrade", [False, True], ids=["new board", "release 0.1.0"])
def test_no_deployment_erases_over_30_sectors_and_two_slots_take_under_70_percent(
    board, monkeypatch, upgrade
):
    flash_model.format_as_a_nucleo(board, rig.released(NUCLEO) if upgrade else STOCK)
    assert (flash_model.used(board) > 0.9) == upgrade
    release = Release.build(NUCLEO, rig.lact().site)
    other = rig.with_modules(release, {"flowcomp/__init__": "__version__ = '9.9.9'"})
    erases = [install(board, monkeypatch, each).erases() for each in (release, other, other)]
    used = flash_model.used(board)
    with repl.connect(board.console) as console:
        console.hold_watchdog()
        flash = Flash(console, gather=False)
        slots = (
            sum(-(-size // 512) or 1 for size in flash.sizes("slot_a") + flash.sizes("slot_b")) * 512 / SIZE
        )
    print(f"erases {erases}, image {len(release.slot['image.mpy']):,}, slots {slots:.1%}, all {used:.1%}")
    assert 0 < min(erases) <= max(erases) <= 30
    assert slots <= 0.7 and used - slots < 0.1


@pytest.mark.target
def test_an_upgrade_of_a_full_nucleo_cut_after_any_erase_meters_and_can_be_run_again(board, monkeypatch):
    load = boards.load
    monkeypatch.setattr(boards, "load", lambda name: load(name) | {"large_flash_sectors": True})
    flash_model.format_as_a_nucleo(board, rig.released("qemu_m7"))
    board.start()
    with rig.modbus(board) as computer:
        old, pulses = computer.site()["firmware_checksum"], rig.pulses(computer)
    store = board.store()
    with flash_model.recording(board, monkeypatch) as made:
        deploy(board.console, rig.lact(), lambda *_: None)
    with rig.modbus(board) as computer:
        assert computer.site()["firmware_checksum"] == rig.lact().checksum() != old
        assert computer.run(1)["totals.pulses"] > pulses
    assert made.erases() <= 30
    started, used = [], set()
    for state in dict.fromkeys(made.after_each_erase()):
        flash_model.restore(board, state)
        board._ram[0x400000:0x800000] = store
        rig.power_up(board)
        with repl.connect(board.console) as console:
            started.append(Slots(console, "qemu_m7").running)
        if started[-1] == "slot_b":
            install(board, monkeypatch, replace(rig.lact(), modules={}))
            used.add(flash_model.used(board))
    assert len(used) == 1, "no cut loses a cluster"
    assert len(started) > 5
    assert started == ["slot_b"] * (len(started) - 1) + ["slot_a"]


@pytest.mark.target
def test_a_released_slot_is_still_the_fall_back_after_an_upgrade(board):
    board.format(rig.released("qemu_m7"), fat=True)
    board.start()
    with rig.modbus(board) as computer:
        pulses = rig.pulses(computer)
    deploy(board.console, rig.with_site({"site.name": "Renamed"}), lambda *_: None)
    with repl.connect(board.console) as console:
        console.run("with open('slot_a/image.mpy', 'ab') as file: file.write(b'!')")
    assert "flowcomp: slot_a is damaged" in rig.power_up(board)
    with rig.modbus(board) as computer:
        assert computer.site()["name"] == "Renamed" and rig.pulses(computer) > pulses
