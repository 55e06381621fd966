"""A liquid whose CTL is one formula, entered with its density at 60 °F or at 15 °C."""

from math import exp

from flowcomp.mpms.errors import OutOfRange, check
from flowcomp.mpms.oil import Correction
from flowcomp.mpms.rounding import half_even

_PASSES = 40
_GAP = 0.2  # kg/m³: wider than any between two groups of the 1980 tables


def compressibility(rho60: float, t: float) -> float:
    """MPMS 11.2.1, in 10⁻⁵ per psi."""
    return exp(-1.9947 + 0.00013427 * t + (793920.0 + 2326.0 * t) / (rho60 * rho60))


def _above_equilibrium(p: float, pe: "float | None") -> float:
    if pe:
        check("pressure", pe, -1e9, 1e9, "psig", "equilibrium pressure")
        p -= max(pe, 0.0)
    check("pressure", p, -1e9, 1500.0, "psig", "pressure above equilibrium" if pe else "")
    return max(p, 0.0)


class Formula:
    """Within it, `rho` is the density that the formula is entered with. Callers see only that at 60 °F."""

    source = ""
    metric = False  # entered at 15 °C
    densities = (0.0, 0.0)
    temperatures = (0.0, 0.0)  # at any density

    def _ctl(self, rho: float, t: float) -> float:
        raise NotImplementedError

    def _fp(self, rho: float, t: float) -> float:
        return compressibility(rho, t)

    def _hottest(self, rho: float) -> float:
        return self.temperatures[1]

    def _entered(self, rho60: float) -> float:
        rho = rho60
        if self.metric and 100.0 < rho60 < 3000.0:
            for _ in range(4):  # each pass gains over two digits
                rho = rho60 / self._ctl(rho, 60.0)
        return rho

    def _judge(self, rho: float, t: float) -> None:
        low, high = self.densities
        if not low - 1e-5 <= rho <= high + 1e-5:  # a density at a limit may have come through an iteration
            shown = half_even(rho, 5) if abs(rho) < 1e6 else rho
            check("density", shown, low, high, "kg/m³", "density at " + ("15 °C" if self.metric else "60 °F"))
        check("temperature", t, self.temperatures[0], self._hottest(rho), "°F")

    def _correction(self, rho60: float, rho: float, t: float, p: float, found: bool, m: int) -> Correction:
        ctl, fp = self._ctl(rho, t), self._fp(rho, t)
        if self.metric:
            ctl /= self._ctl(rho, 60.0)
        cpl = 1.0 / (1.0 - 1e-5 * fp * p)
        return Correction(rho60, ctl, fp, cpl, ctl * cpl, found, m)

    def base_to_alternate(self, rho60: float, t: float, p: float, pe: "float | None" = None) -> Correction:
        rho = self._entered(rho60)
        self._judge(rho, t)
        return self._correction(rho60, rho, t, _above_equilibrium(p, pe), True, 0)

    def observed_to_base(
        self, rho: float, t: float, p: float, pe: "float | None" = None, guess: "float | None" = None
    ) -> Correction:
        """By secants, kept inside a bracket since the factors jump between groups."""
        check("temperature", t, self.temperatures[0], self.temperatures[1], "°F")
        check("density", rho, 100.0, 3000.0, "kg/m³", "observed density")
        p = _above_equilibrium(p, pe)
        low, high = self.densities
        under, over = 0.7 * rho, 1.5 * rho
        x = guess if guess and under < guess < over else rho
        last = last_miss = 0.0
        for m in range(_PASSES):  # noqa: B007
            within = min(max(x, low), high)
            ctpl = self._ctl(within, t) / (1.0 - 1e-5 * self._fp(within, t) * p)
            miss = x * ctpl - rho
            if abs(miss) < 1e-7 or over - under < 1e-5:
                break
            under, over = (under, x) if miss > 0.0 else (x, over)
            slope = (miss - last_miss) / (x - last) if last else ctpl
            last, last_miss = x, miss
            x = x - miss / slope if slope > 0.0 else under
            if not under < x < over:
                x = 0.5 * (under + over)
        self._judge(x, t)
        if abs(miss) > _GAP:
            quantity = "%.12g kg/m³ here lies between two groups of %s: the difference" % (rho, self.source)
            raise OutOfRange("no_convergence", quantity, abs(miss), _GAP, "kg/m³")
        rho60 = x * self._ctl(x, 60.0) if self.metric else x
        return self._correction(rho60, x, t, p, abs(miss) < 1e-4, m)

    def ctl(self, rho60: float, t: float) -> float:
        """CTL from 60 °F to t."""
        return self.base_to_alternate(rho60, t, 0.0).ctl

    def rho60_at(self, rho: float, t: float) -> float:
        """The density at 60 °F, given the density at t and equilibrium pressure."""
        return self.observed_to_base(rho, t, 0.0).rho60
