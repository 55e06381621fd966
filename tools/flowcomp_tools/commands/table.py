from pathlib import Path
from typing import Annotated

import typer

from flowcomp.mpms.tables import Table
from flowcomp_tools import console
from flowcomp_tools.calculator import grid
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import csvfile
from flowcomp_tools.files.output import ForceFlag
from flowcomp_tools.files.output import table as written

_RANGE = "FROM:TO:STEP"


def command(
    name: Annotated[str, typer.Argument(help="5A to 60E, 11.2.1 or 11.2.1M.")],
    density: Annotated[
        str | None,
        typer.Option("--density", "--alpha60", metavar=_RANGE, help="The columns; alpha60 in the C tables."),
    ] = None,
    temperature: Annotated[str | None, typer.Option(metavar=_RANGE, help="The rows.")] = None,
    edition: Annotated[
        str, typer.Option(metavar="2004|1980", help="1980 has the A, B and D tables.")
    ] = "2004",
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write CSV here, or *.xlsx.")
    ] = None,
    force: ForceFlag = False,
) -> None:
    """Print part of a petroleum measurement table, in the table's own units.

    A range may be one value. Without a step it takes the table's finest.

    \b
    Examples:
      flowcomp table 54B --density 830:850:5 --temperature 10:30:2.5
      flowcomp table 6C --alpha60 0.00047 --temperature 90:91 --csv
    """
    try:
        table = Table(name, edition)
    except ValueError as error:
        raise BadInput(str(error)) from None
    xs = grid.axis(table, table.x_unit, "--alpha60" if table.product == "special" else "--density", density)
    rows = grid.rows(table, xs, grid.axis(table, table.t_unit, "--temperature", temperature))
    if csv or output:
        with written(output, None, force, table.name) as writer:
            writer.writerow([rows[0][0], *map(csvfile.Figure, rows[0][1:])])
            writer.writerows([cell and csvfile.Figure(cell) for cell in row] for row in rows[1:])
        return
    console.say(grid.title(table) + "\n")
    width = max(len(cell) for row in rows for cell in row)
    for row in rows:
        print("  ".join((cell or "-").rjust(width) for cell in row))
