"""Which records a user asks for: of one run, and between two dates."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Annotated

import typer

from flowcomp.settings import config
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.records import views
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.local_time import Clock

RunFlag = Annotated[str | None, typer.Option("--run", metavar="RUN", help="A run's name or number.")]
SinceFlag = Annotated[
    str | None,
    typer.Option("--since", metavar="DATE", help="The first contract day, as 2026-03-01, or a time."),
]
UntilFlag = Annotated[
    str | None,
    typer.Option("--until", metavar="DATE", help="The last contract day, or the time to stop at."),
]


class Selection:
    """A batch, a period or an alarm counts where it began. What is the whole site's counts for every run."""

    def __init__(
        self, history: Sequence[config.Settings], run: str | None, since: str | None, until: str | None
    ) -> None:
        self.runs = views.runs(history)
        self.run = None if run is None else self._run_number(run)
        self.clock = Clock(history)
        self.since = None if since is None else self._moment("--since", since, 0)
        self.until = None if until is None else self._moment("--until", until, 1)
        if self.since and self.until and self.since >= self.until:
            raise BadInput(f"--since {since} is not before --until {until}")

    def _run_number(self, wanted: str) -> int:
        known = {str(n): n for n in self.runs} | {run["name"]: n for n, run in self.runs.items()}
        if wanted not in known:
            there = ", ".join(f"{n} ({run['name']})" for n, run in self.runs.items())
            raise BadInput(f"there is no run {wanted!r}: the records have {there}")
        return known[wanted]

    def of(self, rows: Iterable[Record]) -> list[Record]:
        return [row for row in rows if self._has(row)]

    def _has(self, row: Record) -> bool:
        began = row.get("opened") or row.get("raised") or row["time"]  # in one spelling, which sorts
        in_time = (self.since is None or self.since <= began) and (self.until is None or began < self.until)
        return bool(in_time and (self.run is None or self._of_run(row)))

    def _of_run(self, row: Record) -> bool:
        return row["run"] in (0, self.run) or self.run in row.get("runs", ())

    def _moment(self, flag: str, text: str, days_on: int) -> str:
        text = re.sub(
            r" +(?=[-+]\d\d:?\d*$|Z$)", "", text.strip().replace("UTC", "Z")
        )  # as a listing shows it
        try:
            moment = datetime.fromisoformat(text)
            if len(text) <= len(str(date.max)):
                return iso(max(self.clock.day_begins(moment.date() + timedelta(days_on)), 0))
            return iso(max(self.clock.seconds(moment), 0))
        except (ValueError, OverflowError):
            raise BadInput(f"{flag} {text[:40]!r}: write it like 2026-03-01 or 2026-03-01T06:00Z") from None
