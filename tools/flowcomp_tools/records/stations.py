"""A station's hours and days, from those of its runs."""

from collections.abc import Mapping, Sequence

from flowcomp.metering import stations
from flowcomp.metering.totals import TOTALS
from flowcomp.settings.config import Settings
from flowcomp_tools.errors import BadInput
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.records import chain, views
from flowcomp_tools.records.chain import Log, Record

_NAMES = [name for name, _, _ in TOTALS]
BLANK: Record = dict.fromkeys(("station", "units", "base_temperature", "opened", "closed"))
BLANK |= {"passed": dict.fromkeys(_NAMES), "missing": None}


def named(history: Sequence[Settings]) -> list[str]:
    """As the newest settings have them."""
    return [name for name, _ in stations.of(history[0])] if history else []


def periods(history: Sequence[Settings], name: str, kind: str, logs: Mapping[int, Log]) -> list[Record]:
    """One for each time at which a run of the station closed a period. `missing` names those that did not."""
    if name not in named(history):
        raise BadInput(f"there is no station {name!r}: the site has {', '.join(named(history)) or 'none'}")
    members, runs = dict(stations.of(history[0]))[name], views.runs(history)
    closed: dict[tuple[int, int], dict[int, Record]] = {}
    for i, _ in members:
        seen: dict[int, int] = {}  # a clock that is set back brings a time round again
        for record in logs.get(chain.period_log(kind, i + 1), {}).values():
            seen[record["time"]] = seen.get(record["time"], 0) + 1
            closed.setdefault((record["time"], seen[record["time"]]), {})[i] = record
    unlike = stations.without_sum(history[0], members)
    basis = {key: runs[members[0][0] + 1][key] for key in ("units", "base_temperature")}
    return [
        {
            "station": name,
            **basis,
            "opened": iso(min(record["opened"] for record in records.values())),
            "closed": iso(time),
            "passed": _passed(members, records) | {key: None for key in _NAMES if key in unlike},
            "missing": [runs[i + 1]["name"] for i, _ in members if i not in records],
        }
        for (time, _), records in sorted(closed.items())
    ]


def _passed(members: list[tuple[int, int]], records: Mapping[int, Record]) -> Record:
    present = [member for member in members if member[0] in records]
    counts = stations.signed_sum(present, lambda i: [records[i]["passed"][name] for name in _NAMES])
    return views.amounts(dict(zip(_NAMES, counts, strict=True)))
