"""A run's first stage: its temperatures, pressures and S&W, each judged against the product's standard."""

from flowcomp.mpms import units
from flowcomp.runtime.emit import native
from flowcomp.settings import alarms
from flowcomp.signals.channel import EVERYTHING, INFINITY, Channel, configured, used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.metering.recipe import Basis
    from flowcomp.settings.config import Scope
    from flowcomp.signals.channel import Span

_HAIR = 1e-9  # a limit that is converted to metric units stays inside
_SAFE_PSI = 1500.0  # above equilibrium: every standard goes this far


def refusal(error: ValueError) -> int:
    """The alarms for a state that the standard refuses."""
    supercritical = getattr(error, "reason", "") == "supercritical"
    return alarms.OUTSIDE_STANDARD | (alarms.SUPERCRITICAL if supercritical else 0)


def accepted(procedure: "Callable[..., object]", *state: "float | None") -> bool:
    try:
        procedure(*state)
    except ValueError:
        return False
    return True


class Point:
    """The meter or the densimeter. Its channels are in the run's units."""

    def __init__(
        self, temperature: Channel, pressure: Channel, equilibrium: "Channel | None", metric: bool
    ) -> None:
        self.temperature, self.pressure, self.equilibrium = temperature, pressure, equilibrium
        self._metric = metric

    @native
    def state(self) -> "tuple[float, float, float | None]":
        """°F, psig, and the equilibrium pressure where the run has one of its own."""
        t, p = self.temperature.value, self.pressure.value
        pe = max(self.equilibrium.value, 0.0) if self.equilibrium else None
        if self._metric:
            return units.c_to_f(t), units.kpa_to_psi(p), pe and units.kpa_to_psi(pe)
        return t, p, pe

    def reject_temperature(self, usable: "Callable[[float], bool]") -> None:
        self.temperature.reject(lambda t: usable(units.c_to_f(t) if self._metric else t))

    def doubt_high_pressure(self) -> bool:
        """For a cycle in which no CPL was found, so that no standard has judged the pressure."""
        _, p, pe = self.state()
        high = p - (pe or 0.0) > _SAFE_PSI
        if high:
            self.pressure.doubt()
        return high

    def reject_pressure(self, usable: "Callable[[float], bool]") -> None:
        self.pressure.reject(lambda p: usable(units.kpa_to_psi(p) if self._metric else p))


def _covered(run: "Scope", basis: "Basis") -> "tuple[Span, Span]":
    """The temperatures and pressures that the standard takes at any density. Later stages know the rest."""
    ngl = run["product"] == "ngl"
    coldest, hottest = (-50.8, 199.4) if ngl else getattr(basis.liquid, "temperatures", (-58.0, 302.0))
    most = INFINITY if ngl or used(run, "equilibrium_pressure.") else 1500.0
    if basis.metric:
        coldest, hottest, most = units.f_to_c(coldest), units.f_to_c(hottest), units.psi_to_kpa(most)
    return (coldest - _HAIR, hottest + _HAIR), (-INFINITY, most + _HAIR)


class Conditions:
    def __init__(self, run: "Scope", basis: "Basis", before: "Conditions | None") -> None:
        """Last good values are taken over from `before`, so a change of settings does not lose them."""
        self.channels: dict[str, Channel] = {}
        zero = basis.atmosphere_kpa if basis.metric else units.kpa_to_psi(basis.atmosphere_kpa)

        def channel(prefix: str, alarm: int, neutral: float, covered: "Span" = EVERYTHING) -> Channel:
            made = configured(run, prefix, alarm, neutral, not basis.metric, zero, covered)
            if before and prefix in before.channels:
                made.last_good, made.value = before.channels[prefix].last_good, before.channels[prefix].value
            self.channels[prefix] = made
            return made

        def optional(prefix: str, alarm: int, neutral: float, covered: "Span") -> "Channel | None":
            return channel(prefix, alarm, neutral, covered) if used(run, prefix) else None

        base = units.f_to_c(basis.base_f) if basis.metric else basis.base_f
        temperatures, pressures = _covered(run, basis)
        t = channel("temperature.", alarms.TEMPERATURE, base, temperatures)
        p = channel("pressure.", alarms.PRESSURE, 0.0, pressures)
        pe = optional("equilibrium_pressure.", alarms.EQUILIBRIUM_PRESSURE, 0.0, EVERYTHING)
        self.meter = self.tube = Point(t, p, pe, basis.metric)
        if run["densimeter.input"] and not run["densimeter.override"]:  # 11.1.6.3: its own, if it has them
            t = optional("densimeter.temperature.", alarms.DENSIMETER_TEMPERATURE, base, temperatures) or t
            p = optional("densimeter.pressure.", alarms.DENSIMETER_PRESSURE, 0.0, pressures) or p
            self.tube = Point(t, p, pe, basis.metric)
        self.water: float = run["sediment_and_water_percent"]
        self._probe = optional("sediment_and_water.", alarms.SEDIMENT_AND_WATER, self.water, EVERYTHING)
        self._at_tube = [t, p, pe] if pe else [t, p]
        self._elsewhere = [made for made in self.channels.values() if made not in self._at_tube]
        self.doubts = 0  # the alarms of what a base density is made from

    @native
    def read(self, raw: "dict[str, float]") -> int:
        bits = 0
        for channel in self._at_tube:
            bits |= channel.read(raw)
        self.doubts = bits
        for channel in self._elsewhere:
            bits |= channel.read(raw)
        if self._probe:
            self.water = min(max(self._probe.value, 0.0), 100.0)
        return bits
