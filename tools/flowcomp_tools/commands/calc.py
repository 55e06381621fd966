from pathlib import Path
from typing import Annotated, Any

import typer

from flowcomp.mpms.liquids import PRODUCTS
from flowcomp_tools import console
from flowcomp_tools.calculator import batch, correction, report
from flowcomp_tools.console import JsonFlag
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files.measures import ATMOSPHERE_KPA
from flowcomp_tools.files.options import ColumnFlag, DecimalFlag, EncodingFlag, Options, SheetFlag, UnitFlag
from flowcomp_tools.files.output import ForceFlag
from flowcomp_tools.quantities.units import DensityUnit, TemperatureUnit


def _number(text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar="NUMBER", help=text)


def command(
    context: typer.Context,
    product: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(PRODUCTS) + ".")] = None,
    edition: Annotated[
        str | None, typer.Option(metavar="2004|1980", help="Of the tables for crude, refined and lube.")
    ] = None,
    base_density: Annotated[float | None, _number("The density at the base.")] = None,
    observed_density: Annotated[float | None, _number("Or the density as observed.")] = None,
    hydrometer: Annotated[
        bool, typer.Option("--hydrometer", help="That is a glass hydrometer's reading: correct it.")
    ] = False,
    temperature: Annotated[float | None, _number("Of the volume, and of an observed density.")] = None,
    pressure: Annotated[float | None, _number("Likewise. Default 0.")] = None,
    volume: Annotated[float | None, _number("To correct to the base, in any unit.")] = None,
    units: Annotated[
        str | None,
        typer.Option(
            metavar="usc|metric", help="usc (default) is api, F, psig, 60F; metric is kg/m3, C, kPa, 15C."
        ),
    ] = None,
    base: Annotated[str | None, typer.Option(metavar="60F|15C|20C", help="The base temperature.")] = None,
    density_unit: DensityUnit = None,
    temperature_unit: TemperatureUnit = None,
    pressure_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of every pressure: psig, kPa, bar, MPa, psia, bara...")
    ] = None,
    atmosphere_kpa: Annotated[
        float, typer.Option(min=50, max=120, help="Taken from an absolute pressure.")
    ] = ATMOSPHERE_KPA,
    density_temperature: Annotated[
        float | None,
        _number("If the density was observed elsewhere.", "--density-temperature", "--observed-temperature"),
    ] = None,
    density_pressure: Annotated[float | None, _number("Likewise. Default 0.")] = None,
    to_temperature: Annotated[float | None, _number("Also give the density and volume here.")] = None,
    to_pressure: Annotated[float | None, _number("Likewise. Default 0.")] = None,
    equilibrium_pressure: Annotated[float | None, _number("Default 0, or TP-15's for ngl.")] = None,
    alpha60: Annotated[float | None, _number("For special: expansion per degree, such as 0.00057.")] = None,
    places: Annotated[int, typer.Option(min=1, max=8, help="Decimal places of CTPL.")] = 5,
    explain: Annotated[bool, typer.Option("--explain", help="Print every step with its clause.")] = False,
    as_json: JsonFlag = False,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Calculate each row of a CSV or .xlsx, headed like the options."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where --csv writes: CSV, or *.xlsx."),
    ] = None,
    force: ForceFlag = False,
    encoding: EncodingFlag = None,
    decimal: DecimalFlag = None,
    column: ColumnFlag = None,
    unit: UnitFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Correct a density and a volume to base conditions, with the firmware's own code.

    \b
    Examples:
      flowcomp calc --product crude --base-density 35 --temperature 80 --pressure 100 --volume 1000
      flowcomp calc --product refined --units metric --observed-density 823.7 --temperature 26.8 --explain
      flowcomp calc --product refined --edition 1980 --observed-density 40.5 --temperature 83 --hydrometer
      flowcomp calc --csv samples.csv --output results.csv
    """
    given = {
        name: context.params[name]
        for name in (*correction.WORDS, *correction.NUMBERS, "places", "atmosphere_kpa")
    } | {"hydrometer": hydrometer or None}
    if csv:
        if explain:
            raise BadInput("--explain is for one calculation. Give that row's values as options.")
        options = Options(encoding, decimal, None, column or (), unit or (), sheet)
        batch.calculate(csv, options, given, output, force, as_json)
        return
    if output or column or unit or sheet:
        raise BadInput("--output needs --csv, and so do --column, --unit and --sheet.")
    done = correction.Correction(correction.request(given))
    if as_json:
        console.print_json(done.result() | ({"steps": report.step_records(done)} if explain else {}))
    else:
        console.say("\n".join([*(report.explanation(done) if explain else ()), *report.summary(done)]))
