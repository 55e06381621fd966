"""Unit conversions of MPMS 11.1.5.1. Densities are in kg/m³, in vacuo."""

from flowcomp.mpms.errors import OutOfRange

WATER_60 = 999.016  # kg/m³ at 60 °F
KPA_PER_PSI = 6.894757
M3_PER_BBL = 0.158987294928
KG_PER_LB = 0.45359237
_BAR_PER_PSI = 0.06894757
_WATER60 = 0.999016  # g/mL. By name, so that the board divides: freezing would cut the quotient short
_AIR_SLOPE = 0.9991657784 / _WATER60  # MPMS 11.5.2 B.6, for a density instead of a relative density


def in_air(density: float) -> float:
    """Apparent density from the density in vacuo, both in kg/m³ and unrounded (11.5.2 B.6)."""
    return _AIR_SLOPE * density - 1.199407795


def c_to_f(t: float) -> float:
    return 1.8 * t + 32.0


def f_to_c(t: float) -> float:
    return (t - 32.0) / 1.8


def kpa_to_psi(p: float) -> float:
    return p / KPA_PER_PSI


def psi_to_kpa(p: float) -> float:
    return p * KPA_PER_PSI


def bar_to_psi(p: float) -> float:
    return p / _BAR_PER_PSI


def psi_to_bar(p: float) -> float:
    return p * _BAR_PER_PSI


def rd_to_density(rd: float) -> float:
    return rd * WATER_60


def density_to_rd(rho: float) -> float:
    return rho / WATER_60


def api_to_density(api: float) -> float:
    if api <= -131.5:
        raise OutOfRange("density_high", "API gravity", api, -131.5, "°API")
    return 141.5 / (api + 131.5) * WATER_60


def density_to_api(rho: float) -> float:
    if rho <= 0.0:
        raise OutOfRange("density_low", "density", rho, 0.0, "kg/m³")
    return 141.5 / (rho / WATER_60) - 131.5


def alpha_c_to_f(alpha: float) -> float:
    """A thermal expansion factor per °C as one per °F."""
    return alpha / 1.8


def alpha_f_to_c(alpha: float) -> float:
    return alpha * 1.8
