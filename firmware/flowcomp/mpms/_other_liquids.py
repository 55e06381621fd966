"""Water, ethanol, biodiesel and asphalt. docs/reference/liquids.md says what each rests on."""

from flowcomp.mpms._formula import Formula
from flowcomp.mpms.units import api_to_density, f_to_c

# D4311's groups A and B, in rising powers of the temperature.
_ASPHALT_F = (1.0211326242, -3.548988118e-4, 4.49881e-8), (1.02413769, -4.0641418e-4, 6.79176e-8)
_ASPHALT_C = (
    (1.0094684142, -6.33413410744e-4, 1.45710416212e-7),
    (1.0108020095, -7.2343515319e-4, 2.1996598346e-7),
)


def _tanaka(t: float) -> float:
    """Air-free water's density over its greatest, at t in °C."""
    return 1.0 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881))


_WATER_60 = _tanaka(f_to_c(60.0))


class Water(Formula):
    name, source = "water", "Tanaka's equation of 2001"
    densities, temperatures = (990.0, 1030.0), (32.0, 104.0)
    pure = 999.97495 * _WATER_60  # at 60 °F

    def _ctl(self, rho: float, t: float) -> float:
        return _tanaka(f_to_c(t)) / _WATER_60

    def _fp(self, rho: float, t: float) -> float:
        t = f_to_c(t)
        return (50.74 + (-0.326 + 0.00416 * t) * t) * 6.894757e-3  # from 10⁻¹¹ per Pa


class Ethanol(Formula):
    name, source = "ethanol", "40 CFR 80.1426(f)(8) and MPMS 11.2.1"
    densities, temperatures = (760.0, 830.0), (-40.0, 160.0)

    def _ctl(self, rho: float, t: float) -> float:
        return 1.0378 - 0.0006301 * t


class Biodiesel(Formula):
    name, source = "biodiesel", Ethanol.source
    densities, temperatures = (850.0, 920.0), (0.0, 200.0)

    def _ctl(self, rho: float, t: float) -> float:
        return 1.02746025 - 0.00045767 * t


class Asphalt(Formula):
    name, source = "asphalt", "ASTM D4311"

    def __init__(self, metric: bool) -> None:
        self.metric = metric
        self.densities = 850.0 if metric else api_to_density(34.9), 1200.0
        self.temperatures = (-13.0, 527.0) if metric else (0.0, 500.0)
        self._group_a = 965.95 if metric else api_to_density(14.95)

    def _ctl(self, rho: float, t: float) -> float:
        a, b, c = (_ASPHALT_C if self.metric else _ASPHALT_F)[rho < self._group_a]
        t = f_to_c(t) if self.metric else t
        return a + (b + c * t) * t

    def _fp(self, rho: float, t: float) -> float:
        return 0.0  # D4311 has no correction for pressure


def named(product: str, metric: bool) -> Formula:
    if product == "asphalt":
        return Asphalt(metric)
    return Water() if product == "water" else Ethanol() if product == "ethanol" else Biodiesel()
