from pathlib import Path
from typing import Annotated

import typer
from rich.progress import Progress

from flowcomp_tools import site
from flowcomp_tools.client import snapshot
from flowcomp_tools.console import JsonFlag, err, out, print_json, say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.options import (
    ColumnFlag,
    DateOrderFlag,
    DecimalFlag,
    EncodingFlag,
    Options,
    SheetFlag,
    UnitFlag,
)
from flowcomp_tools.simulation.replay import replay


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site's settings.")],
    signals: Annotated[
        Path, typer.Argument(metavar="SIGNALS.csv", help="CSV or .xlsx: a time and each input.")
    ],
    as_json: JsonFlag = False,
    counter_bits: Annotated[int, typer.Option(min=2, max=53, help="The width at which counts wrap.")] = 32,
    encoding: EncodingFlag = None,
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    column: ColumnFlag = None,
    unit: UnitFlag = None,
    sheet: SheetFlag = None,
    interval: Annotated[
        float | None,
        typer.Option(min=0.001, max=86400, metavar="SECONDS", help="The rows' spacing, if times are coarse."),
    ] = None,
) -> None:
    """Run raw signals or a historian's export through the firmware's cycle, and print the result.

    Example: flowcomp replay examples/lact.toml examples/lact_signals.csv --json
    """
    if interval != interval:
        raise BadInput("--interval is not a number of seconds.")
    settings = site.load(site_file, "desktop")
    with Progress(console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task("Replaying", total=None)
        options = Options(encoding, decimal, date_order, column or (), unit or (), sheet)
        result = replay(
            settings,
            signals,
            options,
            counter_bits,
            lambda at, size: bar.update(task, completed=at, total=size),
            interval,
        )
    if as_json:
        print_json(result)
        return
    runs = map(snapshot.with_gravities, result["runs"], settings.runs)
    out.print(snapshot.render({"runs": runs}))
    for run in result["runs"]:
        if run["alarms_seen"]:
            say(f"Alarms of {run['name']} during the recording: {', '.join(run['alarms_seen'])}")
