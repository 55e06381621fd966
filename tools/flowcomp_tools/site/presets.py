"""The registers of well-known transmitters.

A preset is filled in here, so a device's settings hold its registers, and no later release can move them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flowcomp.settings.config import Settings
from flowcomp.settings.transmitters import KEYS, MASSES, READ, transmitters


class Known(NamedTuple):
    """`register` counts from 0. It is `confirmed` if a document of the maker's gives it."""

    register: int
    confirmed: bool
    more: dict[str, Any] | None = None


_WORD_ORDER = "CDAB"  # as both leave the factory; only the Promass's manual was seen to say so
PRESETS = {
    "micro_motion": {
        "density": Known(248, False),
        "temperature": Known(250, False),
        "total": Known(258, False),
        "volume total": Known(260, False),
        "status": Known(0, False),
    },
    "promass": {
        "density": Known(2012, False),
        "temperature": Known(2016, True),
        "total": Known(2609, True, {"rollover": 1e7}),
        "status": Known(6858, True, {"good": 1}),
    },
}


def _known(station: dict[str, Any]) -> Iterator[tuple[str, Known]]:
    """What the preset knows of each table that the transmitter has."""
    name = station.get("preset")
    preset = PRESETS.get(name, {}) if isinstance(name, str) else {}
    for key, table in station.items():
        if key in preset and isinstance(table, dict):
            volume = key == "total" and table.get("unit") not in list(MASSES)
            yield key, preset.get("volume total", preset[key]) if volume else preset[key]


def filled(station: Any) -> Any:
    """A [[transmitter]] table with what its preset adds. What is wrong in it is left for the checks."""
    if not (isinstance(station, dict) and station.get("preset") in list(PRESETS)):
        return station
    station = {"word_order": _WORD_ORDER, "status": {}} | station
    for key, known in list(_known(station)):
        if station[key].get("register", known.register) == known.register:
            station[key] = {"register": known.register} | (known.more or {}) | station[key]
    return station


def key_name(n: int, number: int) -> str:
    """A key of transmitter n by its number in the audit trail, as transmitter1.density.scale."""
    table, key = divmod(number, 100)
    return ".".join((f"transmitter{n}", *READ[table - 1 : table], KEYS[key]))


def notes(settings: Settings) -> Iterator[str]:
    """What each transmitter is asked for, and which of it rests on no document of the maker's."""
    given = settings.site.get("transmitter") or []
    for n, station in enumerate(transmitters(settings.site) if given else (), 1):
        yield f"transmitter{n} is at address {station['address']}"
        doubtful = {key: known.register for key, known in _known(station) if not known.confirmed}
        for key in filter(station.get, READ):
            row = station[key]
            form = " ".join(filter(None, (row["type"], row["word_order"], row.get("unit"))))
            mark = " (UNCONFIRMED: check it in the maker's manual)" * (doubtful.get(key) == row["register"])
            yield f"  {row.get('input', ''):<9}{key}: register {row['register']}, {form}{mark}"
