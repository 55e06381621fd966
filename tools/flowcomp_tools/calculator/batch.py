"""`calc --csv`: a row out for every row in."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rich.progress import Progress

from flowcomp.mpms.rounding import fixed
from flowcomp_tools import console
from flowcomp_tools.calculator import correction
from flowcomp_tools.calculator.correction import NUMBERS, UNIT_OF, WORDS
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import csvfile, headings, measures
from flowcomp_tools.files.output import created, is_workbook, table
from flowcomp_tools.quantities import units

_ALIASES = {
    "product": ["commodity"],
    "base": ["base temperature", "base temp"],
    "base_density": headings.BASE_DENSITY,
    "observed_density": headings.OBSERVED_DENSITY,
    "temperature": headings.TEMPERATURE,
    "pressure": headings.PRESSURE,
    "density_temperature": headings.DENSITY_TEMPERATURE,
    "density_pressure": headings.DENSITY_PRESSURE,
    "equilibrium_pressure": headings.EQUILIBRIUM_PRESSURE,
    "volume": ["vol", "gross volume", "observed volume"],
    "alpha60": ["alpha"],
}
_FIGURES = ("rho_base", "api60", "rd60", "rho", "ctl", "cpl", "ctpl")
_RESULTS = (
    "basis",
    *_FIGURES,
    "ctpl_rounded",
    "base_volume",
    "alternate_ctpl",
    "alternate_volume",
    "note",
    "error",
)
_LONG_FILE = 100_000  # bytes


def calculate(
    path: Path,
    options: csvfile.Options,
    given: dict[str, Any],
    output: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """`given` holds the command's options: they stand in for absent columns and empty cells."""
    required = ["product"] if given["product"] is None else []
    optional = [name for name in (*WORDS, *NUMBERS) if name not in required]
    count = bad = 0
    with csvfile.Reader(path, required, optional, options, aliases=_ALIASES) as reader, ExitStack() as opened:
        columns = _Columns(reader, given)
        if as_json:
            stream = opened.enter_context(created(output, path, force))
        else:
            writer = opened.enter_context(table(output, path, force, "results"))
            writer.writerow(["line", *_heading(reader), *_RESULTS])
        advance = opened.enter_context(_progress(reader, not output and sys.stdout.isatty()))
        numbers, workbook = [name for name in reader.columns if name in NUMBERS], is_workbook(output)
        for count, row in enumerate(reader, 1):
            result = columns.result(row)
            if "error" in result:
                bad += 1
                console.warn(f"flowcomp: {result['error']}")
            if as_json:
                print(json.dumps({"line": row.line} | result), file=stream)
            else:
                echo = _echo(row.figures(numbers) if workbook else row.cells, len(reader.header))
                writer.writerow([row.line, *echo, *_cells(result, given["places"])])
            if count % 256 == 0:
                advance()
    if not count:
        raise BadInput(f"{path} has no rows under its header.")
    if bad:
        raise BadInput(f"{bad:,} of {count:,} rows have no result; the output gives each one's error.")


class _Columns:
    """What a file's columns mean, beside the options."""

    def __init__(self, reader: csvfile.Reader, given: dict[str, Any]) -> None:
        for name in WORDS:  # a wrong option is one error, not one a row
            if given[name] is not None:
                units.choice(name, given[name])
        self._reader, self._given = reader, given
        if "base_density" in reader.implied.keys() - reader.chosen and self._has("observed_density"):
            reader.pass_over("base_density", "there is an observed density")
        self._check()
        self._units, self._conversions = units.from_headings(reader, UNIT_OF, given, given["atmosphere_kpa"])
        self._alpha = reader.unit("alpha60", "expansion", "temperature")
        if (unit := measures.find(reader.units.get("volume", ""))) and unit.kind not in ("volume", "rate"):
            reader.unit("volume", "volume")  # results are in the volume's own unit, but it must be one

    def _has(self, name: str) -> bool:
        return name in self._reader.columns or self._given[name] is not None

    def _check(self) -> None:
        reader, has = self._reader, self._has
        # A lab's sheet has no line and no volume, so its one temperature is all that is needed.
        if not has("temperature") and (has("volume") or not has("density_temperature")):
            raise reader.missing("temperature", "Add one, or give --column temperature=HEADER.")
        water = self._given["product"] and units.choice("product", self._given["product"]) == "water"
        if not has("base_density") and not has("observed_density") and not water:
            raise reader.missing(
                "base_density or observed_density",
                "Say which it has, with --column base_density=HEADER or --column observed_density=HEADER.",
            )
        if not has("pressure"):
            unused = (text for text in reader.unused if re.search("(?i)press|psi|[km]pa|\\bbar", text))
            if heading := reader.lookalikes.get("pressure") or next(unused, None):
                raise BadInput(
                    f"{reader.where}: is {heading[:60]!r} the pressure? "
                    "If so, give --column pressure=HEADER; if not, give --pressure."
                )
            console.warn(f"flowcomp: {reader.name} has no pressure column, so every pressure is taken as 0.")

    def result(self, row: csvfile.Row) -> dict[str, Any]:
        try:
            values: dict[str, Any] = self._given | self._units
            for name in self._reader.columns:
                # An empty pressure is more often a lost reading than a zero.
                if row.has(name) or name in ("temperature", "pressure") and values[name] is None:
                    values[name] = row.text(name) if name in WORDS else row.number(name)
            try:
                for name, convert in self._conversions.items():
                    values[name] = convert(values[name]) if row.has(name) else None
                return correction.Correction(self._request(values)).result()
            except (BadInput, ValueError) as error:
                raise row.error(str(error)) from None
        except BadInput as error:
            return {"error": str(error)}

    def _request(self, values: dict[str, Any]) -> correction.Request:
        for name, unit in self._units.items():
            if (used := units.choice(name, values[name])) != unit:
                raise BadInput(f"a heading's {name.replace('_', ' ')} is {unit}, but this row's is {used}.")
        if not self._has("temperature"):
            values["temperature"] = values["density_temperature"]
        if values["observed_density"] is None and self._has("observed_density"):
            values["hydrometer"] = None  # a sheet may have both kinds of row
        asked = correction.request(values)
        if self._alpha and asked.alpha60 is not None:
            per = "1/" + (self._alpha.usual or self._alpha.name)[-1]
            asked.alpha60 = measures.converter(per, "1/" + asked.temperature_unit)(asked.alpha60)
        if "base_density" in self._reader.implied and asked.base_density is not None and asked.base != "60F":
            raise BadInput(
                f"{self._reader.heading('base_density')} is at 60 °F, but the base is {asked.base}. "
                "Give --base 60F, or name the column base_density if it is at that base."
            )
        return asked


def _heading(reader: csvfile.Reader) -> list[str]:
    """A row of units is not copied, so its units join their headings."""
    under = reader.units_row
    return [f"{cell} ({under[n]})" if n in under else cell for n, cell in enumerate(reader.header)]


def _echo(cells: list[str], width: int) -> list[str]:
    """A ragged row keeps all its text, and the results stay in their columns."""
    if len(cells) > width:
        return [*cells[: width - 1], ",".join(cells[width - 1 :])]
    return cells + [""] * (width - len(cells))


def _cells(result: dict[str, Any], places: int) -> list[str]:
    if "error" in result:
        return [""] * (len(_RESULTS) - 1) + [result["error"]]
    alternate = result.get("alternate", {})
    figures = [(result[name], 8 if name.startswith(("c", "rd")) else 5) for name in _FIGURES]
    figures += [(result["ctpl_rounded"], places), (result["base_volume"], 3)]
    figures += [(alternate.get("ctpl_rounded"), places), (alternate.get("volume"), 3)]
    basis = "{product} at {base} from {density_unit} {temperature_unit} {pressure_unit}".format(**result)
    return [
        basis + " by the 1980 tables" * (result["edition"] == "1980"),
        *("" if x is None else csvfile.Figure(fixed(x, n)) for x, n in figures),
        "; ".join(result["notes"]),
        "",
    ]


@contextmanager
def _progress(reader: csvfile.Reader, on_terminal: bool) -> Iterator[Callable[[], None]]:
    shown = (reader.bytes_total or 0) > _LONG_FILE and console.err.is_terminal and not on_terminal
    with Progress(console=console.err, transient=True, redirect_stdout=False, disable=not shown) as bar:
        task = bar.add_task("Calculating", total=reader.bytes_total)
        yield lambda: bar.update(task, completed=reader.bytes_read) if shown else None
