"""The shortest cycle on a Nucleo, from its longest cycle and turn, its drivers and its two SPI buses."""

from collections.abc import Iterator
from math import ceil

from bench import instructions, plan, sites
from bench.instructions import Figures, Row
from flowcomp.records import account, mirror
from flowcomp.records.ledger import Ledger
from flowcomp_tools import paths
from flowcomp_tools.simulation import emulator
from flowcomp_tools.site import boards, heap
from flowcomp_tools.toolchain import mpy

BOARD = "nucleo_h743zi2"
_PIECE_BYTES = 128  # a commit writes the state in pieces of at least this
_PLANT_BYTES = 50_000  # of heap, for the simulated plant and the harness
INSTRUCTIONS_A_SECOND = 400e6  # assumed: one for each tick of its clock


def _checkpoint_bytes() -> int:
    return len(mirror.frame(8 + account.CHECKPOINT_BYTES * boards.load(BOARD)["max_runs"]))


def measure() -> Figures:
    """On stock MicroPython: the long jobs on a full site of 2 runs, and the drivers."""
    site, size = sites.fullest(BOARD, heap.RELEASED).encode(), boards.load(BOARD)["heap"] + _PLANT_BYTES
    return instructions.on_target("jobs.run('nucleo_')", site, mpy.firmware(BOARD), heap=size) | _drivers()


def _drivers() -> Figures:
    firmware = mpy.firmware(BOARD)
    files = {"docs/reference/hardware.md": (paths.ROOT / "docs/reference/hardware.md").read_bytes()}
    for name in ("drivers/chips", *(f"boards/stm32/{each}" for each in ("facts", "mcu", "port", "rig"))):
        files[f"host_tests/{name}.py"] = (paths.ROOT / f"host_tests/{name}.py").read_bytes()
    files["drivers.py"] = (paths.ROOT / "bench/target/drivers.py").read_bytes()
    script = f"import drivers\ndrivers.run({_checkpoint_bytes()})"
    return instructions.figures(emulator.run_script(script, firmware | files, heap=1 << 20))


def rows(got: Figures) -> Iterator[Row]:
    """The longest cycle and the longest turn, and that turn committing the largest state."""
    offer = boards.load(BOARD)
    polling, converted, soft_hertz = got["converters"]
    writing, moved, hertz = got["write"]
    drivers = got["latch"][0] + 2 * writing
    state = Ledger(None, offer["max_runs"]).states.size  # type: ignore[arg-type]
    writes = 2 * ceil(state / _PIECE_BYTES)
    bus = 2 * moved + 4 * state + writes * (moved - 2 * _checkpoint_bytes())  # each byte is read back
    cycle, turn = got["nucleo_cycle"][0], max(got["nucleo_" + name][0] for name in plan.JOBS)
    work = cycle + turn + drivers + writes * writing
    share = polling / INSTRUCTIONS_A_SECOND + 8 * converted / soft_hertz
    shortest = ceil(1000 * (work / INSTRUCTIONS_A_SECOND + 8 * bus / hertz) / (1 - share))
    yield "", [], None
    yield "The Nucleo with every input open", [], None
    yield "Its longest cycle, on stock MicroPython", [cycle], None
    yield "Its longest turn", [turn], None
    yield "Bytes on the FRAM's bus in a cycle", [2 * moved], None
    yield "Bytes on the converters' bus in a second", [converted], None
    yield "The drivers' instructions in a cycle", [drivers], None
    yield "The drivers' instructions in a second of polling", [polling], None
    yield "The shortest cycle, in ms", [shortest], offer["shortest_cycle_ms"]
