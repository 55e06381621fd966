"""MPMS 11.2.2: compressibility of light hydrocarbons, from relative density at 60 °F, °F and psi.

`excess` is the pressure above the equilibrium pressure. Nothing is rounded.
Only `check_limits` refuses anything.
"""

from math import sqrt

from flowcomp.mpms.errors import OutOfRange, check
from flowcomp.runtime.emit import native

HEAVIEST = 0.637


@native
def coefficients(rd60: float, t: float) -> tuple[float, float]:
    """A and B of F = 1 / (A + B × excess), each divided by 100,000."""
    r = t + 459.7
    g2 = rd60 * rd60
    linear = 0.00795529 + rd60 * (-0.05110158 + rd60 * 0.03645838)
    square = -2.1465891e-6 + g2 * (1.5774390e-5 - g2 * 1.0502139e-5)
    cube = g2 * (7.2900662e-8 + g2 * (-2.7769343e-7 + g2 * 2.8324481e-7))
    a = -0.95495939 + 9.13114910 * rd60 + r * (linear + r * (square + r * cube))
    b = r * (2.2112678e-6 * g2 - 6.0357667e-10 * r) + 0.00088384 * rd60 - 0.00204016 * g2
    return a, b


@native
def fp(rd60: float, t: float, excess: float) -> float:
    """F in 1e-5 per psi, the scale of 11.1's Fp."""
    a, b = coefficients(rd60, t)
    return 1.0 / (a + b * excess)


@native
def lightest(t: float) -> float:
    """The lowest relative density for which t is at most 0.96 of the critical temperature."""
    if t < 64.0:
        return 0.0  # every fluid in range
    # Tc in °R = 621.418 − 822.686 G + 1737.86 G², solved for G.
    return (822.686 + sqrt(676812.254596 + 6951.44 * ((t + 459.7) / 0.96 - 621.418))) / 3475.72


@native
def check_limits(rd60: float, t: float, excess: float) -> None:
    check("temperature", t, -50.0, 140.0, "°F", "for CPL, temperature")
    check("pressure", excess, 0.0, 2200.0, "psi", "pressure above equilibrium")
    if rd60 < lightest(t):
        limit = 0.96 * (621.418 + rd60 * (1737.86 * rd60 - 822.686)) - 459.7
        raise OutOfRange("near_critical", "too near the critical point for CPL: temperature", t, limit, "°F")
