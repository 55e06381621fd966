"""The heap that the fullest sites take, and whether any work leaves it larger."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from bench import sites
from flowcomp import app
from flowcomp.hosts import calibration, enron, files, registers
from flowcomp.records import formats
from flowcomp.settings import config
from flowcomp_tools import paths
from flowcomp_tools.deployment import image
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation import emulator
from flowcomp_tools.site import areas, boards
from flowcomp_tools.toolchain import mpy, romfs

CLIENTS = 4
FROZEN_BUDGET = 220 * 1024
_ROUNDS, _SETTLED = 24, 8  # until then, caches and histories of a bounded size are filling
_SCRIPT = """
import gc, sys
gc.threshold(16384)
import main
name, runs, clients, romfs = %r
if romfs:
    import mps2, rom_model
    rom_model.Vfs(mps2.kept_ram()[0xE00000:])
main.mount("slot")
if name:
    __import__("boards." + name)
import heap
kept = heap.run(name, runs, clients)
heap.forget_plant()
gc.collect()
print("= live", gc.mem_alloc(), gc.mem_alloc() + gc.mem_free())
"""


@dataclass
class Heap:
    live: int  # at the end, without the simulated plant
    size: int  # less the collector's own tables
    rounds: list[int]  # after each round of work, with the plant


def rows() -> list[tuple[str, int, int]]:
    """Each is a label, bytes and their budget."""
    found = []
    for board in boards.names():
        if "heap" in boards.load(board):
            heap = measure(board, _ROUNDS if board == "pybd_sf6" else 2)
            found.append((f"The fullest site of {board}, stock", heap.live, heap.size * 3 // 4))
            if len(heap.rounds) == _ROUNDS:
                growth = heap.rounds[-1] - heap.rounds[_SETTLED - 1]
                found.append((f"Its growth in {_ROUNDS - _SETTLED} rounds of work", growth, 1024))
    return [*found, ("8 full runs, frozen", measure(emulator.BOARD, 2, frozen=True).live, FROZEN_BUDGET)]


def measure(board: str, rounds: int, *, size: int = 0, frozen: bool = False) -> Heap:
    """That board's fullest site. The emulated board is given TCP clients, though it has no Ethernet."""
    offer, settings = boards.load(board), sites.fullest(board)
    real = board != emulator.BOARD
    clients = CLIENTS if offer["ethernet"] or not real else 0
    every, networked = (settings, *sites.other_liquids(settings)), SimpleNamespace(listener=True)
    unused = [
        row.name for row in app.PARTS if not row.kept and not any(row.used(each, networked) for each in every)
    ]
    if unused:
        raise Failure(f"the fullest site of {board} leaves out {', '.join(unused)}: see bench/sites.py")
    plan = [step for n in range(rounds) for step in _round(settings, n, clients)]
    given = {
        "heap.py": (Path(__file__).parent / "target" / "heap.py").read_bytes(),
        "main.py": (paths.PACKAGE.parent / "main.py").read_bytes(),
        "rom_model.py": (paths.ROOT / "host_tests" / "boards" / "rom_model.py").read_bytes(),
        "site": settings.encode(),
        "plan": "\n".join(plan).encode(),
    }
    if not frozen:
        modules = mpy.firmware(emulator.BOARD) | (mpy.firmware(board) if real else {})
        given["slot/image.mpy"] = image.pack(romfs.with_plan(modules) if offer.get("romfs") else modules)
    printed = emulator.run_script(
        _SCRIPT % ((board * real, offer["max_runs"], clients, offer.get("romfs")),),
        given,
        icount=False,
        timeout=1800,
        heap=size or offer["heap"],
        frozen=frozen,
    )
    lines = [line.split() for line in printed.splitlines() if line.startswith("= ")]
    return Heap(int(lines[-1][2]), int(lines[-1][3]), [int(words[2]) for words in lines[:-1]])


def _read(address: int, count: int) -> bytes:
    return struct.pack(">BHH", 3, address, count)


def _write(address: int, data: bytes) -> bytes:
    return struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data


def _command(name: str, data: bytes | int) -> bytes:
    address = next(start + command.offset for start, command in areas.commands() if command.name == name)
    return _write(address, data.to_bytes(2) if isinstance(data, int) else data)


def _upload(settings: config.Settings) -> Iterator[bytes]:
    file = b"".join(files.as_file(settings.public))
    for at in range(0, len(file), 240):
        part = file[at : at + 240]
        yield struct.pack(">BBBHHH", 21, 7 + len(part), 6, files.STAGING_FILE, at // 2, len(part) // 2) + part


def _round(settings: config.Settings, n: int, clients: int) -> Iterator[str]:
    """A change of every run's settings, a proving, tickets, a day's end and polls. No two are alike."""
    runs = range(1, len(settings.scopes))
    run, port = runs[n % len(runs)], n % (1 + clients)

    def ask(*requests: bytes, port: int = port) -> list[str]:
        return [f"ask {port} {request.hex()}" for request in requests]

    def text(key: int) -> str:
        return "".join(chr(0x4E00 + 200 * n + 10 * key + i) for i in range(10)) + ".."

    for each in range(1 + clients):
        yield from ask(_command("login", sites.PASSWORD.ljust(32, b"\0")), port=each)
    changes = [(i, "ticket.buyer", text(i)) for i in runs] + [(i, "meter.high", 6000.0 + n) for i in runs]
    for new in (*(sites.other_liquids(settings) if n == 0 else ()), settings.changed(changes)):
        yield from ask(*_upload(new), _command("apply_settings", 1))
    yield from ask(
        *(_command("close_batch", i) for i in runs), _write(registers.SETTINGS_AT, text(0).encode())
    )
    yield "wait 4"
    yield from ask(_command("start_proving", run))
    yield f"until {_read(registers.PROVING_AT + 4, 1).hex()}"
    yield from ask(_command("accept_proving", 0), *(_command("close_batch", i) for i in runs))
    nan = float("nan")
    yield from ask(_command("revise_ticket", struct.pack(">5d", 1, nan, nan, nan, 0.3 + n / 100)))
    yield "wait 2"
    yield from ask(struct.pack(">BHH", 5, registers.COILS_AT + registers.COIL_STEP * run, 0xFF00))
    yield from ask(_command("freeze_input", struct.pack(">4d", run, 0, 60, 0.5)))
    yield from ask(_command("take_point", struct.pack(">2d", 0, 75)), _read(calibration.AREA.start, 125))
    yield from ask(_command("adjust_input", struct.pack(">2d", n / 100, 1)), _command("release_input", 1))
    yield "skip 86400"
    yield "wait 2"
    yield from ask(_command("acknowledge_alarms", 0), _read(enron.EVENTS_REGISTER, 1))
    yield from ask(struct.pack(">BHH", 5, enron.EVENTS_REGISTER, 0xFF00), _read(enron.ARCHIVES_AT, 1))
    block = 2 * len(settings.site["modbus.block"][0]["values"])
    yield from ask(_read(7001, 13), _read(sites.BLOCKS_AT, block), b"\x2b\x0e\x02\x00")
    for i in range(len(settings.scopes)):
        yield from ask(*(b"\x04" + _read(registers.RUN_STEP * i + at, 125)[1:] for at in range(0, 1000, 125)))
    yield from ask(*(_read(registers.SETTINGS_AT + 100 * i + n, 125) for i in range(4)))
    for log in (formats.EVENTS, formats.TICKETS, formats.PROVINGS):
        yield from ask(struct.pack(">BBBHHH", 20, 7, 6, files.record_file(log, 1), 0, 20))
    yield f"refused {port} {_write(registers.SETTINGS_AT, bytes([1] * 32)).hex()}"
    yield "heap"
