"""flowcomp prove: a meter factor, from a live proving or from recorded runs."""

import re
from pathlib import Path
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.errors import BadInput
from flowcomp_tools.proving import live, recorded
from flowcomp_tools.records import proving_printing


@link.flags
def command(
    way: link.Link | None = None,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="The run, by name or number.")] = None,
    accept: Annotated[bool, typer.Option("--accept", help="Put the factor into use if it passes.")] = False,
    report: Annotated[
        str | None, typer.Option(metavar="NUMBER|last", help="Print a stored report, and start nothing.")
    ] = None,
    abort: Annotated[bool, typer.Option("--abort", help="Abort the proving that is under way.")] = False,
    file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="In place of PORT: recorded runs, in TOML.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Prove a meter and print the report. A rejected or aborted proving prints it too, and exits with 1.

    A new factor is used only once it is accepted: by --accept, by your answer at a terminal, or later by
    --report last --accept.

    Example: flowcomp prove /dev/ttyUSB0 --accept

    Example: flowcomp prove --from examples/proving.toml
    """
    if file is not None:
        if way or accept or abort or run is not None or report is not None:
            raise BadInput("--from FILE takes only --json: a PORT and the other flags are for a live proving")
        proving_printing.show(recorded.calculate(file), as_json)
    elif way is None:
        raise BadInput("give a PORT, or --from FILE for a TOML file of recorded runs")
    elif abort:
        if accept or report is not None:
            raise BadInput("give --abort without --accept and --report")
        live.abort(way)
    else:
        if report is not None and (run is not None or not re.fullmatch("last|[0-9]{1,10}", report)):
            raise BadInput("--report takes a report's number or the word last, and no --run")
        number = live.prove(way, run) if report is None else None if report == "last" else int(report)
        with live.connect(way) as device:
            shown = live.report(device, live.latest(device) if number is None else number)
        if not (accept and shown["accepted"] and not shown["aborted"]):
            proving_printing.show(shown, as_json)
            live.settle(way, shown, accept)
            return
        try:  # first, so that the report says truly whether its factor is in use
            live.settle(way, shown, accept)
            with live.connect(way) as device:
                shown = live.report(device, shown["number"])
        finally:
            proving_printing.show(shown, as_json)
