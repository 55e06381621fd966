"""Prints the figures of docs/reference/speed.md, and fails if one is over its budget."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from bench import fleet, heap, instructions, nucleo, sites
from flowcomp_tools.errors import Failure
from flowcomp_tools.simulation import emulator_build
from flowcomp_tools.toolchain import runtime

KB = 1024
SOAK_HEAP = "600K"  # a 64-bit build needs about twice a board's


def soak() -> dict[str, list[int]]:
    with tempfile.NamedTemporaryFile() as store:
        store.truncate(4 << 20)
        source = f"from bench.target.soak import main; main({store.name!r}, {sites.lact(1)!r})"
        command = [runtime.micropython() or "micropython", "-X", f"heapsize={SOAK_HEAP}", "-c", source]
        done = subprocess.run(command, env=runtime.environment(), capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"the soak failed:\n{done.stdout}{done.stderr}")
    return instructions.figures(done.stdout)


def measure() -> dict[str, list[int]]:
    emulator_build.interpreter()
    emulator_build.interpreter(frozen=True)
    with ThreadPoolExecutor(2) as pool:
        results = [pool.submit(soak), *map(pool.submit, instructions.measurements())]
        results.append(pool.submit(nucleo.measure))
    return {name: values for result in results for name, values in result.result().items()}


def main() -> None:
    got = measure()
    missed = []

    def row(label: str, *cells: float | str, budget: int | None = None) -> None:
        shown = (f"{cell:,}" if not isinstance(cell, str) else cell for cell in cells)
        print(f"{label:<52}", *(f"{cell:>11}" for cell in shown), f"  budget {budget:,}" if budget else "")
        if budget and float(cells[0]) > budget:
            missed.append(label)

    for label, cells, budget in (*instructions.rows(got), *nucleo.rows(got)):
        row(label, *cells, budget=budget)
    for label, size, budget in heap.rows():
        row(label, size, budget=budget)
    first, *later = got["soak"]
    print(f"\nLive heap on desktop MicroPython, every 100,000 cycles: {', '.join(map(str, got['soak']))}")
    row("Growth from the first of these to the last", later[-1] - first, budget=KB)
    print()
    for label, figure, budget in fleet.rows():
        row(label, figure, budget=budget)
    if missed:
        sys.exit("Over budget: " + "; ".join(missed))


if __name__ == "__main__":
    try:
        main()
    except Failure as error:
        sys.exit(f"bench: {error}")
