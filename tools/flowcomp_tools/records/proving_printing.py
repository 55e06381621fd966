"""A proving report as text, for a terminal or for paper. Runs stand side by side, as on a field report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from flowcomp.mpms.rounding import fixed
from flowcomp.proving.corrections import PULSE_PLACES
from flowcomp.proving.mass import DENSITY_PLACES
from flowcomp_tools import console
from flowcomp_tools.errors import Failure
from flowcomp_tools.quantities import densities, labels
from flowcomp_tools.quantities.labels import UNIT_NAMES, counted
from flowcomp_tools.records import calibrations
from flowcomp_tools.records.printing import grouped

Values = Mapping[str, Any]

_RUNS_ACROSS = 5
_LABEL = 25
_CELL = 11
_VOLUME_DIGITS = 7
_DENSITY_LABELS = {
    "kg/m3": "Base density, kg/m³",
    "api": "Gravity at 60 °F, °API",
    "rd": "Rel. density at 60 °F",
}
_PROVERS = {
    "pipe": "unidirectional pipe",
    "bidirectional": "bidirectional pipe",
    "small_volume": "small-volume",
    "tank": "tank",
    "master_meter": "master meter",
}
# Key, label and kind of figure. A line that no run has is left out.
_LINES = (
    ("pulses", "Pulses", "pulses"),
    ("interpolated", "Interpolated", "flag"),
    ("passes", "Passes or round trips", "count"),
    ("master_pulses", "Master pulses", "pulses"),
    ("flow_rate", "Flow rate, {counted}/h", "rate"),
    ("base_density", "{density}", "density"),
    ("upper_scale", "Upper scale, {volume}", "volume"),
    ("lower_scale", "Lower scale, {volume}", "volume"),
    ("prover_temperature", "Prover temperature, {temperature}", "temperature"),
    ("detector_temperature", "Detector temperature, {temperature}", "temperature"),
    ("prover_pressure", "Prover pressure, {pressure}", "pressure"),
    ("pe_prover", "Prover equilibrium, {pressure}", "pressure"),
    ("cts_prover", "CTSp", "factor"),
    ("cps_prover", "CPSp", "factor"),
    ("ctl_prover", "CTLp", "factor"),
    ("cpl_prover", "CPLp", "factor"),
    ("ccf_prover", "CCFp", "factor"),
    ("gsv_prover", "GSVp, {volume}", "volume"),
    ("volume_prover", "Prover volume, {volume}", "volume"),
    ("prover_density", "Prover density, kg/m³", "flowing_density"),
    ("mass_prover", "Prover mass, {mass}", "volume"),
    ("meter_temperature", "Meter temperature, {temperature}", "temperature"),
    ("meter_pressure", "Meter pressure, {pressure}", "pressure"),
    ("pe_meter", "Meter equilibrium, {pressure}", "pressure"),
    ("indicated_volume", "IVm, {volume}", "volume"),
    ("ctl_meter", "CTLm", "factor"),
    ("cpl_meter", "CPLm", "factor"),
    ("ccf_meter", "CCFm", "factor"),
    ("isv_meter", "ISVm, {volume}", "volume"),
    ("indicated_mass", "Indicated mass, {mass}", "volume"),
    ("pressure_correction", "Pressure correction", "factor"),
    ("mass_meter", "Meter mass, {mass}", "volume"),
    ("meter_factor", "Meter factor", "factor"),
)


def show(report: Values, as_json: bool = False) -> None:
    """Print the report. If it did not pass, then raise Failure with the reasons."""
    if as_json:
        console.print_json(report)
    else:
        console.say(text(report))
    if report.get("aborted"):
        raise Failure(f"the proving was aborted: {_abort(report)}")
    if not report["accepted"]:
        raise Failure("the proving is rejected: " + "; ".join(f["message"] for f in report["failures"]))


def result(proving: Values) -> str:
    """Of one that passed. A proving from a file has no device to be in use on."""
    if proving.get("in_use"):
        return "passed, and in use"
    if proving.get("replaced"):
        return "passed, used, and since replaced"
    return "passed, not in use" if "in_use" in proving else "passed"


def text(report: Values) -> str:
    checks = calibrations.checks(report["checks"]) if "checks" in report else ()
    parts = (_heading(report), _runs(report), _results(report), checks)
    return "\n".join(line.rstrip() for part in parts for line in part)


def _line(label: str, value: object) -> str:
    return f"{label:<{_LABEL}}{value}"


def _abort(report: Values) -> str:
    return str(report["aborted"]) + (f" ({report['detail']})" if report["detail"] else "")


def _heading(report: Values) -> Iterator[str]:
    setup = report["setup"]
    volume, unit = UNIT_NAMES[setup["units"]]["volume"], counted(setup)
    base = setup["base_temperature"]
    yield "Proving report" + (f" {report['number']}, {report['time']}" if "number" in report else "")
    yield ""
    meter = [setup["meter"], setup["k_factor"] and f"K-factor {setup['k_factor']:,.10g} per {unit}"]
    meter.append(setup["temperature_compensated"] and "temperature-compensated")
    if any(meter):
        yield _line("Meter", ", ".join(filter(None, meter)))
    yield _line("Product", f"{labels.product(setup)}, base {base[:-1]} °{base[-1]}")
    prover = [setup["prover.name"], _PROVERS[setup["prover.type"]]]
    if setup["prover.type"] == "master_meter":
        per = f" per {volume if setup['prover.quantity'] == 'volume' else unit}" * (unit != volume)
        prover.append(
            f"K-factor {setup['prover.k_factor']:,.10g}{per}, factor {setup['prover.meter_factor']:.10g}"
        )
    else:
        prover += [f"{setup['prover.base_volume']:.10g} {volume}", setup["prover.steel"]]
    yield _line("Prover", ", ".join(filter(None, prover)))
    yield _line("Method", setup["proving.method"].replace("_", " "))


def _runs(report: Values) -> Iterator[str]:
    setup = report["setup"]
    unit = report.get("run_density_unit") or setup["density_unit"]
    units = UNIT_NAMES[setup["units"]] | {"density": _DENSITY_LABELS[unit], "counted": counted(setup)}
    columns = [
        (f"{n}" if n in report["runs_used"] else f"({n})", row) for n, row in enumerate(report["runs"], 1)
    ]
    if report["average"]:
        columns.append(("average", report["average"]))
    if unit != setup["density_unit"] and all("base_density" in row for _, row in columns):
        # a live proving is calculated in kg/m³
        columns = [
            (name, row | {"base_density": densities.gravity_at_60(row["base_density"], unit, setup)})
            for name, row in columns
        ]
        setup = setup | {"density_unit": unit}
    figures = (_figure(setup, kind, row[key]) for key, _, kind in _LINES for _, row in columns if key in row)
    width = max(_CELL, 1 + max(map(len, figures), default=0))
    across = max(_RUNS_ACROSS * _CELL // width, 1)
    for start in range(0, len(columns), across):
        shown = columns[start : start + across]
        yield ""
        yield _line("Run", "".join(f"{name:>{width}}" for name, _ in shown))
        for key, label, kind in _LINES:
            if any(key in row and row[key] is not False for _, row in shown):
                cells = (_figure(setup, kind, row[key]) if key in row else "" for _, row in shown)
                yield _line(label.format(**units), "".join(f"{cell:>{width}}" for cell in cells))
    if len(report["runs_used"]) < len(report["runs"]):
        yield "A run in brackets is not used."


def _figure(setup: Values, kind: str, value: float) -> str:
    if kind == "flag":
        return "yes" if value else "no"
    temperature = setup["proving.temperature_places"]
    places = {
        "pulses": 0 if value == int(value) else PULSE_PLACES,
        "count": 0,
        "rate": 1,
        "flowing_density": DENSITY_PLACES,
        "density": 4 if setup["density_unit"] == "rd" else 2,
        "volume": max(_VOLUME_DIGITS - 1 - math.floor(math.log10(abs(value) or 1)), 0),
        "temperature": (2 if setup["units"] == "metric" else 1) if temperature is None else temperature,
        "pressure": setup["proving.pressure_places"],
        "factor": setup["proving.factor_places"],
    }
    return grouped(fixed(value, places[kind])) if math.isfinite(value) else "-"


def _results(report: Values) -> Iterator[str]:
    setup = report["setup"]
    places = setup["proving.meter_factor_places"]
    yield ""
    if report["runs"]:
        if setup["proving.repeatability"] == "table":
            spread, limit = (fixed(report[key], 4) + " %" for key in ("range", "range_limit"))
        else:
            spread, limit = (_figure(setup, "factor", report[key]) for key in ("range", "range_limit"))
        yield _line("Range", f"{spread} (limit {limit})")
        yield _line("Meter factor", fixed(report["meter_factor"], places))
        if setup["quantity"] != "mass":
            yield _line("Composite meter factor", fixed(report["composite_meter_factor"], places))
        yield _line("Meter accuracy", fixed(report["meter_accuracy"], places))
        if report["new_k_factor"] is not None:
            yield _line("New K-factor", f"{report['new_k_factor']:,.10g}")
            if setup["quantity"] != "mass":
                yield _line("New composite K-factor", f"{report['new_composite_k_factor']:,.10g}")
        if report["shift"] is not None:
            previous = fixed(setup["previous_meter_factor"], places)
            yield _line("Previous factor", f"{previous} (shift {report['shift']:+.{places}f})")
    if report.get("aborted"):
        yield _line("Result", f"ABORTED: {_abort(report)}")
        return
    yield _line("Result", result(report) if report["accepted"] else "REJECTED")
    for failure in report["failures"]:
        yield _line("", f"{failure['rule']}: {failure['message']}")
