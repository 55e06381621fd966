"""How a liquid behaves, by transcriptions that share no code with the firmware. kg/m³, °F and psig."""

from functools import lru_cache
from typing import NamedTuple

from bench.target import baseline
from host_tests.billing import ngl

WATER = 999.016
KPA_PER_PSI = 6.894757
ATMOSPHERE = 101.325 / KPA_PER_PSI
LB_PER_BBL = 42 * 231 * 0.0254**3 / 0.45359237  # of 1 kg/m³
BASE_F = {"60F": 60.0, "15C": 59.0, "20C": 68.0}
DENSITIES = {"crude": (610.6, 1163.5), "refined": (610.6, 1163.5), "ngl": (349.7, 687.3)}
NGL_KINKS = [fluid[0] * WATER for fluid in ngl.FLUIDS]  # CTL turns a corner at each reference fluid


class Factors(NamedTuple):
    ctl: float | None  # from 60 °F; None for no liquid
    cpl: float  # where its standard has ended, that of the standard's edge
    pe: float
    covered: bool  # whether the standards give CPL here


@lru_cache(4096)
def factors(product, rho60, t, p, pe=None):
    """With no equilibrium pressure, an NGL has TP-15's."""
    if product != "ngl":
        found = baseline.base_to_alternate(product, rho60, t, p)
        return Factors(found["ctl"], found["cpl"], 0.0, True)
    g = rho60 / WATER
    covered = t < ngl.hottest(g) - 1e-6 or g > 0.637 and pe is not None  # 11.1 goes on where TP-15 ends
    if pe is None:
        pe = max(ngl.vapor_psia(g, t) - ATMOSPHERE, 0.0)
    excess = max(p - pe, 0.0)
    if g > 0.637:
        cpl = baseline.base_to_alternate("refined", rho60, t, excess)["cpl"]
    else:
        a, b = ngl.a_and_b(g, min(t, ngl.hottest(g)))
        cpl = 1 / (1 - excess / (a + b * excess))
    return Factors(ngl.ctl(g, t), cpl, pe, covered)


def density(product, rho60, t, p=0.0, pe=None):
    found = factors(product, rho60, t, p, pe)
    return rho60 * (found.ctl or 0.0) * found.cpl


@lru_cache(4096)
def rho60_of(product, rho, t, p=0.0, pe=None):
    """The inverse of `density`, by false position (Illinois). Past the standard, its edge."""
    a, b = DENSITIES[product]
    miss_a, miss_b = (density(product, end, t, p, pe) - rho for end in (a, b))
    if miss_a >= 0 or miss_b <= 0:
        return a if miss_a >= 0 else b
    for _ in range(60):
        x = b - miss_b * (b - a) / (miss_b - miss_a)
        miss = density(product, x, t, p, pe) - rho
        if abs(miss) < 1e-7:
            break
        a, miss_a = (b, miss_b) if miss * miss_b < 0 else (a, miss_a / 2)
        b, miss_b = x, miss
    return x


@lru_cache(4096)
def lightest_ngl(t):
    """The least density at 60 °F that is a liquid at this temperature. Towards it, CTL plunges."""
    gas, liquid = DENSITIES["ngl"]
    for _ in range(40):
        middle = (gas + liquid) / 2
        gas, liquid = (gas, middle) if ngl.ctl(middle / WATER, t) else (middle, liquid)
    return liquid


def to_unit(unit, rho):
    return {"kg/m3": rho, "rd": rho / WATER, "api": 141.5 * WATER / rho - 131.5}[unit]


def from_unit(unit, x):
    return {"kg/m3": x, "rd": x * WATER, "api": 141.5 * WATER / (x + 131.5)}[unit]
