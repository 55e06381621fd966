"""Prints the figures of docs/speed.md, and fails if one is over its budget."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench import sites
from flowcomp_tools.client import device
from flowcomp_tools.deployment.slots import Release
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation import emulator, emulator_build
from flowcomp_tools.toolchain import runtime

KB = 1024
SOAK_HEAP = "600K"  # a 64-bit build needs about twice a board's
_TARGET = Path(__file__).parent / "target"


def _figures(printed: str) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for words in (line.split() for line in printed.splitlines() if line.startswith("= ")):
        found.setdefault(words[1], []).extend(map(int, words[2:]))
    return found


def on_target(call: str, site: bytes = b"") -> dict[str, list[int]]:
    files = {
        f"{name}.py": (_TARGET / f"{name}.py").read_bytes() for name in ("baseline", "board", "meter", "work")
    }
    return _figures(emulator.run_script(f"import work\nwork.{call}", files | {"site": site}, timeout=1800))


def live_heap(name: str, site: bytes) -> dict[str, list[int]]:
    """Of the firmware as deployed, through main.py, with the simulated plant. It measures itself."""
    with tempfile.TemporaryDirectory() as folder, emulator.Emulator(Path(folder)) as board:
        board.format(Release.build(emulator.BOARD, site).installed())
        board.start()
        with device.connect(board.modbus, timeout=60) as computer:
            while computer.site()["uptime"] < 5:
                time.sleep(0.5)
            return {name: [computer.site()["heap_bytes"]]}


def soak() -> dict[str, list[int]]:
    with tempfile.NamedTemporaryFile() as store:
        store.truncate(4 << 20)
        source = f"from bench.target.soak import main; main({store.name!r}, {sites.lact(1)!r})"
        command = [runtime.micropython() or "micropython", "-X", f"heapsize={SOAK_HEAP}", "-c", source]
        done = subprocess.run(command, env=runtime.environment(), capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"the soak failed:\n{done.stdout}{done.stderr}")
    return _figures(done.stdout)


def measure() -> dict[str, list[int]]:
    emulator_build.interpreter()
    one, two, eight = (sites.lact(runs) for runs in (1, 2, 8))
    jobs = [
        ("procedure()", b""),
        ("cycle('one', 2000)", one),
        ("cycle('eight', 800)", eight),
        ("cycle('ngl', 1000)", sites.lact(1, "ngl")),
        ("read('live', 1100)", one),
        ("read('slowest')", one),
        ("read('settings', 12400)", one),
        ("month_end('month_one')", one),
        ("month_end('month_eight')", eight),
        ("everything('heap_all')", eight),
    ]
    with ThreadPoolExecutor(2) as pool:
        results = [pool.submit(soak), *(pool.submit(on_target, *job) for job in jobs)]
        results += [pool.submit(live_heap, *job) for job in (("heap_two", two), ("heap_eight", eight))]
    return {name: values for result in results for name, values in result.result().items()}


def main() -> None:
    got = measure()
    missed = []

    def row(label: str, *cells: float | str, budget: int | None = None) -> None:
        shown = (f"{cell:,}" if not isinstance(cell, str) else cell for cell in cells)
        print(f"{label:<52}", *(f"{cell:>11}" for cell in shown), f"{budget:>11,}" if budget else "")
        if budget and float(cells[0]) > budget:
            missed.append(label)

    row("Instructions on the emulated Cortex-M7", "mean", "worst", "bytes", "budget")
    for name, label, budget in (
        ("baseline", "11.1.6.2, transcribed step by step", None),
        ("public", "11.1.6.2, the public function", 70_000),
        ("warm", "11.1.6.2, from the last density", 45_000),
        ("transition", "11.1.6.2, public, in the refined transition zone", None),
        ("one", "A cycle of 1 run", 250_000),
        ("eight", "A cycle of 8 runs", int(8.5 * got["one"][0])),
        ("ngl", "A cycle of 1 NGL run", 600_000),
        ("live", "125 registers: live values and totals", 200_000),
        ("slowest", "125 registers: the slowest place in a run", 200_000),
        ("settings", "125 registers: settings, polled", 200_000),
    ):
        row(label, *got[name], budget=budget)
    print()
    row("A month's end: an hour, a day and a ticket a run", "worst turn", "in all", "budget")
    for name, label in (("month_one", "1 run"), ("month_eight", "8 runs")):
        row(label, *got[name], budget=20_000_000)  # the shortest cycle, at 400 million a second
    print()
    row("Bytes", "", "budget")
    row("Allocated in a cycle of 1 run", got["one"][2], budget=8 * KB)
    row("Live heap after boot, 2 runs", *got["heap_two"], budget=160 * KB)
    row("Live heap after boot, 8 runs", *got["heap_eight"], budget=240 * KB)
    row("The same with every optional part loaded", *got["heap_all"])
    first, *later = got["soak"]
    print(f"\nLive heap on desktop MicroPython, every 100,000 cycles: {', '.join(map(str, got['soak']))}")
    row("Growth from the first of these to the last", later[-1] - first, budget=KB)
    if missed:
        sys.exit("Over budget: " + "; ".join(missed))


if __name__ == "__main__":
    try:
        main()
    except Failure as error:
        sys.exit(f"bench: {error}")
