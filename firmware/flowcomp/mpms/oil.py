"""MPMS 11.1.6.1 and 11.1.6.2: crude oils, refined products, lubricants and special applications.

Units are kg/m³, °F and psig, and nothing is rounded. On a board every float operation allocates, so
the terms that do not depend on density are worked out once, outside the iteration.
"""

from math import exp

from flowcomp.mpms.errors import OutOfRange, check
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NamedTuple

    class Correction(NamedTuple):
        rho60: float
        ctl: float
        fp: float  # scaled by 10⁵, per psi
        cpl: float
        ctpl: float
        converged: bool  # False only in a gap between two refined sub-groups
        iterations: int  # the m of the last estimate; the first guess is 0

    _Group = tuple[float, float, float, float, float]
    _Terms = tuple[float, float, float, float, float, float]
    _Expansion = tuple[float, float, float, _Group, float, float, float]
    _Factors = tuple[float, float, float, _Expansion]
else:
    from collections import namedtuple

    Correction = namedtuple("Correction", ("rho60", "ctl", "fp", "cpl", "ctpl", "converged", "iterations"))


@native
def ipts68(t: float) -> float:
    """11.1.5.3: an ITS-90 temperature on the IPTS-68 scale, both in °F."""
    tau = (t - 32.0) / 1134.0  # °C / 630
    high = -4.089591 + (-1.871251 + (7.438081 - 3.536296 * tau) * tau) * tau
    shift = (-0.148759 + (-0.267408 + (1.080760 + (1.269056 + high * tau) * tau) * tau) * tau) * tau
    return t - 1.8 * shift


@native
def _terms(t: float, p: float, pe: "float | None") -> "_Terms":
    """11.1.6.1 steps 1 and 2, and the parts of steps 5 to 7 that do not depend on density."""
    if not -58.0 <= t <= 302.0:
        check("temperature", t, -58.0, 302.0, "°F")
    if pe:
        check("pressure", pe, -1e9, 1e9, "psig", "equilibrium pressure")
        if pe > 0.0:  # 11.1.3.4
            p -= pe
    if not 0.0 <= p <= 1500.0:
        check("pressure", p, -1e9, 1500.0, "psig", "pressure above equilibrium" if pe else "")
        p = max(p, 0.0)
    t_star = ipts68(t)
    minus_dt = 60.0068749 - t_star
    return (
        minus_dt,
        0.8 * (0.01374979547 - minus_dt),  # 0.8 (Δt + δ60)
        -1.9947 + 0.00013427 * t_star,
        793920.0 + 2326.0 * t_star,
        1e-5 * p,
        p,
    )


@native
def _expansion(liquid: "Liquid", rho60: float) -> "_Expansion":
    """11.1.6.1 steps 3 and 4: (ρ60, α60, ρ*², sub-group, A, B, ρ*)."""
    for group in liquid._groups:
        if rho60 >= group[0]:
            break
    alpha60 = liquid.alpha60
    if alpha60:
        b = 0.0
        a = 0.006874897735 * alpha60  # δ60 / 2
        rho_star = rho60 * exp(a * (1.0 + 0.8 * a))  # step 3
    else:
        _, k0, k1, k2, _ = group
        k0_rho = k0 / rho60  # step 3, with B divided through by ρ60
        k01 = k0_rho + k1 if k1 else k0_rho
        alpha60 = k01 / rho60 + k2 if k2 else k01 / rho60
        a = 0.006874897735 * alpha60
        b = (k0_rho + k01) / (alpha60 * rho60)
        # (exp[A (1 + 0.8 A)] - 1) / (1 + A (1 + 1.6 A) B) as a series in A. The next term is below 1e-14.
        rho_star = rho60 * (1.0 + a * (1.0 + (1.3 - b) * a))
        alpha60 = (k0 / rho_star + k1 if k1 else k0 / rho_star) / rho_star  # step 4
        if k2:
            alpha60 += k2
    return rho60, alpha60, rho_star * rho_star, group, a, b, rho_star


@native
def _factors(liquid: "Liquid", rho60: float, terms: "_Terms") -> "_Factors":
    """11.1.6.1 steps 3 to 7: (CTL, Fp, CPL, the expansion). CPL is 0 where it has no value."""
    expansion = liquid._last
    if not expansion or expansion[0] is not rho60:  # a cycle asks three times for each new density
        expansion = liquid._last = _expansion(liquid, rho60)
    minus_dt, curve, fp_0, fp_1, scaled_p, _ = terms
    alpha60 = expansion[1]
    ctl = exp(alpha60 * minus_dt * (1.0 + alpha60 * curve))  # step 5
    fp = exp(fp_0 + fp_1 / expansion[2])  # step 6
    squeezed = 1.0 - fp * scaled_p  # step 7
    return ctl, fp, 1.0 / squeezed if squeezed > 0.0 else 0.0, expansion


@native
def base_to_alternate(
    liquid: "Liquid", rho60: float, t: float, p: float, pe: "float | None" = 0.0
) -> Correction:
    """11.1.6.1: the factors that take a density at 60 °F to t and p. pe is the equilibrium pressure."""
    terms = _terms(t, p, pe)
    if not liquid.rho60_min <= rho60 <= liquid.rho60_max:
        check("density", rho60, liquid.rho60_min, liquid.rho60_max, "kg/m³", "density at 60 °F")
    ctl, fp, cpl, _ = _factors(liquid, rho60, terms)
    if not cpl:
        raise OutOfRange("pressure_high", "for so light a liquid, pressure", terms[5], 1e5 / fp, "psig")
    return Correction(rho60, ctl, fp, cpl, ctl * cpl, True, 0)  # step 8


@native
def observed_to_base(
    liquid: "Liquid",
    rho: float,
    t: float,
    p: float,
    pe: "float | None" = 0.0,
    guess: "float | None" = None,
    _trace: "list[tuple[float, ...]] | None" = None,
) -> Correction:
    """11.1.6.2: the density at 60 °F, and its factors, of a liquid whose density at t and p is rho.

    Without a guess, the estimates are the standard's own. A guess, such as the last cycle's rho60,
    saves passes; a bad one costs passes and nothing else.
    """
    terms = _terms(t, p, pe)  # step 1
    if not liquid._rho_min <= rho <= liquid._rho_max:
        check("density", rho, liquid._rho_min, liquid._rho_max, "kg/m³", "observed density")
    low, high = liquid.rho60_min, liquid.rho60_max
    if guess is not None and low <= guess <= high:  # step 2
        rho60 = guess
    else:
        guess = None
        rho60 = low if rho < low else high if rho > high else rho
    # Step 5's Δt and Dα approximate Δt* and B. From a guess, the exact slope usually saves a pass.
    dt = -terms[0] if guess else t - 60.0
    d_p_0 = terms[5] * (-15.8784 - 0.04652 * t)  # -2 P (7.93920 + 0.02326 t)
    m = 0
    while True:
        ctl, fp, cpl, expansion = _factors(liquid, rho60, terms)  # step 3
        ctpl = ctl * cpl
        miss = rho - rho60 * ctpl  # step 4
        if -0.000001 < miss < 0.000001:
            return Correction(rho60, ctl, fp, cpl, ctpl, True, m)  # step 7
        if m == 15:  # step 6
            break
        m += 1
        _, alpha60, _, group, _, b, _ = expansion
        alpha_dt = alpha60 * dt  # step 5
        d_t = (b if guess else group[4]) * alpha_dt * (1.0 + 1.6 * alpha_dt)
        d_p = d_p_0 * cpl * fp / (rho60 * rho60)
        slope = 1.0 + d_t + d_p
        # A hot, light special liquid can start where CPL runs away. Ignoring pressure starts it clear.
        estimate = rho60 + miss / (ctpl * slope) if cpl and slope > 0.0 else rho / ctl  # E = miss / CTPL
        if _trace is not None:
            _trace.append((rho60, d_t, d_p))
        if not low <= estimate <= high:
            if rho60 == (low if estimate < low else high):  # pinned: more passes would change nothing
                check("density", estimate, low, high, "kg/m³", "estimated density at 60 °F")
            estimate = low if estimate < low else high
        rho60 = estimate
    if guess:
        return observed_to_base(liquid, rho, t, p, pe)
    for group in liquid._groups:  # the note to step 6: CTPL jumps between sub-groups, leaving a gap
        if abs(rho60 - group[0]) < 0.001:
            return Correction(rho60, ctl, fp, cpl, ctpl, False, m)
    quantity = "no density at 60 °F gives %.12g kg/m³ here: the difference" % rho
    raise OutOfRange("no_convergence", quantity, abs(miss), 0.000001, "kg/m³")


class Liquid:
    """A commodity group, or a special application with its own alpha60 (0 for the groups)."""

    def __init__(
        self, name: str, limits: "tuple[float, ...]", groups: "tuple[_Group, ...]", alpha60: float = 0.0
    ) -> None:
        self.name = name
        self.rho60_min, self.rho60_max, self._rho_min, self._rho_max = limits
        self._groups = groups
        self.alpha60 = alpha60
        self._last: _Expansion | None = None

    base_to_alternate = base_to_alternate
    observed_to_base = observed_to_base

    def ctl(self, rho60: float, t: float) -> float:
        """CTL from 60 °F to t."""
        return base_to_alternate(self, rho60, t, 0.0).ctl

    def rho60_at(self, rho: float, t: float) -> float:
        """The density at 60 °F, given the density at t and equilibrium pressure."""
        return observed_to_base(self, rho, t, 0.0).rho60


# Limits of ρ60 and of observed density; then each sub-group's lowest ρ60, K0, K1, K2 and Dα.
# The lowest observed densities are the examples': step 1's are 0.1 higher, and shut out valid states.
CRUDE = Liquid("crude", (610.6, 1163.5, 470.4, 1201.8), ((0.0, 341.0957, 0.0, 0.0, 2.0),))
LUBE = Liquid("lube", (800.9, 1163.5, 714.3, 1208.3), ((0.0, 0.0, 0.34878, 0.0, 1.0),))
REFINED = Liquid(
    "refined",
    (610.6, 1163.5, 470.3, 1209.5),
    (
        (838.3127, 103.8720, 0.2701, 0.0, 1.3),  # fuel oils
        (787.5195, 330.3010, 0.0, 0.0, 2.0),  # jet fuels
        (770.3520, 1489.0670, 0.0, -0.00186840, 8.5),  # transition zone
        (0.0, 192.4571, 0.2438, 0.0, 1.5),  # gasolines
    ),
)


def special(alpha60: float) -> Liquid:
    """A special application: a liquid whose thermal expansion factor at 60 °F, per °F, is known."""
    check("alpha", alpha60, 230e-6, 930e-6, "per °F", "alpha60")
    # The standard sets no density limits here. These, beyond any liquid, keep Fp finite.
    return Liquid("special", (100.0, 25000.0, 70.0, 30000.0), ((0.0, 0.0, 0.0, 0.0, 0.0),), alpha60)
