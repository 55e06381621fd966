"""Gathers what the page shows. The template escapes every value, so users' text stays text."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flowcomp import __version__
from flowcomp.device.computer import EARLIEST_TIME
from flowcomp.metering.periods import HOUR
from flowcomp.records import formats
from flowcomp.settings.config import Settings
from flowcomp_tools import console
from flowcomp_tools.quantities import densities
from flowcomp_tools.quantities.labels import UNIT_NAMES, counted, iso, iv
from flowcomp_tools.records import calibrations, chain, printing, proving_printing, stations, views
from flowcomp_tools.records.archive import Archive
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.selection import Selection
from flowcomp_tools.records.verifying import Verdict
from flowcomp_tools.report import events, plot

# A shorter period, cut off by a restart or a change of the clock, gives no rate worth plotting.
_SHORTEST_SECONDS = 60


class Density(NamedTuple):
    """How a run's base densities are shown."""

    title: str
    heading: str
    places: int
    least_range: float
    convert: Callable[[float], float]


def render(archive: Archive, verdict: Verdict, selection: Selection) -> str:
    return templates(archive, verdict, selection).get_template("page.html").render()


def templates(archive: Archive, verdict: Verdict, selection: Selection) -> Environment:
    """What they show is among their globals."""
    logs = verdict.logs
    tickets = selection.of(views.tickets(logs[formats.TICKETS]))
    checks = logs.get(formats.CALIBRATIONS, {})
    provings = selection.of(views.provings(logs[formats.PROVINGS], logs[formats.EVENTS], checks))
    history = archive.settings()
    for proving in provings:  # the first release did not store the unit
        if not proving["run_density_unit"]:
            then = [s for s in history if s.checksum.hex() == proving["settings_checksum"]]
            proving["run_density_unit"] = _scope([*then, *history], proving["run"]).get("density_unit")
    runs = [
        _run(n, run | {"density": _density(history, n, run)}, verdict, selection, tickets, provings)
        for n, run in selection.runs.items()
        if selection.run in (None, n)
    ]
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )

    def when(time: str, seconds: bool = True) -> str:
        return time and printing.when(selection.clock.local(time), seconds)

    environment.filters |= {"when": when, "stamp": lambda time: printing.stamp(selection.clock.local(time))}
    environment.filters |= {"iso": iso, "figure": _figure}
    environment.filters |= {
        "duration": _duration,
        "grouped": printing.grouped,
        "details": partial(events.details, when=when),
    }
    environment.globals.update(
        version=__version__,
        latest=archive.latest(),
        selection=selection,
        names={0: "Site"} | {n: run["name"] for n, run in selection.runs.items()},
        verdict=verdict,
        history=history,
        runs=runs,
        stations={
            name: selection.of(stations.periods(history, name, "daily", logs))
            for name in (stations.named(history) if selection.run is None else ())
        },
        tickets=tickets,
        provings=provings,
        calibrations=selection.of(calibrations.views(checks)),
        certificates=calibrations,
        alarms=selection.of(views.alarm_spells(logs[formats.ALARMS])),
        events=selection.of(views.events(logs[formats.EVENTS])),
        access=selection.of(views.events(logs[formats.ACCESS])),
        unit_names=UNIT_NAMES,
        counted=counted,
        iv=iv,
        printing=printing,
        proving_result=proving_printing.result,
        proving_text=_proving_text,
        frame=plot,
    )
    return environment


def _shown(value: Any) -> Any:
    return value if isinstance(value, Markup) else "" if value is None else console.plain(value)


def _duration(seconds: int) -> str:
    return str(timedelta(seconds=seconds))


def _figure(value: float | None, places: int) -> str:
    return printing.grouped(printing.figure(value, places))


def _scope(history: Sequence[Settings], n: int) -> Record:
    """Run n's settings, from the first of these that has such a run."""
    return next((settings.runs[n - 1] for settings in history if 0 < n <= len(settings.runs)), {})


def _density(history: Sequence[Settings], n: int, run: Record) -> Density:
    scope = _scope(history, n)
    unit = scope["density_unit"]
    # An hour does not name its product, without which a density at another base cannot be brought to 60 °F.
    changed = (
        len({(s.runs[n - 1]["product"], s.runs[n - 1]["alpha60"]) for s in history if s.runs[n - 1 :]}) > 1
    )
    if unit == "kg/m3" or (changed and run["base_temperature"] != "60F"):
        return Density(f"Density at {printing.base(run)}, kg/m³", "kg/m³", 1, 2.0, float)
    convert = partial(densities.gravity_at_60, unit=unit, run=scope | run)
    if unit == "api":
        return Density("Gravity at 60 °F, °API", "°API", 1, 0.4, convert)
    return Density("Relative density at 60 °F", "Rel. density", 4, 0.002, convert)


def _proving_text(proving: Record) -> str:
    """Without its title, which the page gives."""
    keys = "aborted", "detail", "in_use", "replaced", "run_density_unit", "checks"
    report = proving["report"] | {key: proving[key] for key in keys}
    return proving_printing.text(report).partition("\n\n")[2]


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def _run(
    n: int,
    run: Record,
    verdict: Verdict,
    selection: Selection,
    tickets: Sequence[Record],
    provings: Sequence[Record],
) -> Record:
    hours, days = (
        selection.of(views.periods(verdict.logs.get(chain.period_log(kind, n), {}), n, run))
        for kind in ("hourly", "daily")
    )
    minutes = selection.clock.minutes(_seconds(hours[-1]["closed"])) if hours else 0
    standing = [printing.results(t) for t in tickets if t["run"] == n and not t["superseded_by"]]
    return run | {
        "number": n,
        "days": days,
        "tickets": len(standing),
        "ticketed": {
            key: sum(Decimal(shown[key] or 0) for shown in standing) for key in ("iv", "gsv", "nsv", "mass")
        },
        "plots": _plots(run, hours, [p for p in provings if p["run"] == n and p["new_factor"]], 60 * minutes),
        "plot_zone": f"UTC{minutes / 60:+g}" if minutes else "UTC",
    }


def _plots(run: Record, hours: Sequence[Record], provings: Sequence[Record], shift: int) -> list[plot.Plot]:
    """`shift` moves the axis from UTC to the site's time, in seconds."""
    names = UNIT_NAMES[run["units"]]
    timed = [(_seconds(hour["opened"]) + shift, _seconds(hour["closed"]) + shift, hour) for hour in hours]
    timed = [entry for entry in timed if entry[1] - entry[0] >= _SHORTEST_SECONDS]
    # Hours from before the clock was set would stretch the axis over years.
    timed = [entry for entry in timed if entry[0] >= EARLIEST_TIME] or timed
    dots = [_dot(proving, shift) for proving in provings if math.isfinite(proving["new_factor"])]
    moments = [time for entry in timed for time in entry[:2]] + [dot.time for dot in dots]
    times = min(moments, default=0), max(moments, default=0)

    def averages(key: str) -> list[plot.Span]:
        return [plot.Span(start, end, hour["average"][key]) for start, end, hour in timed]

    key, label = ("mass", "mass") if run["quantity"] == "mass" else ("gsv", "GSV")
    flow = [
        plot.Span(start, end, hour["passed"][key] * HOUR / (end - start), hour["passed"]["fault_iv"] > 0)
        for start, end, hour in timed
    ]
    density = run["density"]
    gravities = [span._replace(value=density.convert(span.value)) for span in averages("base_density")]
    plots = (
        plot.draw(f"Flow, {label} in {counted(run)}/h", times, flow, 1.0, from_zero=True),
        plot.draw(f"Temperature, {names['temperature']}", times, averages("temperature"), 2.0),
        plot.draw(density.title, times, gravities, density.least_range),
        plot.draw("Meter factor", times, averages("meter_factor"), 0.001, dots),
    )
    return [drawn for drawn in plots if drawn]


def _dot(proving: Record, shift: int) -> plot.Dot:
    passed = proving["accepted"] and not proving["aborted"]
    title = f"Proving {proving['number']}: {proving['new_factor']}"
    return plot.Dot(
        _seconds(proving["time"]) + shift, proving["new_factor"], "passed" if passed else "failed", title
    )
