"""The console's plots, as SVG. Only a request for one imports this module, and pygal with it."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from statistics import median
from typing import Any

import pygal
from pygal.style import Style

from flowcomp.settings.config import Settings
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities import densities
from flowcomp_tools.records import exporting
from flowcomp_tools.records.local_time import Clock
from flowcomp_tools.server import downloads, views
from flowcomp_tools.server.polling import TRENDED, Watched

Point = tuple[float, float | None]
_BLUE, _GREEN, _RED, _GREY = "#1f5f9e", "#1c6b3c", "#b3261e", "#5a6675"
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


def factors(watched: Watched, query: Mapping[str, str]) -> bytes:
    """Each proving's factor, between the limits that are now in force."""
    settings = views.in_force(watched)
    n = _whole(query, "run", 1, 1, len(settings.runs))
    rows, _ = downloads.rows(watched, exporting.Kind.PROVINGS, {"run": str(n)})
    rows = [row for row in rows if not row["aborted"] and math.isfinite(row["new_factor"] or math.nan)]
    points = [(x, row["new_factor"]) for x, row in enumerate(rows, 1)]
    if not (limits := views.factor_limits(settings)):
        raise BadInput("this device has no prover")
    shown = [*limits["factor"], *(factor for _, factor in points)]
    ends = 0.5, max(len(rows), 1) + 0.5
    legend = {"legend_at_bottom": True, "legend_at_bottom_columns": 2, "xrange": ends}
    chart = _chart(query, [_GREY, _BLUE, _GREEN, _RED], min(shown), max(shown), 300, **legend)
    clock = Clock([settings])
    every = math.ceil(len(rows) / (chart.config.width // 100)) or 1
    chart.x_labels = [{"value": x, "label": clock.local(row["time"])[:10]} for x, row in enumerate(rows, 1)][
        ::every
    ] or [{"value": 1, "label": " "}]
    band: list[Point] = []  # around the factor that was in use before each proving
    for x, row in enumerate(rows, 1):
        setup = row["report"]["setup"] if row["report"] else {}
        if (before := setup.get("previous_meter_factor")) and not setup["proving.new_meter"]:
            for sign in (-1, 1):
                band += _level(x - 0.3, x + 0.3, before + sign * setup["proving.max_shift"])
    lines = [point for limit in limits["factor"] for point in _level(*ends, limit)]
    chart.add("Factor limits", lines, show_dots=False, stroke_style={"width": 1.5, "dasharray": "6, 4"})
    chart.add("Allowed shift", band, show_dots=False, stroke_style={"width": 1.5})
    for title, passed in (("Passed", True), ("Rejected", False)):
        chosen = [point for point, row in zip(points, rows, strict=True) if row["accepted"] == passed]
        chart.add(title, chosen, stroke=False, dots_size=5)
    return bytes(chart.render())


def _level(start: float, end: float, value: float) -> list[Point]:
    return [(start, value), (end, value), (end, None)]


PLOTS: dict[str, Callable[[Watched, Mapping[str, str]], bytes]] = {"trend": trend, "factors": factors}
