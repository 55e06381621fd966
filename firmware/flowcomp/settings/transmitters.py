"""The second RS-485 port, and the transmitters on it. The host has filled in any preset's registers."""

from flowcomp.mpms.units import KG_PER_LB, KPA_PER_PSI, M3_PER_BBL
from flowcomp.settings import config, tables
from flowcomp.settings.setting import DEPLOY, SettingError, declare, table
from flowcomp.settings.site import WORD_ORDERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.settings.config import Scope, Settings
    from flowcomp.settings.setting import Setting

MOST = 8
CODES = {"float32": "f", "float64": "d", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_GALLON = M3_PER_BBL / 42.0
# What one of each is in kg/m³, K, kPa, %, kg or m³.
MASSES = {"kg": 1.0, "t": 1000.0, "lb": KG_PER_LB}
PRESSURES = {"kPa": 1.0, "bar": 100.0, "MPa": 1000.0, "psig": KPA_PER_PSI}
ABSOLUTE = {"kPaa": 1.0, "bara": 100.0, "MPaa": 1000.0, "psia": KPA_PER_PSI}
UNITS = {
    "density": {
        "kg/m3": 1.0,
        "g/cm3": 1000.0,
        "lb/ft3": KG_PER_LB / 0.028316846592,
        "lb/gal": KG_PER_LB / _GALLON,
    },
    "temperature": {"C": 1.0, "F": 1.0 / 1.8, "K": 1.0},
    "pressure": dict(PRESSURES, **ABSOLUTE),
    "sediment_and_water": {"%": 1.0},
    "total": dict(MASSES, m3=1.0, L=0.001, bbl=M3_PER_BBL, gal=_GALLON),
}
MEASURED = ("density", "temperature", "pressure", "sediment_and_water")
READ = MEASURED + ("total", "status")  # a transmitter's tables, in the order in which they are asked for
# With its table's place in READ, a key's place here is its number in the audit trail.
KEYS = (
    "address",
    "preset",
    "function",
    "word_order",
    "register",
    "type",
    "scale",
    "unit",
    "input",
    "frozen_seconds",
    "meter",
    "tolerance_percent",
    "lag_seconds",
    "rollover",
    "mask",
    "good",
)

_ORDER = declare("word_order", "choice", None, WORD_ORDERS)
_REGISTER = declare("register", "integer", None, (0, 65535))
_STATION = (
    declare("address", "integer", None, (1, 247)),
    declare("preset", "choice", None, ("micro_motion", "promass")),
    declare("function", "integer", 3, (3, 4)),
    _ORDER,
) + tuple([declare(name, "blocks") for name in READ])
_NEEDED = ("address", "register", "unit", "input", "meter")


def _columns(name: str) -> "tuple[Setting, ...]":
    if name == "status":
        return (
            _REGISTER,
            declare("type", "choice", "uint16", ("uint16", "uint32")),
            _ORDER,
            declare("mask", "integer", 0xFFFFFFFF, (1, 0xFFFFFFFF)),
            declare("good", "integer", 0, (0, 0xFFFFFFFF)),
        )
    shared = (
        _REGISTER,
        declare("type", "choice", "float32", sorted(CODES)),
        _ORDER,
        declare("scale", "number", 1.0, (1e-9, 1e9)),
        declare("unit", "choice", "%" if name == "sediment_and_water" else None, sorted(UNITS[name])),
    )
    if name in MEASURED:
        return shared + (
            declare("input", "input", None, ("bus",)),
            declare("frozen_seconds", "integer", None, (1, 86400)),
        )
    return shared + (
        declare("meter", "input", None, ("pulse",)),
        declare("tolerance_percent", "number", 0.2, (0.01, 50)),
        declare("lag_seconds", "number", 2.0, (0.1, 600)),
        declare("rollover", "number", None, (1, 1e15)),
    )


def _row(place: str, given: "Any", columns: "tuple[Setting, ...]") -> "Scope":
    row = tables.row(place, given, columns)
    for key in _NEEDED:
        if row.get(key, 0) is None:
            limits = [column.limits for column in columns if column.key == key][0]
            mend = "; give one of " + ", ".join(limits) if key == "unit" else ""
            raise SettingError("%s: %s: missing%s" % (place, key, mend))
    return row


def transmitters(site: "Scope") -> "list[Scope]":
    """Each with all its keys. One of READ that it lacks is None. Raises SettingError."""
    found = []
    for n, station in enumerate(tables.rows("transmitter", site["transmitter"], _STATION, MOST), 1):
        if station["address"] is None:
            raise SettingError("transmitter %d: address: missing" % n)
        for name in READ:
            place, given = "transmitter %d: %s" % (n, name), station[name]
            if isinstance(given, dict):
                row = station[name] = _row(place, given, _columns(name))
                row["word_order"] = row["word_order"] or station["word_order"] or "ABCD"
            elif given is None or given is False:
                station[name] = None
            else:
                raise SettingError("%s: give one table, as [transmitter.%s]" % (place, name))
        if not any(station[name] for name in READ[:-1]):
            raise SettingError("transmitter %d: give a value to read, such as [transmitter.density]" % n)
        found.append(station)
    return found


def takers(settings: "Settings") -> "dict[str, tuple[str, bool]]":
    """For each bus input in use: what it measures, and whether in metric units. Raises SettingError."""
    found: dict[str, tuple[str, bool]] = {}
    for n, scope in enumerate(settings.scopes):
        metric = (settings.units(scope) if n else scope["site.units"]) == "metric"
        for key, name in scope.items():
            if not (key.endswith(".input") and name and name.startswith("bus")):
                continue
            measures = ([each for each in MEASURED if key.endswith(each + ".input")] + ["density"])[0]
            use = measures, metric and measures in ("temperature", "pressure")
            if found.setdefault(name, use) != use:
                mend = "%s serves another quantity, or a run in other units" % name
                raise SettingError("%s: %s" % (config.label(n, key), mend))
            if scope.get(key[: -len("input")] + "absolute"):
                mend = 'remove `absolute`, and give the transmitter a unit such as "psia"'
                raise SettingError("%s: %s" % (config.label(n, key), mend))
    return found


def check(settings: "Settings") -> None:
    site, wanted = settings.site, takers(settings)
    meters = [run["meter.input"] for run in settings.runs]
    for n, station in enumerate(transmitters(site), 1):
        for name in READ:
            row, mend = station[name], ""
            if not row:
                continue
            if name in MEASURED and wanted.pop(row["input"], ("",))[0] != name:
                mend = "input: no channel takes %s as its %s, or another value gives it" % (
                    row["input"],
                    name,
                )
            elif name == "total" and row["meter"] not in meters:
                mend = "meter: no run has the meter input " + row["meter"]
            elif name == "status" and row["good"] & ~row["mask"]:
                mend = "good: it has bits outside the mask"
            if mend:
                raise SettingError("transmitter %d: %s: %s" % (n, name, mend))
    for name in sorted(wanted):
        raise SettingError(
            "transmitter: none gives %s, which is the input for a %s" % (name, wanted[name][0])
        )
    if 1000 * site["bus.stale_seconds"] < 2 * (site["bus.poll_ms"] + site["bus.timeout_ms"]):
        raise SettingError("bus.stale_seconds: give at least twice the sum of poll_ms and timeout_ms")


def changes(old: "Scope | None", new: "Scope | None") -> "list[list[Any]]":
    """For the audit trail: the old and the new [key's number, value], for each key that differs."""
    found = []
    for i, name in enumerate(("",) + READ):
        was, now = [(station and (station.get(name) if name else station)) or {} for station in (old, new)]
        for number, key in enumerate(KEYS, 100 * i):
            if was.get(key) != now.get(key):
                found.append([[number, was.get(key)], [number, now.get(key)]])
    return found


SETTINGS = table(
    "",
    560,
    declare("transmitter", "blocks", None, changes,
        doc="The instruments that are read over Modbus on the transmitter bus"),
) + table(
    "bus.",
    570,
    declare("baud", "integer", 19200, (1200, 115200), DEPLOY, doc="The transmitter bus's speed"),
    declare("parity", "choice", "even", ("none", "even", "odd"), DEPLOY, doc="The transmitter bus's parity"),
    declare("stop_bits", "integer", 1, (1, 2), DEPLOY, doc="The transmitter bus's stop bits"),
    declare("poll_ms", "integer", 500, (50, 60000),
        doc="How often each transmitter is read, in milliseconds"),
    declare("timeout_ms", "integer", 300, (20, 5000),
        doc="How many milliseconds to wait for a transmitter's reply"),
    declare("tries", "integer", 3, (1, 10),
        doc="A value counts as failed after this many bad or missing replies in a row"),
    declare("stale_seconds", "integer", 5, (1, 600),
        doc="A value counts as failed when its last reading is this old"),
)  # fmt: skip
