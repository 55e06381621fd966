from pathlib import Path
from typing import Annotated

import typer

from flowcomp.mpms import oil, procedures, regression
from flowcomp.mpms.errors import OutOfRange, check
from flowcomp.mpms.rounding import fixed, half_even
from flowcomp.mpms.units import alpha_f_to_c
from flowcomp_tools import console
from flowcomp_tools.console import JsonFlag
from flowcomp_tools.errors import BadInput, Failure
from flowcomp_tools.files import csvfile, headings, measures
from flowcomp_tools.files.options import ColumnFlag, DecimalFlag, EncodingFlag, Options, SheetFlag, UnitFlag
from flowcomp_tools.quantities import units
from flowcomp_tools.quantities.units import DensityUnit, TemperatureUnit

_UNIT_OF = {"temperature": "temperature_unit", "density": "density_unit"}
_ALIASES = {
    "temperature": ["t", *headings.TEMPERATURE, *headings.DENSITY_TEMPERATURE],
    "density": ["rho", "observed density", "api gravity (api)", "api (api)", *headings.OBSERVED_DENSITY],
}
_MAX_POINTS = 100_000


def command(
    file: Annotated[Path, typer.Argument(help="A CSV or .xlsx with the columns temperature and density.")],
    temperature_unit: TemperatureUnit = None,
    density_unit: DensityUnit = None,
    as_json: JsonFlag = False,
    encoding: EncodingFlag = None,
    decimal: DecimalFlag = None,
    column: ColumnFlag = None,
    unit: UnitFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Find a special liquid's alpha60 from ten or more measured densities (MPMS 11.1.5.2).

    A heading can give the unit, as in "Temperature (°C)". Densities are in kg/m3 unless told otherwise.

    \b
    Example:
      flowcomp fit-alpha densities.csv --temperature-unit C
    """
    given = {"temperature_unit": temperature_unit, "density_unit": density_unit}
    points = _read(file, Options(encoding, decimal, None, column or (), unit or (), sheet), given)
    try:
        alpha60, rho60 = regression.fit_alpha(list(points.values()))
    except OutOfRange as error:
        raise BadInput(f"{file}: {error}") from None
    try:
        liquid = oil.special(alpha60)
        residuals = {line: rho - rho60 * liquid.ctl(rho60, t) for line, (t, rho) in points.items()}
    except OutOfRange as error:
        raise Failure(f"{file}: MPMS 11.1 does not cover this liquid: {error}. Check the units.") from None
    if not min(points.values())[0] <= 60.0 <= max(points.values())[0]:
        console.warn("flowcomp: the temperatures do not span 60 °F (15.56 °C), as 11.1.5.2 advises.")

    worst = max(residuals, key=lambda line: abs(residuals[line]))
    per_f, per_c = half_even(alpha60, 7), half_even(alpha_f_to_c(alpha60), 7, 2)
    if as_json:
        rounded = {
            "alpha60_rounded": per_f,
            "alpha60_per_c_rounded": per_c,
            "rho60_rounded": half_even(rho60, 1),
        }
        fit = {"points": len(points), "worst_residual": residuals[worst], "worst_line": worst}
        console.print_json({"alpha60": alpha60, "rho60": rho60} | rounded | fit)
    else:
        console.say(f"alpha60           {fixed(per_f, 7)} per °F, {fixed(per_c, 7)} per °C")
        console.say(f"Density at 60 °F  {fixed(rho60, 1)} kg/m³")
        console.say(
            f"Worst residual    {fixed(residuals[worst], 3)} kg/m³, on line {worst}, of {len(points)} points"
        )


def _read(file: Path, options: Options, given: dict[str, str | None]) -> dict[int, tuple[float, float]]:
    """Each line's °F and kg/m³."""
    points = {}
    with csvfile.Reader(file, _UNIT_OF, (), options, aliases=_ALIASES) as reader:
        unit = {name: units.choice(name, text) for name, text in given.items() if text}
        unit = {"density_unit": "kg/m3"} | unit | units.from_headings(reader, _UNIT_OF, given)[0]
        if "temperature_unit" not in unit:
            raise BadInput(f"{file}: are the temperatures in F or C? Say so with --temperature-unit.")
        to_t, to_rho = (measures.converter(unit[name], units.usual(unit[name])) for name in _UNIT_OF.values())
        unit = {name: units.usual(spelt) for name, spelt in unit.items()}
        for row in reader:
            try:
                t = units.to_f(to_t(row.number("temperature")), unit["temperature_unit"])
                rho = procedures.to_density(to_rho(row.number("density")), unit["density_unit"])
                check("temperature", t, -58.0, 302.0, "°F")
                check("density", rho, 200.0, 30000.0, "kg/m³")  # lower is °API or a relative density
            except OutOfRange as error:
                raise row.error(units.refusal(error, **unit) + ". Check it, and its unit.") from None
            points[row.line] = t, rho
            if len(points) > _MAX_POINTS:
                raise row.error(f"more than the limit of {_MAX_POINTS:,} measurements.")
    return points
