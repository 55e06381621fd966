"""A ticket against its cycles' own sums: the second line of defence for a quantity."""

import math

from flowcomp.metering import ticket as tickets
from flowcomp.metering.totals import MICRO, MILLI
from flowcomp.settings import run
from flowcomp_tools.quantities.labels import UNIT_NAMES
from flowcomp_tools.records.chain import Record

# Tickets of format 1 hold no tolerance of their own.
_DEFAULT_PERCENT = next(s.default for s in run.SETTINGS if s.key == "ticket.tolerance_percent")
_FINEST = {"ctpl": 10, "meter_factor": 10, "ccf": 10, "volume": 6, "mass": 3, "density": 6}
_FINEST |= {"temperature": 6, "temperature_step": 1, "pressure": 6}


def tolerance_percent(record: Record) -> float:
    return float(f"{record.get('tolerance_percent', _DEFAULT_PERCENT):.7g}")  # it is stored in 32 bits


def notes(record: Record) -> list[str]:
    """One for GSV and one for mass, if it is further from the sum than rounding and the tolerance allow."""
    try:
        fine = tickets.calculate(record | {"places": record["places"] | _FINEST, "density_unit": "kg/m3"})
    except (ValueError, ArithmeticError):  # `verify` names a ticket that cannot be calculated
        return []
    tolerance = tolerance_percent(record)
    share = tolerance / 100 + 10.0 ** -record["places"]["ctpl"]  # the cycles round their CTPL too
    found, revised = [], ", as revised," * bool(record["original"])
    for key, label, kind, counts in (("gsv", "GSV", "volume", MICRO), ("mass", "mass", "mass", MILLI)):
        billed, summed = record["result"][key], (record["closing"][key] - record["opening"][key]) / counts
        finest = (
            fine["mass"] * MILLI if record.get("mass_meter") else fine["gsv"] * MICRO
        )  # in its last digit
        rounding = abs(billed - fine[key]) + 2 / counts + (abs(billed) / finest if finest else 0)
        if math.isfinite(billed) and abs(billed - summed) > rounding + share * summed:
            unit, places = UNIT_NAMES[record["units"]][kind], record["places"][kind]
            side = "over" if billed > summed else "under"
            by = f"{100 * abs(billed / summed - 1):.2f} % {side}" if summed else side
            found.append(
                f"its {label} of {billed:,.{places}f} {unit}{revised} is {by} "
                f"the cycles' own sum of {summed:,.{places}f} {unit}; the tolerance is {tolerance:g} %"
            )
    return found
