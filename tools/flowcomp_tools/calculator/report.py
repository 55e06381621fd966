"""A correction as it is shown."""

from collections.abc import Iterator
from typing import Any

from flowcomp.mpms.rounding import fixed
from flowcomp.mpms.tables import INCREMENTS
from flowcomp_tools.calculator.correction import Correction
from flowcomp_tools.quantities.units import LABELS


def _line(label: str, value: str) -> str:
    return f"  {label:<16}{value}".rstrip()


def _density(value: float, unit: str) -> str:
    return f"{fixed(value, INCREMENTS[unit][0])} {LABELS[unit]}"


def summary(correction: Correction) -> Iterator[str]:
    """Rounded as 11.1.5.4 says."""
    asked, result = correction.asked, correction.result()
    yield f"{asked.product}, by {correction.source or 'MPMS ' + result['procedure']}"
    for title, key, t, p in (
        ("Density observed at", "observed", asked.density_temperature, asked.density_pressure),
        ("At", "", asked.temperature, asked.pressure),
        ("At the alternate", "alternate", asked.to_temperature, asked.to_pressure),
    ):
        if t is not None:
            yield f"{title} {t:.10g} {LABELS[asked.temperature_unit]} and {p:.10g} {asked.pressure_unit}"
            yield from _state(correction, result.get(key, result), None if key else asked.volume)
    yield f"At the base, {LABELS[asked.base]}"
    shown = [_density(result["base_density"], asked.density_unit)]
    shown += [_density(result["rho_base"], "kg/m3")] * (asked.density_unit != "kg/m3")
    yield _line("Density", ", ".join(shown))
    if asked.volume is not None:
        yield _line("Volume", fixed(result["base_volume"], 3))
    yield from (f"Note: {note}." for note in result["notes"])


def _state(correction: Correction, state: dict[str, Any], volume: float | None) -> Iterator[str]:
    asked = correction.asked
    per = asked.pressure_unit.removesuffix("g")
    yield _line("Density", _density(state["density"], asked.density_unit))
    yield _line("CTL", fixed(state["ctl"], 4 if asked.edition == "1980" else asked.places))
    yield _line("Fp", f"{fixed(state['fp'], INCREMENTS['fp/' + per][0])} x 1e-5 per {per}")
    yield _line("CPL", fixed(state["cpl"], asked.places))
    yield _line("CTPL", fixed(state["ctpl_rounded"], asked.places))
    if (volume := state.get("volume", volume)) is not None:
        yield _line("Volume", fixed(volume, 3))


def explanation(correction: Correction) -> Iterator[str]:
    """Twelve decimals, as the standard's examples have."""
    for title, steps in correction.steps():
        yield title
        for clause, name, value, unit in steps:
            if name.startswith("rho60("):
                yield ""
            yield f"  {clause:<17}{name:<27}{value + 0.0:>22.12f} {unit}".rstrip()
        yield ""


def step_records(correction: Correction) -> list[dict[str, Any]]:
    """The same steps for a script."""
    keys = ("stage", "clause", "name", "value", "unit")
    return [
        dict(zip(keys, (title, *step), strict=True)) for title, steps in correction.steps() for step in steps
    ]
