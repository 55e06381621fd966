"""Instructions on the emulated Cortex-M7: the cycle, reads, and the longest turn of each job."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bench import plan, sites
from flowcomp.settings import config
from flowcomp_tools.simulation import emulator
from flowcomp_tools.site import boards

Figures = dict[str, list[int]]
Row = tuple[str, list[int | str], int | None]  # a label, its cells, and the first one's budget

CYCLE, TURN = 4_000_000, 8_000_000
_TARGET = Path(__file__).parent / "target"
_MODULES = ("baseline", "board", "jobs", "meter", "work")
_MAP = "range(0, 876, 25), range(1000, 1876, 25), range(9000, 9076, 25), range(9200, 9476, 25)"


def figures(printed: str) -> Figures:
    found: Figures = {}
    for words in (line.split() for line in printed.splitlines() if line.startswith("= ")):
        found.setdefault(words[1], []).extend(map(int, words[2:]))
    return found


def on_target(
    call: str, site: bytes = b"", firmware: Mapping[str, bytes] | None = None, **board: Any
) -> Figures:
    given = {f"{name}.py": (_TARGET / f"{name}.py").read_bytes() for name in _MODULES} | {"site": site}
    if site:
        given["plan"] = "\n".join(plan.steps(config.decode(site))).encode()
    script = f"import {call.partition('.')[0]}\n{call}"
    return figures(emulator.run_script(script, {**(firmware or {}), **given}, timeout=1800, **board))


def measurements() -> Iterator[Callable[[], Figures]]:
    """The longest first."""
    one, eight = sites.lact(1), sites.lact(8)
    frozen = partial(partial, on_target, frozen=True)
    fullest, heap = sites.fullest(emulator.BOARD).encode(), boards.load(emulator.BOARD)["heap"]
    yield frozen("jobs.run('full_')", fullest, heap=heap)
    yield frozen("jobs.run('')", sites.lact(8, **plan.PROVER))
    yield frozen("work.cycle('eight_ngl', 60)", sites.lact(8, "ngl"))
    yield frozen("work.cycle('ngl', 400)", sites.lact(1, "ngl"))
    yield frozen("work.cycle('one', 1400)", one)
    yield frozen("work.cycle('eight', 120)", eight)
    yield frozen(f"work.read('read', {_MAP})", eight)
    yield frozen("work.read('settings', range(12400, 12401))", eight)
    yield frozen("work.procedure()")


def rows(got: Figures) -> Iterator[Row]:
    def row(label: str, name: str, place: int, budget: int | None) -> Iterator[Row]:
        yield label, [got[name][place]], budget

    yield "Instructions on the emulated Cortex-M7, frozen", ["mean"], None
    yield from row("11.1.6.2, transcribed step by step", "baseline", 0, None)
    yield from row("11.1.6.2, the public function", "public", 0, 70_000)
    yield from row("11.1.6.2, from the last density", "warm", 0, 45_000)
    yield from row("11.1.6.2, public, in the refined transition zone", "transition", 0, None)
    yield from row("A cycle of 1 run", "one", 0, 200_000)
    yield from row("The same with its share of the collections", "one", 1, 250_000)
    yield from row("A cycle of 1 NGL run, with its share", "ngl", 1, 600_000)
    yield from row("A cycle of 8 runs, with its share", "eight", 1, CYCLE)
    yield from row("The slowest read of 125 registers, 8 runs", "read", 0, 150_000)
    yield from row("The same with its share of the collections", "read", 1, None)
    yield from row("125 registers of settings, polled", "settings", 0, 150_000)
    yield "", [], None
    yield "The longest cycle, 8 runs", ["worst"], None
    yield from row("In steady flow", "eight", 2, CYCLE)
    yield from row("In steady flow of NGL", "eight_ngl", 2, CYCLE)
    yield from row("During the jobs below", "cycle", 0, CYCLE)
    yield from row("The same with every part in use", "full_cycle", 0, CYCLE)
    yield "", [], None
    yield "The longest turn of the loop, 8 runs", ["worst", "in all"], None
    for name, label in plan.JOBS.items():
        yield label, [*got[name]], TURN
    yield "Any of these, with every part in use", [max(got["full_" + name][0] for name in plan.JOBS)], TURN
    yield "", [], None
    yield "Bytes", [""], None
    yield from row("Allocated in a cycle of 1 run", "one", 3, 8192)
