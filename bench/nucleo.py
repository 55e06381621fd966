"""The shortest cycle of the Nucleo's fullest site, from its firmware, its drivers and its two SPI buses."""

from collections.abc import Iterator
from math import ceil

from bench import instructions, plan, sites
from bench.instructions import Figures, Row
from flowcomp.records import account, mirror
from flowcomp.settings import config
from flowcomp_tools import paths
from flowcomp_tools.simulation import emulator
from flowcomp_tools.site import boards
from flowcomp_tools.toolchain import mpy

BOARD = "nucleo_h743zi2"
_PLANT_BYTES = 128 * 1024  # room for the simulated plant, and for the benchmark itself
_JOBS = ("login", "ticket", "month")  # a month's end writes most to the store in one step
INSTRUCTIONS_A_SECOND = 400e6  # assumed: one for each tick of its clock


def _checkpoint_bytes() -> int:
    return len(mirror.frame(8 + account.CHECKPOINT_BYTES * boards.load(BOARD)["max_runs"]))


def measure() -> Figures:
    firmware = mpy.firmware(BOARD)
    files = {"docs/hardware.md": (paths.ROOT / "docs/hardware.md").read_bytes()}
    for name in ("drivers/chips", *(f"boards/stm32/{each}" for each in ("facts", "mcu", "port", "rig"))):
        files[f"host_tests/{name}.py"] = (paths.ROOT / f"host_tests/{name}.py").read_bytes()
    files["drivers.py"] = (paths.ROOT / "bench/target/drivers.py").read_bytes()
    script = f"import drivers\ndrivers.run({_checkpoint_bytes()})"
    got = instructions.figures(emulator.run_script(script, firmware | files, heap=1 << 20))
    # A write's time on the bus is counted as instructions. Each byte is written, and read back.
    writing, moved, hertz = got["write"]
    byte = round(8 / hertz * INSTRUCTIONS_A_SECOND)
    call = f"jobs.run('nucleo.', {writing + byte * (moved - 2 * _checkpoint_bytes())}, {2 * byte})"
    site, heap = sites.fullest(BOARD).encode(), boards.load(BOARD)["heap"] + _PLANT_BYTES
    steps = [step for step in plan.steps(config.decode(site)) if step.split()[0] in _JOBS]
    return got | instructions.on_target(call, site, firmware | {"plan": "\n".join(steps).encode()}, heap=heap)


def rows(got: Figures) -> Iterator[Row]:
    polling, converted, hertz = got["converters"]
    share = polling / INSTRUCTIONS_A_SECOND + 8 * converted / hertz
    cycle = got["nucleo.cycle"][0] + got["latch"][0]
    turn = max(values[0] for name, values in got.items() if name.startswith("nucleo."))
    shortest = ceil(1000 * (cycle + turn) / INSTRUCTIONS_A_SECOND / (1 - share))
    yield "", [], None
    yield "The Nucleo's fullest site, on stock MicroPython", [], None
    yield "Bytes on the FRAM's bus in a cycle", [2 * got["write"][1]], None
    yield "Bytes on the converters' bus in a second", [converted], None
    yield "The drivers' instructions in a cycle", [got["latch"][0] + 2 * got["write"][0]], None
    yield "The drivers' instructions in a second of polling", [polling], None
    yield "The longest cycle, with drivers and bus, in µs", [ceil(1e6 * cycle / INSTRUCTIONS_A_SECOND)], None
    yield "The longest turn, with drivers and bus, in µs", [ceil(1e6 * turn / INSTRUCTIONS_A_SECOND)], None
    yield "The shortest cycle, in ms", [shortest], boards.load(BOARD)["shortest_cycle_ms"]
