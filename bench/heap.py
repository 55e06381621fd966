"""The heap that the fullest sites take, and whether any work leaves it larger."""

import re
import struct
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from bench import sites
from flowcomp import app
from flowcomp.hosts import calibration, enron, files, registers
from flowcomp.records import formats
from flowcomp.settings import config
from flowcomp_tools import paths, site
from flowcomp_tools.deployment import image
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation import emulator
from flowcomp_tools.site import areas, boards
from flowcomp_tools.site import heap as estimates
from flowcomp_tools.toolchain import mpy, romfs

CLIENTS = 4
FROZEN_BUDGET = 220 * 1024
_NUCLEO, _PYBOARD = "nucleo_h743zi2", "pybd_sf6"
_Row = tuple[str, int, int | None]
_ROUNDS, _SETTLED = 18, 2  # until then, caches and histories of a bounded size are filling
_TRIES = 3
_SCRIPT = """
import gc, micropython
def note():
    gc.collect()
    print("= live", gc.mem_alloc(), gc.mem_alloc() + gc.mem_free())
    micropython.qstr_info()
gc.threshold(16384)
note()
import inert
note()
import main
name, runs, clients, romfs, modules = %r
if romfs:
    import mps2, rom_model
    rom_model.Vfs(mps2.kept_ram()[0xE00000:])
main.mount("slot")
if name:
    __import__("boards." + name)
real = name and inert.real_board(name)
from flowcomp import app
from flowcomp.settings import config
app.check(config.decode(main.read("site")))
for module in modules:
    __import__(module)
note()
import heap
if "flowcomp.hosts.transmitters" in modules:
    import boards.simulation.transmitters
note()
kept = heap.run(real, runs, clients)
note()
"""
_FIRST_POOL, _NAME_BYTES = 20, 7  # MicroPython's table of names grows by pools, each twice the last


@dataclass
class Heap:
    live: int  # at the end, less `harness`
    harness: int  # the code and names of the simulated plant and of bench/target
    names: int  # how many MicroPython holds, less the harness's
    rounds: list[int]  # after each round of work, with the plant
    refusals: list[str]


def rows() -> Iterator[_Row]:
    """Each is a label, bytes and their budget. A MemoryError in any of them is a failure."""
    jobs: tuple[Callable[[], list[_Row]], ...] = (
        _pyboard,
        _frozen,
        partial(_stock, "Pyboard, settings at their limit", _PYBOARD, sites.EVERY, padded=True),
        partial(_stock, "Nucleo, a whole LACT", _NUCLEO, sites.LACT, runs=1),
        partial(_stock, "Nucleo, a whole Coriolis skid", _NUCLEO, sites.CORIOLIS, runs=1),
        partial(_stock, "Nucleo, the fullest site of 0.1.0", _NUCLEO, estimates.RELEASED, padded=True),
        partial(_stock, "Nucleo, 2 runs and no optional part", _NUCLEO, ()),
        _filled_over_modbus,
        _too_large,
    )
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_image, (_NUCLEO, _PYBOARD)))
        for found in pool.map(lambda job: job(), jobs):
            yield from found


def _stock(
    label: str, board: str, parts: Collection[str], *, runs: int = 0, padded: bool = False
) -> list[_Row]:
    """`check` must take the site, and must not have thought it smaller than it is."""
    settings = sites.fullest(board, parts, runs=runs, padded=padded)
    site.check_board(settings, board)
    budget, estimate = estimates.budget(board), sum(estimates.estimate(settings, board).values())
    live = _live(board, settings, min(budget, estimate))
    return [(label, live, budget), ("  against its estimate", live, estimate)]


def _live(board: str, settings: config.Settings, most: int) -> int:
    """The collector keeps whatever a stray word seems to point to, so a figure over `most` is taken again."""
    for _ in range(_TRIES):
        if (live := measure(board, settings).live) <= most:
            break
    return live


def _pyboard() -> list[_Row]:
    heap = measure(_PYBOARD, _every_part(_PYBOARD), _ROUNDS)
    return [
        ("Pyboard, every part", heap.live, estimates.budget(_PYBOARD)),
        (
            f"  its growth in {_ROUNDS - _SETTLED} rounds of work",
            heap.rounds[-1] - heap.rounds[_SETTLED - 1],
            1024,
        ),
    ]


def _frozen() -> list[_Row]:
    live = _live(emulator.BOARD, _every_part(emulator.BOARD), FROZEN_BUDGET)
    return [("Frozen, 8 runs, every part", live, FROZEN_BUDGET)]


def _too_large() -> list[_Row]:
    heap = measure(_NUCLEO, _every_part(_NUCLEO), size=700_000)
    return [("Nucleo, every part, in a larger heap", heap.live, None)]


def _filled_over_modbus() -> list[_Row]:
    """A host switches on part after part. The firmware must refuse one, and then still do all its work."""
    settings = grown = sites.fullest(_NUCLEO, sites.LACT, runs=1)
    every = sites.fullest(_NUCLEO, runs=1)
    plan = [f"ask 0 {_login().hex()}"]
    wanted = [[(0, key, every.site[key])] for key in ("station", "modbus.block")]
    wanted += [
        [(1, "edition", "1980")],
        [(1, "edition", "2004"), (1, "product", "ngl"), (1, "observed_density", 507.0)],
    ]
    for changes in wanted:
        grown = grown.changed(changes)
        plan += [f"ask 0 {request.hex()}" for request in _upload(grown)]
        plan.append(f"try 0 {_command('apply_settings', 1).hex()}")
    heap = measure(_NUCLEO, settings, first=plan)
    if not heap.refusals or not all(why.startswith("no room for ") for why in heap.refusals):
        raise Failure(f"a full heap should refuse more parts for want of room, and said {heap.refusals}")
    return [("Nucleo, filled over Modbus until it refuses", heap.live, None)]


def _every_part(board: str) -> config.Settings:
    settings = sites.fullest(board)
    each = (settings, *sites.other_liquids(settings))
    if unused := {*sites.EVERY} - {"tcp", *(part for one in each for part in estimates.parts(one, board))}:
        raise Failure(f"the fullest site of {board} leaves out {', '.join(unused)}: see bench/sites.py")
    return settings


def measure(
    board: str,
    settings: config.Settings,
    rounds: int = 1,
    *,
    size: int = 0,
    first: Iterable[str] = (),
) -> Heap:
    """In the board's own heap, unless `size` is given. The emulated board is frozen, and has TCP clients."""
    offer, frozen = boards.load(board), board == emulator.BOARD
    parts = estimates.parts(settings, board) + ["tcp"] * frozen
    clients = CLIENTS if "tcp" in parts else 0
    plan = [*first, *(step for n in range(rounds) for step in _round(settings, parts, n, clients))]
    targets = Path(__file__).parent / "target"
    given = {
        "heap.py": (targets / "heap.py").read_bytes(),
        "inert.py": (targets / "inert.py").read_bytes(),
        "main.py": paths.MAIN.read_bytes(),
        "rom_model.py": (paths.ROOT / "host_tests" / "boards" / "rom_model.py").read_bytes(),
        "site": settings.encode(),
        "plan": "\n".join(plan).encode(),
    }
    if not frozen:
        given["slot/image.mpy"] = _image(board)
    modules = [f"flowcomp.{row.module}" for row in app.PARTS if row.name in parts]
    script = _SCRIPT % (("" if frozen else board, offer["max_runs"], clients, offer.get("romfs"), modules),)
    return _heap(
        emulator.run_script(
            script, given, icount=False, timeout=1800, heap=size or offer["heap"], frozen=frozen
        )
    )


@cache
def _image(board: str) -> bytes:
    modules = mpy.firmware(emulator.BOARD) | mpy.firmware(board)
    return image.pack(romfs.with_plan(modules) if boards.load(board).get("romfs") else modules)


def _heap(printed: str) -> Heap:
    """The harness is loaded after the firmware, so what they share counts as the firmware's."""

    def found(pattern: str) -> list[int]:
        return [int(figure) for figure in re.findall(pattern, printed)]

    counts = found(r"n_qstr=(\d+)")
    if found(r"n_pool=(\d+)")[-1] != _pool_count(counts[-1]):
        raise Failure("this MicroPython's table of names does not grow as bench/heap.py takes it to")
    sizes = [live - _pools(count) for live, count in zip(found(r"= live (\d+)"), counts, strict=True)]
    # The harness's two files each lie between a pair of notes.
    size, names = (at[4] - (at[1] - at[0]) - (at[3] - at[2]) for at in (sizes, counts))
    live = size + _pools(names)
    refusals = re.findall(r"= tried (\S[^\r\n]*)", printed)
    return Heap(live, found(r"= live (\d+)")[-1] - live, names, found(r"= rounds (\d+)"), refusals)


def _pool_count(names: int) -> int:
    return (-(-names // _FIRST_POOL)).bit_length()


def _pools(names: int) -> int:
    return _NAME_BYTES * _FIRST_POOL * ((1 << _pool_count(names)) - 1)


def _read(address: int, count: int) -> bytes:
    return struct.pack(">BHH", 3, address, count)


def _write(address: int, data: bytes) -> bytes:
    return struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data


def _command(name: str, data: bytes | int) -> bytes:
    address = next(start + command.offset for start, command in areas.commands() if command.name == name)
    return _write(address, data.to_bytes(2) if isinstance(data, int) else data)


def _login() -> bytes:
    return _command("login", sites.PASSWORD.ljust(32, b"\0"))


def _upload(settings: config.Settings) -> Iterator[bytes]:
    file = b"".join(files.as_file(settings.public))
    for at in range(0, len(file), 240):
        part = file[at : at + 240]
        yield struct.pack(">BBBHHH", 21, 7 + len(part), 6, files.STAGING_FILE, at // 2, len(part) // 2) + part


def _round(settings: config.Settings, parts: Collection[str], n: int, clients: int) -> Iterator[str]:
    """A change of every run's settings, a proving, tickets, a day's end and polls. No two are alike."""
    runs = range(1, len(settings.scopes))
    run, port = runs[n % len(runs)], n % (1 + clients)

    every = {*parts, "1980", "liquids", "tcp"} == set(sites.EVERY)

    def ask(*requests: bytes, port: int = port) -> list[str]:
        return [f"ask {port} {request.hex()}" for request in requests]

    def text(key: int) -> str:
        return "".join(chr(0x4E00 + 200 * n + 10 * key + i) for i in range(10)) + ".."

    for each in range(1 + clients):
        yield from ask(_login(), port=each)
    changes = [(i, "ticket.buyer", text(i)) for i in runs] + [(i, "meter.high", 6000.0 + n) for i in runs]
    for new in (*(sites.other_liquids(settings) if n == 0 and every else ()), settings.changed(changes)):
        yield from ask(*_upload(new), _command("apply_settings", 1))
    yield from ask(
        *(_command("close_batch", i) for i in runs), _write(registers.SETTINGS_AT, text(0).encode())
    )
    yield "wait 4"
    if "proving" in parts:
        yield from ask(_command("start_proving", run))
        yield f"until {_read(registers.PROVING_AT + 4, 1).hex()}"
        yield from ask(_command("accept_proving", 0))
    yield from ask(*(_command("close_batch", i) for i in runs))
    nan = float("nan")
    yield from ask(_command("revise_ticket", struct.pack(">5d", 1, nan, nan, nan, 0.3 + n / 100)))
    yield "wait 2"
    yield from ask(struct.pack(">BHH", 5, registers.COILS_AT + registers.COIL_STEP * run, 0xFF00))
    yield from ask(_command("freeze_input", struct.pack(">4d", run, 0, 60, 0.5)))
    yield from ask(_command("take_point", struct.pack(">2d", 0, 75)), _read(calibration.AREA.start, 125))
    yield from ask(_command("adjust_input", struct.pack(">2d", n / 100, 1)), _command("release_input", 1))
    yield "skip 86400"
    yield "wait 2"
    yield from ask(_command("acknowledge_alarms", 0), b"\x2b\x0e\x02\x00")
    if "enron" in parts:
        yield from ask(_read(enron.EVENTS_REGISTER, 1), struct.pack(">BHH", 5, enron.EVENTS_REGISTER, 0xFF00))
        yield from ask(_read(enron.ARCHIVES_AT, 1), _read(7001, 13))
    if "blocks" in parts:
        yield from ask(_read(sites.BLOCKS_AT, 30))
    for i in range(len(settings.scopes)):
        yield from ask(*(b"\x04" + _read(registers.RUN_STEP * i + at, 125)[1:] for at in range(0, 1000, 125)))
    yield from ask(*(_read(registers.SETTINGS_AT + 100 * i + n, 125) for i in range(4)))
    for log in (formats.EVENTS, formats.TICKETS, *[formats.PROVINGS] * ("proving" in parts)):
        yield from ask(struct.pack(">BBBHHH", 20, 7, 6, files.record_file(log, 1), 0, 20))
    yield f"refused {port} {_write(registers.SETTINGS_AT, bytes([1] * 32)).hex()}"
    yield "heap"
