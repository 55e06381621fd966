"""MPMS 11.2.4 / GPA TP-27: the correlation behind every NGL table (T24/4 to T24/13).

Relative densities and kelvins in, nothing rounded. Only the critical temperature is checked.
"""

from flowcomp.mpms.errors import OutOfRange
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    Fluid = tuple[float, float, float, float, float, float, float, float]
    Trace = list[tuple[str, str, float]]  # clause, name, value

_T60 = 519.67 / 1.8

# Table 1, lightest first: relative density at 60 °F, Tc in K, Zc, critical mol/L, k1, k2, k3, k4.
# EE (68/32), ethane, EP (65/35), EP (35/65), propane, i- and n-butane, pentane and hexane, n-heptane.
FLUIDS = (
    (0.325022, 298.11, 0.27998, 6.250, 2.54616855327, -0.058244177754, 0.803398090807, -0.745720314137),
    (0.355994, 305.33, 0.28220, 6.870, 1.89113042610, -0.370305782347, -0.544867288720, 0.337876634952),
    (0.429277, 333.67, 0.28060, 5.615, 2.20970078464, -0.294253708172, -0.405754420098, 0.319443433421),
    (0.470381, 352.46, 0.27930, 5.110, 2.25341981320, -0.266542138024, -0.372756711655, 0.384734185665),
    (0.507025, 369.78, 0.27626, 5.000, 1.96568366933, -0.327662435541, -0.417979702538, 0.303271602831),
    (0.562827, 407.85, 0.28326, 3.860, 2.04748034410, -0.289734363425, -0.330345036434, 0.291757103132),
    (0.584127, 425.16, 0.27536, 3.920, 2.03734743118, -0.299059145695, -0.418883095671, 0.380367738748),
    (0.624285, 460.44, 0.27026, 3.247, 2.06541640707, -0.238366208840, -0.161440492247, 0.258681568613),
    (0.631054, 469.65, 0.27235, 3.200, 2.11263474494, -0.261269413560, -0.291923445075, 0.308344290017),
    (0.657167, 498.05, 0.26706, 2.727, 2.02382197871, -0.423550090067, -1.152810982570, 0.950139001678),
    (0.664064, 507.35, 0.26762, 2.704, 2.17134547773, -0.232997313405, -0.267019794036, 0.378629524102),
    (0.688039, 540.15, 0.26312, 2.315, 2.19773533433, -0.275056764147, -0.447144095029, 0.493770995799),
)


@native
def _neighbours(column: int, value: float) -> "tuple[Fluid, Fluid]":
    """T24/4: the reference fluids on either side of a relative density or a critical temperature."""
    i = 1
    while i < 11 and FLUIDS[i][column] < value:
        i += 1
    return FLUIDS[i - 1], FLUIDS[i]


@native
def _volume(one: "Fluid", two: "Fluid", share1: float, share2: float, tau: float) -> float:
    """The mixture's saturated volume, times the critical density of fluid 1 (T24/10, T24/12)."""
    a = tau**0.35
    b = tau**0.65
    square = tau * tau
    reduced1 = 1.0 + (one[4] * a + square * (one[6] + one[7] * tau)) / (1.0 + one[5] * b)
    reduced2 = 1.0 + (two[4] * a + square * (two[6] + two[7] * tau)) / (1.0 + two[5] * b)
    return share1 / reduced1 + share2 / reduced2  # type: ignore[no-any-return, unused-ignore]


@native
def ctl(rd60: float, kelvin: float, trace: "Trace | None" = None) -> float:
    """CTL from 60 °F, for the saturated liquid.

    T24/11 and T24/13 share the form ρ1 / (1 + δ (ρ1 / (h2 ρ2) − 1)). That is one over
    (1 − δ) / ρ1 + δ / (h2 ρ2), in which the critical densities cancel, and CTL is a ratio of two such.
    """
    one, two = _neighbours(0, rd60)
    delta = (rd60 - one[0]) / (two[0] - one[0])  # T24/5
    tc = one[1] + delta * (two[1] - one[1])  # T24/6
    tau = 1.0 - kelvin / tc  # T24/7
    if tau < 0.0:
        # The critical point itself is valid, and arithmetic can land a last bit past it.
        if tau < -1e-14:
            t, limit = 1.8 * kelvin - 459.67, 1.8 * tc - 459.67
            raise OutOfRange("supercritical", "the fluid is supercritical: temperature", t, limit, "°F")
        tau = 0.0
    share1 = 1.0 - delta
    share2 = delta * two[2] / one[2]
    volume60 = _volume(one, two, share1, share2, 1.0 - _T60 / tc)
    result = volume60 / _volume(one, two, share1, share2, tau)
    if trace is not None:
        trace.append(("T24/5", "delta", delta))
        trace.append(("T24/6", "tc", tc))
        trace.append(("T24/7", "tr_x", kelvin / tc))
        trace.append(("T24/8", "tr_60", _T60 / tc))
        trace.append(("T24/9", "h2", one[2] * one[3] / (two[2] * two[3])))
        trace.append(("T24/11", "x", one[3] / volume60))
        trace.append(("T24/13", "ctl", result))
    return result


@native
def lightest_liquid(kelvin: float) -> float:
    """T23/6: the relative density at 60 °F of the mixture whose critical temperature this is."""
    one, two = _neighbours(1, kelvin)
    return one[0] + (kelvin - one[1]) / (two[1] - one[1]) * (two[0] - one[0])
