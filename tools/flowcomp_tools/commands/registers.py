from typing import Annotated

import typer

from flowcomp.settings.config import MAX_RUNS
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import csvfile
from flowcomp_tools.files.output import standard_output
from flowcomp_tools.manual import register_map


def command(
    settings: Annotated[bool, typer.Option("--settings", help="List the keys of a site file.")] = False,
    enron: Annotated[bool, typer.Option("--enron", help="List the Enron dialect's ranges.")] = False,
    runs: Annotated[int, typer.Option(min=1, max=MAX_RUNS, help="How many meter runs to list.")] = 1,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Print the Modbus map. Addresses count from 0, as on the wire.

    Example: flowcomp registers --runs 2 --csv
    """
    if settings and enron:
        raise BadInput("give --settings or --enron, not both")
    if settings:
        rows = [key._asdict() for n in range(runs + 1) for key in register_map.keys(n)]
    else:
        rows = [
            entry._asdict() for entry in (register_map.enron_map if enron else register_map.standard)(runs)
        ]
    if csv:
        csvfile.writer(standard_output()).writerows([list(rows[0]), *(row.values() for row in rows)])
        return
    if settings:  # the rest would not fit a terminal
        for row in rows:
            row["description"] += f" ({row.pop('values')})"
            del row["float32_address"], row["size"], row["type"]
    lines = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    say("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))
