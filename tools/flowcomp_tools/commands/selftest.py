from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, Any

import typer
from rich.progress import track

from flowcomp_tools import console
from flowcomp_tools.errors import Failure
from flowcomp_tools.selftest import cases, hosts
from flowcomp_tools.selftest.replay import DIGITS, Outcome, replay
from flowcomp_tools.toolchain import runtime

_BOOT_CHECK = "from flowcomp.device.selftest import boot_check\nprint(boot_check())"


def command(
    port: Annotated[
        str | None,
        typer.Argument(
            help="A board's console, or tcp://host:port of a serial server. Leave out for this computer."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Replay the standards' worked examples on the firmware's code.

    On a board, metering stops while the examples run, and the firmware restarts afterwards.

    \b
    Examples:
      flowcomp selftest
      flowcomp selftest /dev/ttyACM0
    """
    binary = None if port else runtime.micropython()
    if not port and not binary:
        console.warn("flowcomp: there is no micropython command here, so the examples run on CPython.")
    examples = cases.load()
    with hosts.board(port) if port else hosts.micropython(binary) if binary else hosts.cpython() as run:
        ran_on, unfit = hosts.describe(run), run(_BOOT_CHECK).strip()
        results = replay(examples, run)
        if port and console.err.is_terminal:
            results = iter(track(results, "Replaying", len(examples), console=console.err, transient=True))
        outcomes = list(results)

    rows = list(_summary(outcomes))
    faults = [f"boot check: {unfit}"] if unfit else []
    faults += [f"{one.case.standard} {one.case.id}: {fault}" for one in outcomes for fault in one.faults]
    if as_json:
        console.print_json({"ran_on": ran_on, "passed": not faults, "procedures": rows, "faults": faults})
    else:
        _print(ran_on, rows, faults)
    if faults:
        failed = sum(row["failed"] for row in rows)
        raise Failure(
            f"the self-test failed ({failed} of {len(outcomes)} cases). Do not meter with this build."
        )
    if not as_json:
        console.say(
            f"\nAll {len(outcomes)} cases pass: rounded figures exactly, the rest to {DIGITS} digits or more."
        )


def _summary(outcomes: list[Outcome]) -> Iterator[dict[str, Any]]:
    for (standard, procedure), found in groupby(
        outcomes, lambda one: (one.case.standard, one.case.procedure)
    ):
        group = list(found)
        digits = [int(10 * one.digits) / 10 for one in group if one.digits is not None]
        yield {
            "standard": standard,
            "procedure": procedure,
            "cases": len(group),
            "refusals": sum(bool(one.case.refused) for one in group),
            "failed": sum(bool(one.faults) for one in group),
            "worst_digits": min(digits, default=None),
        }


def _print(ran_on: str, rows: list[dict[str, Any]], faults: list[str]) -> None:
    layout = "{:<13}{:<13}{:>6}{:>10}{:>8}{:>14}"
    console.say(ran_on + "\n")
    console.say(layout.format("Standard", "Procedure", "Cases", "Refusals", "Failed", "Worst digits"))
    for row in rows:
        *counts, digits = row.values()
        console.say(layout.format(*counts, ("-" if row["failed"] else "exact") if digits is None else digits))
    for fault in faults:
        console.say("FAILED " + fault)
