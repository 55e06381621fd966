from pathlib import Path
from typing import Annotated

import typer

from flowcomp_tools.console import warn
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.output import ForceFlag, created, table
from flowcomp_tools.records import archive, chain, exporting
from flowcomp_tools.records.selection import RunFlag, Selection, SinceFlag, UntilFlag
from flowcomp_tools.records.verifying import counted


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `flowcomp collect`.")],
    kind: Annotated[exporting.Kind, typer.Argument(case_sensitive=False, help="Which records.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here; *.xlsx is a workbook.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="JSON, not CSV; also for an output *.json.")
    ] = False,
    run: RunFlag = None,
    since: SinceFlag = None,
    until: UntilFlag = None,
    force: ForceFlag = False,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="A station's hours or days, in place of the runs'.")
    ] = None,
) -> None:
    """Write collected records as CSV, .xlsx or JSON. Spoiled ones are named and left out, with exit code 1.

    Example: flowcomp export lact.sqlite daily --since 2026-03-01 --until 2026-03-31 -o march.csv
    """
    if None not in (run, station):
        raise BadInput("give --run or --station, not both")
    with archive.opened(file) as records:
        selection = Selection(records.settings(), run, since, until)
        if station is None:
            rows, findings = exporting.rows(records, kind, selection)
        else:
            rows, findings = exporting.station_rows(records, kind, station)
    chosen = selection.of(rows)
    as_json = as_json or bool(output and output.suffix.lower() == ".json")
    if as_json:
        with created(output, file, force) as stream:
            exporting.write_json(stream, kind, chosen)
    else:
        with table(output, file, force, kind) as writer:
            exporting.write_table(writer, kind, chosen, station is not None)
    if output or not chosen:
        warn(counted(len(chosen), "row") + (f" in {output}" if output else ""))
    chain.complain(findings)
