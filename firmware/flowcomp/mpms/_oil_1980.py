"""The 1980 tables for crude oils, refined products and lubricants, with the CPL of 11.2.1 and 11.2.1M."""

from math import exp

from flowcomp.mpms._formula import Formula, compressibility
from flowcomp.mpms.units import KPA_PER_PSI, WATER_60, f_to_c
from flowcomp.mpms.units import api_to_density as _api

_OLD_WATER = 999.012 / WATER_60  # the tables at 60 °F are entered with a gravity, and had lighter water

# Limits of density, and each group's lowest density, K0, K1 and K2. Groups meet midway between the tables'.
_AT_60F = {
    "crude": ((_api(100.0), _api(0.0)), ((0.0, 341.0957, 0.0, 0.0),)),
    "lube": ((_api(45.0), _api(-10.0)), ((0.0, 0.0, 0.34878, 0.0),)),
    "refined": (
        (_api(85.0), _api(0.0)),
        (
            (_api(37.05), 103.8720, 0.2701, 0.0),  # fuel oils
            (_api(47.95), 330.3010, 0.0, 0.0),  # jet fuels
            (_api(52.05), 1489.0670, 0.0, -0.00186840),  # transition zone
            (0.0, 192.4571, 0.2438, 0.0),  # gasolines
        ),
    ),
}
_AT_15C = {
    "crude": ((610.5, 1075.0), ((0.0, 613.9723, 0.0, 0.0),)),
    "lube": ((800.0, 1164.0), ((0.0, 0.0, 0.6278, 0.0),)),
    "refined": (
        (653.0, 1075.0),
        (
            (838.75, 186.9696, 0.4862, 0.0),
            (787.75, 594.5418, 0.0, 0.0),
            (770.25, 2680.3206, 0.0, -0.00336312),
            (0.0, 346.4228, 0.4388, 0.0),
        ),
    ),
}
# The lowest density at which the tables go to each temperature, in °F.
_HOTTEST_60F = ((_api(40.05), 300.0), (_api(50.05), 250.0), (0.0, 200.0))
_HOTTEST_15C = ((824.25, 302.0), (778.75, 257.0), (0.0, 203.0))


class Oil(Formula):
    def __init__(self, name: str, metric: bool) -> None:
        self.name, self.metric = name, metric
        self.source = "the 1980 tables and MPMS 11.2.1" + "M" * metric
        self.densities, self._groups = (_AT_15C if metric else _AT_60F)[name]
        self.temperatures = (-0.4, 302.0) if metric else (0.0, 300.0)

    def alpha(self, rho: float) -> float:
        """Per °C or °F, at the base of the tables."""
        for group in self._groups:
            if rho >= group[0]:
                break
        if not self.metric:
            rho *= _OLD_WATER
        return (group[1] / rho + group[2]) / rho + group[3]

    def _ctl(self, rho: float, t: float) -> float:
        x = self.alpha(rho) * ((t - 59.0) / 1.8 if self.metric else t - 60.0)
        return exp(-x * (1.0 + 0.8 * x))

    def _fp(self, rho: float, t: float) -> float:
        if not self.metric:
            return compressibility(rho * _OLD_WATER, t)
        t = f_to_c(t)
        return 0.1 * KPA_PER_PSI * exp(-1.6208 + 0.00021592 * t + (870960.0 + 4209.2 * t) / (rho * rho))

    def _hottest(self, rho: float) -> float:
        for row in _HOTTEST_15C if self.metric else _HOTTEST_60F:
            if rho >= row[0]:
                break
        return row[1]
