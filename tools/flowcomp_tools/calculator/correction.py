"""One volume correction, from what a technician knows to what the ticket needs."""

import math
from dataclasses import dataclass
from typing import Any

from flowcomp.mpms import explain, liquids, procedures
from flowcomp.mpms.errors import OutOfRange
from flowcomp.mpms.rounding import half_even
from flowcomp.mpms.units import alpha_c_to_f, density_to_api, density_to_rd
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import measures
from flowcomp_tools.quantities import labels, units

WORDS = ("product", "base", "units", "density_unit", "temperature_unit", "pressure_unit", "edition")
NUMBERS = (
    *("base_density", "observed_density", "temperature", "pressure", "volume"),
    *("density_temperature", "density_pressure", "to_temperature", "to_pressure"),
    *("equilibrium_pressure", "alpha60"),
)
UNIT_OF = {
    name: f"{kind}_unit"
    for name in NUMBERS
    for kind in ("density", "temperature", "pressure")
    if name.endswith(kind)
}
_MAX_VOLUME = 1e15

Step = tuple[str, str, float, str]


@dataclass
class Request:
    """Checked inputs, in the user's units. The names are those of the options and the CSV columns."""

    product: str
    base: str
    density_unit: str
    temperature_unit: str
    pressure_unit: str
    temperature: float
    pressure: float = 0.0
    base_density: float | None = None
    observed_density: float | None = None
    volume: float | None = None
    density_temperature: float | None = None
    density_pressure: float = 0.0
    to_temperature: float | None = None
    to_pressure: float = 0.0
    equilibrium_pressure: float | None = None
    alpha60: float | None = None
    edition: str = "2004"
    hydrometer: bool = False
    places: int = 5
    converted: tuple[str, ...] = ()  # a note for each unit that was given in place of these


def request(given: dict[str, Any]) -> Request:
    """Fills in the defaults, and refuses what is missing or would be ignored. None means not given."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if name in WORDS:
            given[name] = units.choice(name, value)
        elif not math.isfinite(value):
            raise BadInput(f"{_flag(name)} is {value}. Give a number.")
    if "product" not in given:
        raise BadInput(f"give --product: one of {', '.join(liquids.PRODUCTS)}.")
    pure = given["product"] == "water" and not {"base_density", "observed_density"} & given.keys()
    if not pure and ("base_density" in given) == ("observed_density" in given):
        raise BadInput("give either --base-density or --observed-density.")
    if "temperature" not in given:
        raise BadInput("give --temperature.")
    if ("alpha60" in given) != (given["product"] == "special"):
        raise BadInput("the product special needs --alpha60, and no other product takes it.")
    for name, needed in (
        ("hydrometer", "observed_density"),
        ("density_temperature", "observed_density"),
        ("density_pressure", "density_temperature"),
        ("to_pressure", "to_temperature"),
    ):
        if name in given and needed not in given:
            raise BadInput(f"{_flag(name)} needs {_flag(needed)}.")
    if abs(given.get("volume", 0.0)) > _MAX_VOLUME:
        raise BadInput(f"the volume is above the limit of {_MAX_VOLUME:g}.")

    _to_usual_units(given)
    metric = given.pop("units", "metric" if given.get("temperature_unit") == "C" else "usc") == "metric"
    density = given.get("base_density", given.get("observed_density", 0.0))
    doubtful = density < 200.0 if metric else density > 200.0 or 0.2 < density < 1.25
    if doubtful and not pure and "density_unit" not in given:
        raise BadInput(f"is the density {density:g} in api, rd or kg/m3? Say so with --density-unit.")
    defaults: tuple[Any, ...] = ("15C", "kg/m3", "C", "kPa") if metric else ("60F", "api", "F", "psig")
    names = ("base", "density_unit", "temperature_unit", "pressure_unit")
    asked = Request(**dict(zip(names, defaults, strict=True)) | given)
    if pure:
        water: Any = liquids.named("water")
        rho = water.pure * liquids.base_ctl(water, water.pure, units.BASES[asked.base])
        asked.base_density = procedures.from_density(rho, asked.density_unit)
    return asked


def _to_usual_units(given: dict[str, Any]) -> None:
    atmosphere, notes = given.pop("atmosphere_kpa", measures.ATMOSPHERE_KPA), []
    for setting in dict.fromkeys(UNIT_OF.values()):
        if (unit := given.get(setting)) and (usual := units.usual(unit)) != unit:
            convert = measures.converter(unit, usual, atmosphere)
            given |= {name: convert(given[name]) for name in given if UNIT_OF.get(name) == setting}
            given[setting] = usual
            air = f", with an atmosphere of {atmosphere:g} kPa" * measures.UNITS[unit].absolute
            notes.append(f"{unit} was converted to {usual}{air}")
    given["converted"] = tuple(notes)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class Correction:
    """The liquid's states: `line` where the volume was measured, and perhaps `observed` and `alternate`."""

    def __init__(self, asked: Request) -> None:
        self.asked = asked
        self._base_f = units.BASES[asked.base]
        self._psi = procedures.PSI[asked.pressure_unit]
        self._pe = None if asked.equilibrium_pressure is None else asked.equilibrium_pressure / self._psi
        self._conditions = {
            name: (units.to_f(t, asked.temperature_unit), p / self._psi, self._pe)
            for name, t, p in (
                ("observed", asked.density_temperature, asked.density_pressure),
                ("line", asked.temperature, asked.pressure),
                ("alternate", asked.to_temperature, asked.to_pressure),
            )
            if t is not None
        }
        try:
            self.states = self._solve()
        except OutOfRange as error:
            shown = units.refusal(error, asked.density_unit, asked.temperature_unit, asked.pressure_unit)
            raise BadInput(shown) from None
        except ValueError as error:
            raise BadInput(str(error)) from None

    def _solve(self) -> dict[str, procedures.State]:
        asked = self.asked
        per_c = asked.alpha60 is not None and asked.temperature_unit == "C"
        alpha60 = alpha_c_to_f(asked.alpha60 or 0.0) if per_c else asked.alpha60
        self._liquid = liquids.named(asked.product, alpha60, None, asked.edition, self._base_f)
        self.source: str = getattr(self._liquid, "source", "")  # where that is not 11.1 or 11.2.4
        from_base = asked.base_density is not None
        self._rho = self._given_rho = procedures.to_density(
            asked.base_density or asked.observed_density or 0.0, asked.density_unit
        )
        solve = procedures.base_to_alternate if from_base else procedures.observed_to_base
        (name, at), *others = self._conditions.items()
        if asked.hydrometer:
            calibrated = self._base_f if asked.density_unit == "kg/m3" else 60.0
            self._rho = liquids.hydrometer(self._rho, at[0], calibrated)
        first = solve(self._liquid, self._base_f, self._rho, *at)
        return {name: first} | {
            name: procedures.observed_to_alternate(self._liquid, first, *at) for name, at in others
        }

    @property
    def procedure(self) -> str:
        if self.source:
            return self.source
        if self.asked.product == "ngl":
            return "11.2.4 and 11.2.2"
        kind = 1 if self.asked.base_density is not None else 2 if len(self.states) == 1 else 3
        return f"11.1.{6 if self.asked.base == '60F' else 7}.{kind}"

    def result(self) -> dict[str, Any]:
        """What --json prints. Names that start with rho are in kg/m³."""
        asked, line = self.asked, self.states["line"]
        base_volume = None if asked.volume is None else asked.volume * self._ctpl(line)
        result = {name: getattr(asked, name) for name in WORDS if name != "units"} | {
            "edition": labels.edition(asked.product, asked.edition),
            "hydrometer": asked.hydrometer,
            "procedure": self.procedure,
            "base_density": procedures.from_density(line.rho_base, asked.density_unit),
            "rho_base": line.rho_base,
            "rho60": line.rho60,
            "api60": density_to_api(line.rho60),
            "rd60": density_to_rd(line.rho60),
            **self._factors(line),
            "base_volume": base_volume,
            "converged": line.converged,
            "notes": self._notes(),
        }
        if observed := self.states.get("observed"):
            result["observed"] = self._factors(observed)
        if alternate := self.states.get("alternate"):
            volume = None if base_volume is None else base_volume / self._ctpl(alternate)
            result["alternate"] = self._factors(alternate) | {"volume": volume}
        return result

    def _ctpl(self, state: procedures.State) -> float:
        """As volumes take it. The 1980 tables have CTL to four places."""
        ctpl = half_even(state.ctl, 4) * state.cpl if self.asked.edition == "1980" else state.ctpl
        return half_even(ctpl, self.asked.places)

    def _factors(self, state: procedures.State) -> dict[str, Any]:
        return {
            "density": procedures.from_density(state.rho, self.asked.density_unit),
            "rho": state.rho,
            "ctl": state.ctl,
            "fp": state.fp / self._psi,
            "cpl": state.cpl,
            "ctpl": state.ctpl,
            "ctpl_rounded": self._ctpl(state),
        }

    def _notes(self) -> list[str]:
        notes = []
        if not self.states["line"].converged:
            notes.append(
                "not converged: the density lies in a gap of the correlation; the last estimate is used"
            )
        for name, (_, p, pe) in self._conditions.items():
            if p and self.asked.product == "asphalt":
                notes.append(f"D4311 has no correction for the {name} pressure, so CPL is 1")
            elif p and self.states[name].cpl == 1.0 and (p < 0.0 or pe or self.asked.product == "ngl"):
                notes.append(f"the {name} pressure is not above the equilibrium pressure, so CPL is 1")
        notes += ["the reading was corrected for the hydrometer's glass"] * self.asked.hydrometer
        return [*notes, *self.asked.converted]

    def steps(self) -> list[tuple[str, list[Step]]]:
        """Titled groups of intermediate values, in the order in which the standard works."""
        liquid, line = self._liquid, self.states["line"]
        metric, from_base = self.asked.base != "60F", self.asked.base_density is not None
        inputs = [("11.1.5.1", "density", self._given_rho, "kg/m³")]
        inputs += [("hydrometer", "corrected for the glass", self._rho, "kg/m³")] * self.asked.hydrometer
        for name, (t, p, _) in self._conditions.items():
            inputs += [("11.1.5.1", f"{name} t", t, "°F"), ("11.1.5.1", f"{name} P", p, "psig")]
        groups = [("Inputs in the standard's units", inputs)]
        at_base = (self._base_f, 0.0, 0.0)
        if metric and from_base:
            groups.append(("From the base to 60 °F", explain.observed_to_base(liquid, self._rho, *at_base)))
        for index, (name, at) in enumerate(self._conditions.items()):
            if index or from_base:
                groups.append(
                    (f"From 60 °F to {name} conditions", explain.base_to_alternate(liquid, line.rho60, *at))
                )
            else:
                groups.append(
                    (f"From {name} conditions to 60 °F", explain.observed_to_base(liquid, self._rho, *at))
                )
        if metric and not from_base:
            groups.append(("From 60 °F to the base", explain.base_to_alternate(liquid, line.rho60, *at_base)))
        return [*groups, ("To the base", self._last_steps())]

    def _last_steps(self) -> list[Step]:
        asked, line, result = self.asked, self.states["line"], self.result()
        clause = "formula" if self.source else "11.2.4" if asked.product == "ngl" else self.procedure
        steps = []
        if asked.base != "60F":
            steps += [(clause, "CTL,60", line.ctl_60, ""), (clause, "base density", line.rho_base, "kg/m³")]
        for name, state in self.states.items():
            if asked.base != "60F":
                steps.append((clause, f"{name} CTL / CTL,60", state.ctl, ""))
            steps.append((clause, f"{name} CTPL", state.ctpl, ""))
            steps.append(("11.1.5.4", f"{name} CTPL, rounded", self._ctpl(state), ""))
        if asked.volume is not None:
            steps.append((clause, "base volume", result["base_volume"], ""))
            if "alternate" in result:
                steps.append((clause, "alternate volume", result["alternate"]["volume"], ""))
        return steps
