"""The console's plots, as SVG. Only a request for one imports this module, and pygal with it."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from statistics import median
from typing import Any, NamedTuple

import pygal
from pygal.style import Style

from flowcomp.settings.config import Settings
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities import densities
from flowcomp_tools.records.exporting import Kind
from flowcomp_tools.records.local_time import Clock
from flowcomp_tools.server import downloads, views
from flowcomp_tools.server.polling import TRENDED, Watched

Point = tuple[float, float | None]
_BLUE, _GREEN, _RED, _GREY, _BLACK = "#1f5f9e", "#1c6b3c", "#b3261e", "#5a6675", "#1c2530"
_KINDS = ("Passed", "Rejected", "Entered")
_MOST_FACTORS = 40
_TIME_STEPS = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600, 12 * 3600, 86400, 7 * 86400)
# An axis spans at least this much, so that noise does not look like a swing.
_LEAST_SPAN = {"temperature": 2.0, "pressure": 10.0, "kg/m3": 2.0, "api": 0.4, "rd": 0.002}


def _whole(query: Mapping[str, str], key: str, default: int, least: int, most: int) -> int:
    text = query.get(key, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 6 and least <= int(text) <= most):
        raise BadInput(f"{key}: give a whole number from {least} to {most}")
    return int(text)


def _chart(
    query: Mapping[str, str], colors: Sequence[str], low: float, high: float, height: int, **more: Any
) -> Any:
    style = Style(
        background="#fff",
        plot_background="#fff",
        foreground=_GREY,
        foreground_strong=_GREY,
        foreground_subtle="#d8dde3",
        guide_stroke_color="#d8dde3",
        major_guide_stroke_color="#d8dde3",
        guide_stroke_dasharray="none",
        major_guide_stroke_dasharray="none",
        opacity=1,
        stroke_opacity=1,
        stroke_width=2,
        colors=colors,
        font_family="system-ui, sans-serif",
        **dict.fromkeys(("label_font_size", "major_label_font_size", "legend_font_size"), 12),
        no_data_font_size=14,
    )
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= 5.001)
    ticks = [n * step for n in range(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)]
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    return pygal.XY(
        style=style,
        js=[],  # it would fetch a script for its tooltips
        width=_whole(query, "width", 600, 200, 2000),
        height=height,
        margin=8,
        margin_right=30,
        y_labels=[{"value": tick, "label": f"{tick:,.{places}f}"} for tick in ticks],
        truncate_label=-1,
        truncate_legend=-1,
        no_data_text="Nothing to plot yet",
        allow_interruptions=True,
        **more,
    )


def _time_labels(first: float, last: float, room: int, settings: Settings) -> list[dict[str, Any]]:
    """On round times of the site's clock."""
    shift = 60 * settings.utc_offset(int(last))
    step = next((s for s in _TIME_STEPS if (last - first) / s <= room), _TIME_STEPS[-1])
    form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 86400 else "%b %d"
    return [
        {"value": n * step - shift, "label": datetime.fromtimestamp(n * step, UTC).strftime(form)}
        for n in range(math.ceil((first + shift) / step), math.floor((last + shift) / step) + 1)
    ]


def _broken(times: Sequence[float], values: Sequence[float]) -> list[Point]:
    """The line breaks where there was no value, and where the device was silent."""
    pauses = [b - a for a, b in zip(times, times[1:], strict=False)]
    longest = 3 * median(pauses or [0]) + 2
    points: list[Point] = []
    for time, value, pause in zip(times, values, [0, *pauses], strict=False):
        points += [(time, None)] * (pause > longest)
        points.append((time, value if math.isfinite(value) else None))
    return points


def trend(watched: Watched, query: Mapping[str, str]) -> bytes:
    settings, found, key = views.in_force(watched), views.trend(watched), query.get("value", "")
    n = _whole(query, "run", 1, 1, min(len(found["runs"]), len(settings.runs))) - 1
    if key not in TRENDED:
        raise BadInput(f"value: give one of {', '.join(TRENDED)}")
    run, times, values = watched.values["runs"][n], found["seconds"], found["runs"][n][key]
    if key == "base_density" and (key := run["density_unit"]) in densities.GRAVITIES:
        liquid = run | {"alpha60": settings.runs[n]["alpha60"]}
        values = [densities.gravity_at_60(value, key, liquid) for value in values]
    known = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(known), max(known)
    if key in _LEAST_SPAN:
        pad = max(_LEAST_SPAN[key] - (high - low), 0.0) / 2
        low, high = low - pad, high + pad
    else:
        low, high = min(low, 0.0), max(1.05 * high, 1.0)
    last = max(times, default=0.0)
    first = min([*times, last - 60])
    chart = _chart(query, [_BLUE], low, high, 200, show_legend=False, show_dots=False, xrange=(first, last))
    chart.x_labels = _time_labels(first, last, chart.config.width // 100, settings)
    chart.add("", _broken(times, values))
    return bytes(chart.render())


class _Factor(NamedTuple):
    time: str
    value: float
    kind: str  # one of _KINDS
    allowed: tuple[float, ...] = ()  # the ends of the shift that its proving allowed


def _history(watched: Watched, n: int) -> list[_Factor]:
    """Run n's provings, and the factors that were entered as settings."""
    provings, events = (
        downloads.rows(watched, kind, {"run": str(n)})[0] for kind in (Kind.PROVINGS, Kind.EVENTS)
    )
    found = []
    for row in provings:
        if row["report"] and row["new_factor"] and not row["aborted"]:
            setup = row["report"]["setup"]
            before, shift = setup["previous_meter_factor"], setup["proving.max_shift"]
            allowed = (before - shift, before + shift) if before and not setup["proving.new_meter"] else ()
            found.append(_Factor(row["time"], row["new_factor"], _KINDS[not row["accepted"]], allowed))
    accepted = {(event["time"], event["new"]) for event in events if event["kind"] == "proving_accepted"}
    for event in events:
        if event["setting"] == f"run{n}.meter.meter_factor" and (event["time"], event["new"]) not in accepted:
            found.append(_Factor(event["time"], event["new"], "Entered"))
    return sorted(found)[-_MOST_FACTORS:]


def factors(watched: Watched, query: Mapping[str, str]) -> bytes:
    """In their order, between the limits that are now in force."""
    settings = views.in_force(watched)
    history = list(enumerate(_history(watched, _whole(query, "run", 1, 1, len(settings.runs))), 1))
    limits, clock = views.factor_limits(settings)["factor"], Clock([settings])
    shown = [*limits, *(factor.value for _, factor in history)]
    ends = 0.5, max(len(history), 1) + 0.5
    legend = {"legend_at_bottom": True, "legend_at_bottom_columns": 2, "margin_bottom": 28, "xrange": ends}
    chart = _chart(query, [_GREY, _BLUE, _GREEN, _RED, _BLACK], min(shown), max(shown), 300, **legend)
    dates = [{"value": x, "label": clock.local(factor.time)[:10]} for x, factor in history]
    every = math.ceil(len(dates) / max(chart.config.width // 120, 1)) or 1
    chart.x_labels = dates[::every] or [{"value": 1, "label": "No factor is on record"}]
    lines = [point for limit in limits for point in _level(*ends, limit)]
    band = [
        point for x, factor in history for end in factor.allowed for point in _level(x - 0.3, x + 0.3, end)
    ]
    chart.add("Factor limits", lines, show_dots=False, stroke_style={"width": 1.5, "dasharray": "6, 4"})
    chart.add("Allowed shift", band, show_dots=False, stroke_style={"width": 1.5})
    for kind in _KINDS:
        chart.add(kind, [(x, it.value) for x, it in history if it.kind == kind], stroke=False, dots_size=5)
    return bytes(chart.render())


def _level(start: float, end: float, value: float) -> list[Point]:
    return [(start, value), (end, value), (end, None)]


PLOTS: dict[str, Callable[[Watched, Mapping[str, str]], bytes]] = {"trend": trend, "factors": factors}
