"""Runs a recording of signals through the firmware's own meter runs."""

from collections.abc import Callable
from pathlib import Path

from flowcomp.metering import live
from flowcomp.metering.run import Run
from flowcomp.settings import alarms
from flowcomp.settings.config import Settings
from flowcomp.signals.pulses import FASTEST_METER, Counter
from flowcomp_tools import console, site
from flowcomp_tools.client import snapshot
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import Options, csvfile
from flowcomp_tools.simulation import replay_columns, replay_outputs
from flowcomp_tools.simulation.replay_times import Sample, timed

_FOLD_ROWS = 4096
_MAX_WARNINGS = 20


def replay(
    settings: Settings,
    path: Path,
    options: Options,
    bits: int,
    progress: Callable[[int, int | None], None],
    interval: float | None = None,
) -> snapshot.Values:
    """The state after the last row. `bits` is the width at which the counts wrap."""
    aliases = replay_columns.aliases(settings)
    seen, rows = [0] * len(settings.runs), 0
    names = [*site.recorded_inputs(settings), *aliases]
    with csvfile.Reader(path, ["time"], names, options, aliases=aliases, spare=aliases) as reader:
        columns = replay_columns.Columns(settings, reader, bits)
        runs, jumps = columns.runs, _Jumps(reader.name, columns.bits)
        outputs = replay_outputs.Outputs(settings, columns, reader.columns)
        samples = (Sample(row.line, row.time("time"), columns.read(row)) for row in reader)
        for rows, (sample, seconds) in enumerate(timed(samples, reader.name, interval), 1):
            for run in runs:
                usual = run.meter.frequency.hertz * seconds
                run.cycle(sample.raw, seconds)
                jumps.check(run.meter.counter, sample, usual)
                if run.meter.comparator:
                    jumps.check(run.meter.comparator.second, sample, usual)
            if outputs.used:
                outputs.cycle(sample.raw, seconds)
            if not rows % _FOLD_ROWS:
                seen = [before | run.totals.fold()[1] for before, run in zip(seen, runs, strict=True)]
                progress(reader.bytes_read, reader.bytes_total)
    if not rows:
        raise BadInput(f"{path} has a header but no rows")
    if jumps.found > _MAX_WARNINGS:
        console.warn(f"flowcomp: {reader.name}: the count jumps in {jumps.found:,} rows in all.")
    results = [
        _result(settings, n, run, seen[n] | outputs.seen[n]) | outputs.of_run(n) for n, run in enumerate(runs)
    ]
    return {
        "rows": rows,
        "runs": results,
        "stations": snapshot.stations(settings, results),
    } | outputs.of_site()


class _Jumps:
    """Names the rows in which the firmware found a counter cleared, or took a doubtful wrap."""

    def __init__(self, file: str, bits: dict[str, int]) -> None:
        self.found = 0
        self._file, self._bits = file, bits
        self._last: dict[Counter, float] = {}

    def check(self, counter: Counter, sample: Sample, usual: float) -> None:
        """`usual` is the pulses that the rate before this row would have brought."""
        if counter.failed:
            return
        count = sample.raw[counter.input]
        last, self._last[counter] = self._last.get(counter, count), count
        if count >= last and not counter.cleared:
            return
        wrap = 1 << self._bits[counter.input]
        pulses = (count - last) % wrap
        way = "goes back" if count < last else "jumps"
        where = f"{self._file}, line {sample.line}, column {counter.input}"
        jump = f"{where}: the count {way} from {last} to {count}"
        width = "If the counter wraps there, give its width with --counter-bits"
        if counter.cleared:
            self._warn(f"{jump}, as no flow can. It is taken as cleared, and pulses may be lost. {width}.")
        elif pulses > wrap / 2:
            raise BadInput(f"{jump}. {width}; if it was restarted, split the recording.")
        elif pulses > 2.0 * usual + FASTEST_METER:
            self._warn(
                f"{jump}. It is taken as a wrap of {pulses:,} pulses; if it was cleared, split the file."
            )

    def _warn(self, text: str) -> None:
        self.found += 1
        if self.found <= _MAX_WARNINGS:
            console.warn(f"flowcomp: {text}")


def _result(settings: Settings, n: int, run: Run, seen: int) -> snapshot.Values:
    scope = settings.runs[n]
    return {
        "name": run.name,
        "units": settings.units(scope),
        "base_temperature": settings.base(scope),
        "product": run.recipe.product,
        "alarms": alarms.names(alarms.RUN, run.alarms | run.flags),
        "alarms_seen": alarms.names(alarms.RUN, seen | run.totals.alarms),
        "totals": snapshot.totals(run.totals.amounts()),
        "live": {name: value for (name, _), value in zip(live.LIVE, live.values(run), strict=True)},
    }
