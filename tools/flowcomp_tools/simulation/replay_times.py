"""Puts a recording's rows in order, and finds the seconds that each one covers."""

import pickle
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, groupby, islice
from operator import attrgetter
from tempfile import TemporaryFile
from typing import NamedTuple

from flowcomp_tools import console
from flowcomp_tools.errors import BadInput

MAX_ROWS_A_STAMP = 100_000
_SPOOL_STAMPS = 1024


class Sample(NamedTuple):
    line: int
    time: datetime
    raw: dict[str, float]


Stamp = list[Sample]  # the rows that have one time


def timed(samples: Iterable[Sample], file: str, interval: float | None) -> Iterator[tuple[Sample, float]]:
    """Oldest first, each with the seconds since the one before. `interval` is the user's word for those."""
    stamps = chain(_oldest_first(_stamps(samples, file), file), [[], []])
    before: Stamp = []
    rows, after = next(stamps), next(stamps)
    step, spread, warned = interval or 0.0, False, False
    for later in stamps:
        gap = _gap(before, rows)
        was_spread, spread = spread, len(rows) > 1 and any(row.raw != rows[0].raw for row in rows)
        if spread or was_spread or interval:
            tick = _tick(before, rows, after, later)
            step = interval or _step(before, rows, after, tick) or _step(rows, after, later, tick) or step
            step = step or (_gap(rows, after) / len(rows) if before else 0.0)
            if spread:
                where = (
                    f"{file}, line {min(rows[0].line, rows[-1].line)}: {len(rows):,} rows have the same time"
                )
                _check(where, step, interval, len(rows), tick, tick == gap == _gap(rows, after))
                if not interval and not warned:
                    warned = True
                    console.warn(
                        f"flowcomp: {where}. Such rows are taken as evenly spaced, here by {step:.6g} s, so "
                        "flow rates are estimates. If you know the spacing, give it with --interval SECONDS."
                    )
            if step and before:
                gap = step if abs(gap - step) < tick else max(gap - tick, 0.0) + step
        yield rows[0], gap
        for row in rows[1:]:
            yield row, step if spread else 0.0
        before, rows, after = rows, after, later


def _check(where: str, step: float, interval: float | None, rows: int, tick: float, full: bool) -> None:
    if not step:
        raise BadInput(
            f"{where}, and the file does not show how far apart they are, so the flow rate is unknown. "
            "Save the times with their seconds, or give the rows' spacing with --interval SECONDS."
        )
    if interval and ((rows - 1) * interval > tick or full and 2 * rows * interval < tick):
        raise BadInput(f"{where}, within {tick:g} s. That does not fit --interval {interval:g}.")


def _gap(one: Stamp, other: Stamp) -> float:
    return (other[0].time - one[0].time).total_seconds() if one and other else 0.0


def _tick(*stamps: Stamp) -> float:
    """The seconds to which these times were cut."""
    micros = [round(rows[0].time.timestamp() * 1e6) for rows in stamps if rows]
    ticks = (86400, 3600, 60, 1, 0.1, 0.01, 0.001, 1e-6)
    return next(tick for tick in ticks if not any(time % round(tick * 1e6) for time in micros))


def _step(before: Stamp, rows: Stamp, after: Stamp, tick: float) -> float:
    """The rows' spacing, if they fill their tick. At a file's end or beside a gap they may not."""
    return tick / len(rows) if _gap(before, rows) == _gap(rows, after) == tick else 0.0


def _stamps(samples: Iterable[Sample], file: str) -> Iterator[Stamp]:
    for _, group in groupby(samples, attrgetter("time")):
        rows = list(islice(group, MAX_ROWS_A_STAMP + 1))
        if len(rows) > MAX_ROWS_A_STAMP:
            raise BadInput(
                f"{file}, line {rows[0].line}: more than the limit of {MAX_ROWS_A_STAMP:,} rows have the "
                "same time. Save the times with their seconds."
            )
        yield rows


def _oldest_first(stamps: Iterator[Stamp], file: str) -> Iterator[Stamp]:
    first = list(islice(stamps, 2))
    backwards = len(first) == 2 and _gap(*first) < 0
    ordered = _one_way(chain(first, stamps), backwards, file)
    if not backwards:
        yield from ordered
        return
    with TemporaryFile() as spool:  # so that memory does not grow with the file
        starts = []
        while piece := list(islice(ordered, _SPOOL_STAMPS)):
            starts.append(spool.tell())
            pickle.dump(piece, spool)
        for start in reversed(starts):
            spool.seek(start)
            yield from (rows[::-1] for rows in reversed(pickle.load(spool)))


def _one_way(stamps: Iterable[Stamp], backwards: bool, file: str) -> Iterator[Stamp]:
    last = None
    for rows in stamps:
        if last and (rows[0].time < last) != backwards:
            turn = "forward, after rows that are newest first" if backwards else "back"
            raise BadInput(
                f"{file}, line {rows[0].line}, column time: the time goes {turn}. Sort the rows by time. "
                "If the clocks changed there, export the times in UTC."
            )
        last = rows[0].time
        yield rows
