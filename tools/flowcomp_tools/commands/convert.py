from typing import Annotated

import typer

from flowcomp.mpms import liquids, units, weights
from flowcomp.mpms.rounding import fixed, half_even
from flowcomp_tools import console
from flowcomp_tools.calculator import survey
from flowcomp_tools.console import JsonFlag
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.units import choice

_UNITS = {unit.lower(): unit for unit in weights.PLACES} | {"m³": "m3"}
_MAX_QUANTITY = 1e15


def command(
    quantity: Annotated[float | None, typer.Argument(help="Leave out to list every factor.")] = None,
    unit: Annotated[
        str, typer.Argument(help="gal or bbl at 60 °F; lb, ST, LT or MT; m3 or L with --rho15.")
    ] = "",
    to: Annotated[str, typer.Argument(help="The same, or L or m3 at 15 °C.")] = "",
    rd60: Annotated[float | None, typer.Option(help="Relative density at 60 °F.")] = None,
    api60: Annotated[float | None, typer.Option(help="Or API gravity at 60 °F.")] = None,
    rho60: Annotated[float | None, typer.Option(help="Or kg/m³ at 60 °F.")] = None,
    rho15: Annotated[float | None, typer.Option(help="Or kg/m³ at 15 °C, to weigh m3 or L.")] = None,
    temperature: Annotated[
        float | None, typer.Option(help="With that: the volume's, in °C. Default 15.")
    ] = None,
    edition: Annotated[str | None, typer.Option(metavar="2004|1980", help="Of its table 54.")] = None,
    air: Annotated[bool, typer.Option("--air", help="Weights are in air, not in vacuo.")] = False,
    product: Annotated[str | None, typer.Option(help="For 15 °C: the product, as in calc.")] = None,
    vcf59: Annotated[float | None, typer.Option(help="Or its CTL from 60 °F to 59 °F.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Convert between volume and weight by MPMS 11.5.2, or weigh a metric volume as surveyors do.

    \b
    Examples:
      flowcomp convert 361901 bbl MT --rd60 0.74431 --air
      flowcomp convert 361901 bbl m3 --api60 58.6 --product refined
      flowcomp convert --rd60 0.74431
      flowcomp convert 161.68 m3 MT --rho15 990.3 --temperature 34 --product refined --air
    """
    if rho15 is not None:
        if any(value is not None for value in (rd60, api60, rho60, vcf59)):
            raise BadInput("--rho15 takes the place of --rd60, --api60, --rho60 and --vcf59.")
        unit, to = (_UNITS.get(name.lower(), name) for name in (unit, to))
        weighed = survey.weigh(quantity, unit, to, rho15, temperature, product, edition, air)
        console.print_json(weighed) if as_json else console.say("\n".join(survey.lines(weighed)))
        return
    if temperature is not None or edition is not None or _UNITS.get(unit.lower()) in ("m3", "L"):
        raise BadInput("to weigh m3 or L, or to use --temperature or --edition, give the density as --rho15.")
    try:
        rd60 = _relative_density(rd60, api60, rho60)
        if product is not None:
            vcf59 = _vcf59(product, rd60, vcf59)
        if quantity is None:
            result, lines = _every_factor(rd60, vcf59, air)
        else:
            result, lines = _conversion(quantity, unit, to, rd60, vcf59, air)
    except ValueError as error:
        raise BadInput(str(error)) from None
    if as_json:
        console.print_json({"rd60": rd60, "vcf59": vcf59, "air": air} | result)
    else:
        console.say("\n".join(lines))


def _relative_density(rd60: float | None, api60: float | None, rho60: float | None) -> float:
    found = [] if rd60 is None else [rd60]
    found += [] if api60 is None else [units.density_to_rd(units.api_to_density(api60))]
    found += [] if rho60 is None else [units.density_to_rd(rho60)]
    if len(found) != 1:
        raise BadInput("give one of --rd60, --api60 and --rho60.")
    return found[0]


def _vcf59(product: str, rd60: float, given: float | None) -> float:
    product = choice("product", product)
    if given is not None or product == "special":
        raise BadInput("give --product or --vcf59, not both. The product special needs --vcf59 alone.")
    return half_even(
        liquids.base_ctl(liquids.named(product, base_f=59.0), units.rd_to_density(rd60), 59.0), 5
    )


def _factor(clause: str, rd60: float, vcf59: float | None, air: bool) -> tuple[float, str]:
    source, target, per, _, places = weights.CONVERSIONS[clause]
    factor = weights.factor(clause, rd60, vcf59, air)
    basis = "" if clause in ("4.19", "4.20") else " in air" if air else " in vacuo"
    return factor, f"{fixed(factor, places)} {target} per {f'{per} ' * (per != 1)}{source}{basis}"


def _conversion(
    quantity: float, unit: str, to: str, rd60: float, vcf59: float | None, air: bool
) -> tuple[dict[str, object], list[str]]:
    if not abs(quantity) <= _MAX_QUANTITY:
        raise BadInput(f"the quantity {quantity:g} is not a number up to the limit of {_MAX_QUANTITY:g}.")
    if unit.lower() not in _UNITS or to.lower() not in _UNITS:
        raise BadInput(f"follow the quantity with two of {', '.join(weights.PLACES)}, as in: 1000 bbl MT")
    unit, to = _UNITS[unit.lower()], _UNITS[to.lower()]
    try:
        clause = weights.clause_for(unit, to)
    except ValueError as error:
        raise BadInput(f"{error}. Leave out the quantity and units to see those it has.") from None
    if to in ("L", "m3") and vcf59 is None:
        raise BadInput(f"{to} are at 15 °C, so give --product or --vcf59.")
    factor, shown = _factor(clause, rd60, vcf59, air)
    converted = weights.convert(clause, quantity, rd60, vcf59, air, unit)
    lines = [f"{fixed(converted, weights.PLACES[to])} {to}", f"MPMS 11.5.2, {clause}: {shown}"]
    return {"clause": clause, "factor": factor, "quantity": converted, "unit": to}, lines


def _every_factor(rd60: float, vcf59: float | None, air: bool) -> tuple[dict[str, object], list[str]]:
    found = {"4.1": (weights.api_gravity(rd60), "°API"), "4.2": (weights.density60(rd60), "kg/m³ at 60 °F")}
    if vcf59 is not None:
        found["4.3"] = weights.density15(rd60, vcf59), "kg/m³ at 15 °C"
    found = {clause: (value, f"{fixed(value, 2)} {unit}") for clause, (value, unit) in found.items()}
    for clause, (_, target, *_) in weights.CONVERSIONS.items():
        if vcf59 is not None or target not in ("L", "m3"):
            found[clause] = _factor(clause, rd60, vcf59, air)
    lines = [f"{clause:<6}{shown}" for clause, (_, shown) in found.items()]
    lines += ["For those at 15 °C, give --product or --vcf59."] * (vcf59 is None)
    return {"factors": {clause: value for clause, (value, _) in found.items()}}, lines
