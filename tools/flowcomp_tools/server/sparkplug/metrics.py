"""A device's values and tickets as named readings, each with its quality and its unit."""

import json
import math
from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache
from typing import Any

from flowcomp.settings import alarms
from flowcomp_tools import console
from flowcomp_tools.quantities.labels import UNIT_NAMES, counted
from flowcomp_tools.server.sparkplug.payload import BAD, GOOD, STALE, Reading, Type

Readings = dict[str, Reading]

_TYPES = {bool: Type.BOOLEAN, int: Type.INT64, float: Type.DOUBLE, str: Type.STRING}
_TICKING = ("time", "uptime", "cycles", "longest_cycle_us", "heap_bytes")  # they would change at every poll
_FAULTS = frozenset(alarms.names(alarms.RUN, alarms.FAULTS))
# The live values that come from one sensor. The rest are worked out from several.
_SENSORS = {
    "meter": ("frequency", "iv_rate", "k_factor", "meter_factor"),
    "temperature": ("temperature",),
    "pressure": ("pressure",),
    "sediment_and_water": ("sediment_and_water_percent",),
}
_OF_TICKETS = {
    Type.INT64: ("number", "original", "run"),
    Type.STRING: ("name", "reason", "units", "product", "json"),
    Type.DATETIME: ("opened", "closed", "issued"),
    Type.DOUBLE: ("iv", "gsv", "nsv", "mass", "meter_factor", "ctpl", "temperature", "pressure"),
}


def milliseconds(iso: str) -> int:
    return int(datetime.fromisoformat(iso).timestamp()) * 1000


def _reading(kind: Type, value: Any, quality: int = GOOD, unit: str = "") -> Reading:
    if value is None or (kind is Type.DOUBLE and not math.isfinite(value)):
        return Reading(kind, None, BAD, unit)
    return Reading(kind, value, quality, unit)


def of_device(values: Mapping[str, Any]) -> Readings:
    """From the keys of `flowcomp read --json`. Runs go by number, so that a new name moves no tag."""
    found: Readings = {}
    _add(found, "Site", {key: x for key, x in values["site"].items() if key not in _TICKING})
    for n, run in enumerate(values["runs"], 1):
        _add_metered(found, f"Run {n}", run, run["alarms"])
    for n, station in enumerate(values["stations"], 1):
        members = [run for run in values["runs"] if run["name"] in station["add"] + station["subtract"]]
        _add_metered(found, f"Station {n}", station, {name for run in members for name in run["alarms"]})
    for output in values.get("outputs", ()):
        _add(found, f"Outputs/{output['name']}", output)
    return found


def _add(found: Readings, path: str, value: Any) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            _add(found, f"{path}/{key}", item)
        if "alarms" in value:
            _add(found, f"{path}/in_alarm", bool(value["alarms"]))
    elif isinstance(value, list):
        if value and isinstance(value[0], dict):
            _add(found, path, dict(enumerate(value, 1)))
        else:
            _add(found, path, ",".join(map(str, value)))
    elif type(value) in _TYPES:
        found[path] = _reading(_TYPES[type(value)], value)


def _add_metered(found: Readings, path: str, owner: Mapping[str, Any], raised: Collection[str]) -> None:
    """Totals stay good under a fault, since they are what is billed. `fault_iv` says how much is in doubt."""
    _add(found, path, {key: x for key, x in owner.items() if key not in ("live", "totals")})
    for group in ("live", "totals"):
        for key, value in owner[group].items():
            quality = _quality(key, raised) if raised and group == "live" else GOOD
            kind = Type.INT64 if key.endswith("pulses") and "product" in owner else Type.DOUBLE
            unit = _unit(key, owner["units"], counted(owner))
            found[f"{path}/{group}/{key}"] = _reading(kind, value, quality, unit)


def _quality(key: str, raised: Collection[str]) -> int:
    """A fallback or an override never passes as a measurement."""
    sensor = next((sensor for sensor, keys in _SENSORS.items() if key in keys), None)
    spoiling = _FAULTS
    if sensor == "meter":
        spoiling = frozenset({"meter_failed", "pulse_mismatch", "counter_cleared", "run_error"})
    elif sensor:
        spoiling = frozenset({sensor + "_failed", "override", "run_error"})
    if not spoiling.isdisjoint(raised):
        return BAD
    return STALE if "input_frozen" in raised and sensor != "meter" else GOOD


@cache
def _unit(key: str, units: str, meter_unit: str) -> str:
    if key.endswith("_rate"):
        return _unit(key.removesuffix("_rate"), units, meter_unit) + "/h"
    names = UNIT_NAMES[units]
    endings = names | dict.fromkeys(("gsv", "nsv"), names["volume"]) | {"in_air": names["mass"]}
    endings |= {"iv": meter_unit, "relative_density": "", "density": "kg/m³", "api_gravity": "°API"}
    endings |= {"percent": "%", "frequency": "Hz"}
    return next((unit for ending, unit in endings.items() if key.endswith(ending)), "")


def of_ticket(ticket: Mapping[str, Any] | None) -> Readings:
    """All null where there is no ticket yet. They have no unit, since each run may have its own."""
    given = {}
    if ticket:
        whole = {key: x for key, x in ticket.items() if key != "superseded_by"}  # which may yet change
        given = whole | {key: milliseconds(ticket[key]) for key in _OF_TICKETS[Type.DATETIME]}
        given |= {"original": ticket["original"] or 0, "json": json.dumps(console.finite(whole))}
    return {
        f"Ticket/{key}": _reading(kind, given.get(key)) for kind, keys in _OF_TICKETS.items() for key in keys
    }
