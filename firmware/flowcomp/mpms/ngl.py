"""NGL and LPG at line conditions: CTL by MPMS 11.2.4, CPL by 11.2.2, vapour pressure by GPA TP-15.

Units are kg/m³, °F and psig, and nothing is rounded. Base density is that of the saturated liquid.
An equilibrium pressure `pe` is gauge; None means TP-15's. At or below it, CPL is 1 and Fp is 0.
"""

from flowcomp.mpms import ngl_compressibility, ngl_ctl, ngl_vapor, oil
from flowcomp.mpms.errors import OutOfRange, check
from flowcomp.mpms.units import WATER_60
from flowcomp.runtime.emit import native

# T54/6: whatever rounds to a relative density of 0.3500 to 0.6880.
_LIGHTEST = 0.34995
_HEAVIEST = 0.68805
_TOLERANCE = 1e-8  # of relative density, as in T23/10
_PASSES = 60  # halving alone gets there in 26


@native
def _kelvin(t: float) -> float:
    if not -50.8 <= t <= 199.4:
        check("temperature", t, -50.8, 199.4, "°F")
    return (t + 459.67) / 1.8


@native
def _relative(rho60: float) -> float:
    rd60 = rho60 / WATER_60
    if not _LIGHTEST <= rd60 <= _HEAVIEST:
        check("density", rho60, _LIGHTEST * WATER_60, _HEAVIEST * WATER_60, "kg/m³", "density at 60 °F")
    return rd60


@native
def _check_pressures(p: float, pe: "float | None") -> None:
    if not -1e9 <= p <= 1e9:
        check("pressure", p, -1e9, 1e9, "psig")
    if pe is not None and not -1e9 <= pe <= 1e9:
        check("pressure", pe, -1e9, 1e9, "psig", "equilibrium pressure")


@native
def _fp(rd60: float, t: float, excess: float) -> float:
    if rd60 > ngl_compressibility.HEAVIEST:
        return oil.base_to_alternate(oil.REFINED, rd60 * WATER_60, t, 0.0).fp
    return ngl_compressibility.fp(rd60, t, excess)


@native
def _check_cpl(rd60: float, t: float, excess: float, pe: "float | None") -> None:
    if rd60 <= ngl_compressibility.HEAVIEST:
        ngl_compressibility.check_limits(rd60, t, excess)
        return
    check("pressure", excess, 0.0, 1500.0, "psi", "pressure above equilibrium")
    if pe is None:
        check("temperature", t, -50.0, 140.0, "°F", "for vapour pressure, temperature")


class Ngl:
    """`atmosphere`, in psia, turns TP-15's absolute pressure into gauge."""

    name = "ngl"
    rho60_min = _LIGHTEST * WATER_60
    rho60_max = _HEAVIEST * WATER_60

    def __init__(self, atmosphere: float = 14.696) -> None:
        self.atmosphere = atmosphere

    @native
    def ctl(self, rho60: float, t: float) -> float:
        """CTL from 60 °F to t."""
        return ngl_ctl.ctl(_relative(rho60), _kelvin(t))

    def rho60_at(self, rho: float, t: float) -> float:
        """The density at 60 °F, given the saturated liquid's density at t."""
        return self.observed_to_base(rho, t, 0.0, 0.0).rho60

    @native
    def vapor_pressure(self, rho60: float, t: float) -> float:
        """TP-15, in psia."""
        if not -50.0 <= t <= 140.0:
            check("temperature", t, -50.0, 140.0, "°F", "for vapour pressure, temperature")
        return ngl_vapor.psia(_relative(rho60), t)

    @native
    def base_to_alternate(
        self, rho60: float, t: float, p: float, pe: "float | None" = None
    ) -> oil.Correction:
        """The factors that take a density at 60 °F to t and p."""
        kelvin = _kelvin(t)
        rd60 = _relative(rho60)
        _check_pressures(p, pe)
        ctl = ngl_ctl.ctl(rd60, kelvin)
        excess = self._excess(rd60, t, p, pe)
        if excess <= 0.0:
            return oil.Correction(rho60, ctl, 0.0, 1.0, ctl, True, 0)
        _check_cpl(rd60, t, excess, pe)
        fp = _fp(rd60, t, excess)
        cpl = 1.0 / (1.0 - 1e-5 * fp * excess)
        return oil.Correction(rho60, ctl, fp, cpl, ctl * cpl, True, 0)

    @native
    def observed_to_base(
        self, rho: float, t: float, p: float, pe: "float | None" = None, guess: "float | None" = None
    ) -> oil.Correction:
        """The density at 60 °F, and its factors, of a liquid whose density at t and p is rho.

        Secant steps inside a bracket. A guess, such as the last cycle's rho60, saves passes. CPL steps
        slightly where TP-15 changes band and where 11.2.2 ends: for a density in such a gap, the result
        is the gap's edge and `converged` is False.
        """
        kelvin = _kelvin(t)
        _check_pressures(p, pe)
        if not 200.0 <= rho <= 800.0:
            check("density", rho, 200.0, 800.0, "kg/m³", "observed density")
        rd = rho / WATER_60
        floor = max(ngl_ctl.lightest_liquid(kelvin), _LIGHTEST) if t > 87.0 else _LIGHTEST
        # An estimate may stray outside 11.2.2 on its way. It then gets the Fp of that standard's edge.
        fp_t = min(t, 140.0)
        fp_floor = ngl_compressibility.lightest(fp_t)

        low, high = floor, _HEAVIEST
        low_tried = high_tried = False
        x = rd if guess is None or guess != guess else guess / WATER_60
        x = min(max(x, low), high)
        last_x = last_miss = 0.0
        for count in range(_PASSES):
            ctl = ctpl = ngl_ctl.ctl(x, kelvin)
            fp, cpl = 0.0, 1.0
            excess = self._excess(x, t, p, pe)
            if excess > 0.0:
                held = min(excess, 2200.0)
                fp = _fp(max(x, fp_floor), t if x > ngl_compressibility.HEAVIEST else fp_t, held)
                cpl = 1.0 / (1.0 - 1e-5 * fp * held)
                ctpl = ctl * cpl
            miss = x * ctpl - rd
            if -_TOLERANCE < miss < _TOLERANCE:
                converged = True
                break
            if miss > 0.0:
                high, high_tried = x, True
            else:
                low, low_tried = x, True
            if low == high:
                raise _beyond(rho, x * ctpl * WATER_60, floor)
            if low_tried and high_tried and high - low < _TOLERANCE:
                # Beside the critical point the curve is too steep for the other test (T23/8).
                converged = x - floor < 1e-3
                break
            if count and miss != last_miss:
                estimate = x - miss * (x - last_x) / (miss - last_miss)
            else:
                estimate = x - miss * ctpl * ctpl  # the slope is close to 1 / CTPL²
            if estimate <= low and not low_tried:
                estimate = low
            elif estimate >= high and not high_tried:
                estimate = high
            elif not low < estimate < high or count > 7 and count & 1:
                estimate = 0.5 * (low + high)
            last_x, last_miss, x = x, miss, estimate
        else:
            raise OutOfRange("no_convergence", "the difference in relative density", abs(miss), _TOLERANCE)
        if excess > 0.0:
            if x < fp_floor and floor > _LIGHTEST:
                # Without CPL, density cannot tell a liquid this near its critical point from a dense gas.
                what = "the fluid is supercritical, or nearly: estimated density at 60 °F"
                raise OutOfRange("supercritical", what, x * WATER_60, fp_floor * WATER_60, "kg/m³")
            _check_cpl(x, t, excess, pe)
        return oil.Correction(x * WATER_60, ctl, fp, cpl, ctpl, converged, count)

    @native
    def _excess(self, rd60: float, t: float, p: float, pe: "float | None") -> float:
        """Pressure above equilibrium, which is never taken below the atmosphere (12.2.1, 1.11.1.2)."""
        if pe is None:
            pe = ngl_vapor.psia(rd60, t) - self.atmosphere
        return p - pe if pe > 0.0 else p


def _beyond(rho: float, limit: float, floor: float) -> OutOfRange:
    if rho < limit and floor > _LIGHTEST:
        return OutOfRange(
            "supercritical", "the fluid is supercritical: observed density", rho, limit, "kg/m³"
        )
    reason = "density_low" if rho < limit else "density_high"
    return OutOfRange(reason, "at this temperature and pressure, observed density", rho, limit, "kg/m³")


NGL = Ngl()
