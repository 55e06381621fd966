"""Which of a recording's columns feeds each sensor of a run, as a signal or in engineering units."""

from collections.abc import Callable, Sequence
from math import nan
from typing import Any, NamedTuple

from flowcomp.metering import direction
from flowcomp.metering.conditions import Conditions, refusal
from flowcomp.metering.density import FixedDensity
from flowcomp.metering.recipe import Basis, recipe
from flowcomp.metering.run import Run, make
from flowcomp.metering.totals import Totals
from flowcomp.mpms import liquids
from flowcomp.settings import alarms
from flowcomp.settings.config import Settings
from flowcomp.settings.run import by_mass
from flowcomp_tools import console
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import headings, measures
from flowcomp_tools.files.csvfile import Reader, Row


class _Quantity(NamedTuple):
    setting: str  # the one that names its input
    kind: str  # of its engineering units
    headings: list[str]


_QUANTITIES = {
    "pulses": _Quantity("meter.input", "volume", headings.PULSES),
    "meter_total": _Quantity("meter.input", "volume", headings.METER_TOTAL),
    "second_pulses": _Quantity("meter.second_input", "volume", []),
    "temperature": _Quantity("temperature.input", "temperature", headings.TEMPERATURE),
    "pressure": _Quantity("pressure.input", "pressure", headings.PRESSURE),
    "sediment_and_water": _Quantity("sediment_and_water.input", "share", headings.SEDIMENT_AND_WATER),
    "equilibrium_pressure": _Quantity(
        "equilibrium_pressure.input", "pressure", headings.EQUILIBRIUM_PRESSURE
    ),
    "density": _Quantity("densimeter.input", "density", ["observed density", *headings.OBSERVED_DENSITY]),
    "base_density": _Quantity("densimeter.input", "density", headings.BASE_DENSITY),
    "density_temperature": _Quantity(
        "densimeter.temperature.input", "temperature", headings.DENSITY_TEMPERATURE
    ),
    "density_pressure": _Quantity("densimeter.pressure.input", "pressure", headings.DENSITY_PRESSURE),
}
_SIGNALS = {"pulse": "pulses", "rtd": "ohm", "loop": "mA", "period": "us"}
_CONTACT_WORDS = dict.fromkeys(("false", "off", "open", "forward", "fwd"), 0.0)
_CONTACT_WORDS |= dict.fromkeys(("true", "on", "closed", "reverse", "rev"), 1.0)
_TOTAL_BITS = 53  # a total in barrels is no counter, and has no wrap


def _name(settings: Settings, n: int, quantity: str) -> str:
    return quantity if len(settings.runs) == 1 else f"run{n}.{quantity}"


def aliases(settings: Settings) -> dict[str, list[str]]:
    """The columns named for a quantity. Among several runs, a heading must say whose it is."""
    found = {}
    for n, scope in enumerate(settings.runs, 1):
        owners = [f"run{n}", scope["name"], *[""] * (len(settings.runs) == 1)]
        for name, quantity in _QUANTITIES.items():
            if scope[quantity.setting]:
                texts = [name, *quantity.headings]
                if name == "meter_total" and by_mass(scope):
                    texts += ["mass", "mass total", "indicated mass"]
                spellings = [f"{owner} {text}" for owner in owners for text in texts]
                found[_name(settings, n, name)] = spellings
        if scope.get("meter.direction_input"):
            found[_name(settings, n, "direction")] = [f"{owner} direction" for owner in owners]
            found.setdefault("direction", []).append("flow direction")
    return found


class Columns:
    """The site's `runs`, fed from a file. `read` gives what their cycles take."""

    def __init__(self, settings: Settings, reader: Reader, bits: int) -> None:
        self._settings, self._reader, self._counter_bits = settings, reader, bits
        self._readers: dict[str, Callable[[Row], float]] = {}
        self._used = {"time", "date"}
        self.bits: dict[str, int] = {}  # by the column of each count
        self.runs = [self._run(n, dict(scope)) for n, scope in enumerate(settings.runs, 1)]
        if "direction" in settings.sections:
            direction.fit(settings, self.runs)
        for column in reader.columns:
            if column not in self._used:
                reader.pass_over(column, "another column takes its place")

    def read(self, row: Row) -> dict[str, float]:
        return {key: read(row) for key, read in self._readers.items()}

    def _run(self, n: int, scope: dict[str, Any]) -> Run:
        values, base = {}, ""  # the keys of the readings that are in engineering units
        for setting in dict.fromkeys(quantity.setting for quantity in _QUANTITIES.values()):
            if not scope[setting] or base and setting.startswith("densimeter."):
                continue
            column, quantity = self._choose(n, scope, setting)
            if setting.startswith("meter."):
                scope[setting] = column and self._count(column, quantity, scope)
            elif key := self._reading(n, column, quantity, scope):
                if quantity == "base_density":
                    base, scope[setting] = key, None
                else:
                    values[setting.removesuffix("input")] = key
        if contact := scope.get("meter.direction_input"):
            self.contact(contact, [_name(self._settings, n, "direction"), "direction"])
        if scope.get("ticket.close_input") in self._reader.columns:
            self.contact(scope["ticket.close_input"])
        run = make(scope, Totals(), self.bits.__getitem__)
        run.configure(self._settings, scope, recipe(self._settings, scope))
        for prefix, channel in (run.conditions.channels | {"densimeter.": run.density.channel}).items():
            if channel and channel.input:
                channel.input = f"{n}.{prefix}input"
                if prefix in values:
                    channel.convert = float(scope.get(prefix + "factor", 1.0)).__mul__
        if base and not scope["densimeter.override"]:
            basis = Basis(self._settings, scope, run.recipe)
            column = _name(self._settings, n, "base_density")
            unit = self._reader.unit(column, "density") or measures.UNITS[scope["density_unit"]]
            base_f = 60.0 if unit.name in ("api", "rd") else basis.base_f  # a gravity is at 60 °F
            run.density = _BaseDensity(base, base_f, scope, basis, run)
        return run

    def contact(self, name: str, others: Sequence[str] = ()) -> None:
        """Have `read` give that contact, from its own column or else one of the others."""
        column = next((column for column in (name, *others) if column in self._reader.columns), None)
        if column is None and name not in self._readers:
            raise self._reader.missing(name, f"Add one, or say which it is with --column {name}=HEADER.")
        if column:
            self._used.add(column)
            self._readers[name] = lambda row: _contact(row, column)

    def _choose(self, n: int, scope: dict[str, Any], setting: str) -> tuple[str, str]:
        """The column and its quantity: what --column gave, or the input's own, or one named for it."""
        reader = self._reader
        names = {_name(self._settings, n, k): k for k, q in _QUANTITIES.items() if q.setting == setting}
        usual = next(iter(names))
        present = [name for name in (scope[setting], *names) if name in reader.columns]
        if present:
            column = min(present, key=lambda name: name not in reader.chosen)
            self._used.add(column)
            return column, names.get(column, names[usual])
        if setting == "meter.second_input" and scope["meter.input"] not in self._settings.inputs():
            console.warn(f"flowcomp: {reader.where}: no column {scope[setting]}, so no pulses are compared.")
            return "", ""
        raise reader.missing(
            " or ".join([scope[setting], *names]),
            f"Add one, or say which it is with --column {usual}=HEADER.",
        )

    def _unit(self, column: str, quantity: str, signal: str, usual: str) -> measures.Unit:
        """With none in the file, an input's own column holds its signal, and any other the run's unit."""
        reader = self._reader
        if unit := reader.unit(column, measures.UNITS[signal].kind, measures.UNITS[usual].kind):
            return unit
        if not column.endswith(quantity) or quantity.endswith("pulses"):
            return measures.UNITS[signal]
        console.warn(
            f"flowcomp: {reader.where}: column {reader.heading(column)} gives no unit, "
            f"and is read in {usual}. If it is in another, give --unit {column}=UNIT."
        )
        return measures.UNITS[usual]

    def _count(self, column: str, quantity: str, scope: dict[str, Any]) -> str:
        usual = (("lb", "kg") if by_mass(scope) else ("bbl", "m3"))[self._settings.units(scope) == "metric"]
        unit = self._unit(column, quantity, "pulses", usual)
        if unit.kind == "count":
            self.bits[column] = bits = self._counter_bits
            self._readers[column] = lambda row: _count(row, column, bits)
            return column
        if scope["meter.k_factor_curve"]:
            raise BadInput(
                f"{self._reader.where}, column {self._reader.heading(column)}: under a K-factor curve, a "
                "total does not tell the pulses. Give the meter's count, or a site file with one k_factor."
            )
        k_factor = scope["meter.k_factor"] * measures.converter(unit.name, usual)(1.0)
        self.bits[column] = _TOTAL_BITS
        self._readers[column] = lambda row: _total(row, column, k_factor)
        return column

    def _reading(self, n: int, column: str, quantity: str, scope: dict[str, Any]) -> str:
        """Its key in what `read` gives, if it is in engineering units."""
        setting, kind, _ = _QUANTITIES[quantity]
        t, p = ("C", "kPa") if self._settings.units(scope) == "metric" else ("F", "psig")
        target = {"temperature": t, "pressure": p, "density": "kg/m3", "share": "%"}[kind]
        signal = _SIGNALS.get(scope[setting].rstrip("0123456789"), target)  # a bus gives the value itself
        if quantity == "base_density":
            unit = self._unit(column, quantity, target, scope["density_unit"])
        else:
            unit = self._unit(column, quantity, signal, target)
        atmosphere_kpa = self._settings.site["site.atmosphere_kpa"]
        convert = measures.converter(unit.name, target if unit.kind == kind else signal, atmosphere_kpa)
        cell = Row.percent if unit.kind == "share" else Row.reading

        def read(row: Row) -> float:
            value = cell(row, column)
            try:
                return convert(value) if value == value else nan
            except ValueError:  # a gravity that no liquid has
                return nan

        key = f"{n}.{setting}"
        self._readers[key] = read
        return key if unit.kind == kind else ""


def _count(row: Row, column: str, bits: int) -> float:
    if row.failed(column):
        return nan
    count = row.integer(column)
    if not 0 <= count < 1 << bits:
        raise row.error(
            f"{count} is outside a {bits}-bit counter. Give its width with --counter-bits.", column
        )
    return count


def _contact(row: Row, column: str) -> float:
    if row.failed(column):
        return nan
    word = row.text(column).lower()
    state = _CONTACT_WORDS[word] if word in _CONTACT_WORDS else row.number(column)
    if state not in (0, 1):
        raise row.error(f"{state:g} is no contact's state: give 0 or 1.", column)
    return state


def _total(row: Row, column: str, k_factor: float) -> float:
    count = row.reading(column) * k_factor
    if count < 0 or count >= 1 << _TOTAL_BITS:
        raise row.error(f"{row.number(column):g} is no meter's total.", column)
    return round(count) if count == count else nan


class _BaseDensity(FixedDensity):
    """A density that the file has corrected already. A bad one falls back as a densimeter's does."""

    def __init__(self, key: str, base_f: float, scope: dict[str, Any], basis: Basis, run: Run) -> None:
        super().__init__(scope, basis, run.recipe, run.totals)
        self.observed = self.temperature = nan
        self._key, self._base_f, self._liquid = key, base_f, basis.liquid
        self._stand_in, self._hold = self.rho60, scope["densimeter.fallback"] == "last_good"

    def read(self, raw: dict[str, float], conditions: Conditions, flowing: bool) -> int:
        self.rho60 = self._stand_in
        if not raw[self._key] > 0.0:
            return alarms.DENSIMETER
        try:
            rho60 = liquids.rho60_from_base(self._liquid, raw[self._key], self._base_f)
            self._liquid.ctl(rho60, 60.0)  # only for its refusal
        except ValueError as error:
            return refusal(error)
        self.rho60 = rho60
        if flowing and self._hold:
            self._stand_in = rho60
        return 0
