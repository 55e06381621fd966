"""Runs a recording of raw signals through the firmware's own meter runs."""

from collections.abc import Callable
from datetime import datetime
from math import nan
from pathlib import Path

from flowcomp.config import Settings
from flowcomp.metering import live
from flowcomp.metering.recipe import recipe
from flowcomp.metering.run import Run
from flowcomp.metering.totals import Totals
from flowcomp.schema import alarms
from flowcomp_tools import snapshot
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import Options, csvfile

_FOLD_ROWS = 4096


def inputs(settings: Settings) -> list[str]:
    """The columns of a recording, after its time. The prover's inputs are no part of it."""
    return list(dict.fromkeys(v for n, setting, v in settings.each() if n and setting.kind == "input" and v))


def replay(
    settings: Settings, path: Path, options: Options, bits: int, progress: Callable[[int, int | None], None]
) -> snapshot.Values:
    """The state after the last row. `bits` is the width at which the counts wrap."""
    runs = [Run(scope, Totals(), lambda _: bits) for scope in settings.runs]
    for run, scope in zip(runs, settings.runs, strict=True):
        run.configure(settings, scope, recipe(settings, scope))
    names = inputs(settings)
    counts = {name: -1 for name in names if name.startswith("pulse")}
    readings = [name for name in names if name not in counts]
    seen, rows = [0] * len(runs), 0
    last: datetime | None = None
    with csvfile.Reader(
        path, ["time", *names], (), options, aliases={"time": ["timestamp", "date"]}
    ) as reader:
        for rows, row in enumerate(reader, 1):
            time = row.time("time")
            if last and time < last:
                raise row.error("the time goes back. Sort the rows, oldest first.", "time")
            raw = {name: row.reading(name) for name in readings}
            for name in counts:
                raw[name] = _count(row, name, counts, bits)
            for run in runs:
                run.cycle(raw, (time - (last or time)).total_seconds())
            last = time
            if not rows % _FOLD_ROWS:
                seen = [before | run.totals.fold()[1] for before, run in zip(seen, runs, strict=True)]
                progress(reader.bytes_read, reader.bytes_total)
    if not rows:
        raise BadInput(f"{path} has a header but no rows")
    results = [_result(settings, n, run, seen[n]) for n, run in enumerate(runs)]
    return {"rows": rows, "runs": results}


def _count(row: csvfile.Row, name: str, counts: dict[str, int], bits: int) -> float:
    """A count that went back would pass for a wrap, and for billions of pulses."""
    if row.failed(name):
        return nan
    count, before = row.integer(name), counts[name]
    if not 0 <= count < 1 << bits:
        raise row.error(f"{count} is outside a {bits}-bit counter. Give its width with --counter-bits.", name)
    if before > count and (count - before) % (1 << bits) > 1 << bits - 1:
        raise row.error(
            f"the count goes back from {before} to {count}. If the counter wraps there, give its width with "
            "--counter-bits; if it was restarted, split the recording.",
            name,
        )
    counts[name] = count
    return count


def _result(settings: Settings, n: int, run: Run, seen: int) -> snapshot.Values:
    scope = settings.runs[n]
    return {
        "name": run.name,
        "units": settings.units(scope),
        "base_temperature": settings.base(scope),
        "product": run.recipe.product,
        "alarms": alarms.names(alarms.RUN, run.alarms),
        "alarms_seen": alarms.names(alarms.RUN, seen | run.totals.alarms),
        "totals": snapshot.totals(run.totals.amounts()),
        "live": {name: value for (name, _), value in zip(live.LIVE, live.values(run), strict=True)},
    }
