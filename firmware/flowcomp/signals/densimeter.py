"""Vibrating-tube densimeters: from a period in µs to density.

Each equation takes the temperature and pressure above the certificate's reference, in its units.
"""

from flowcomp.mpms import units
from flowcomp.runtime.emit import native
from flowcomp.settings.run import MODELS
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flowcomp.settings.config import Scope


@native
def solartron(tau: float, dt: float, p: float, constants: tuple[float, ...]) -> float:
    k0, k1, k2, k18, k19, k20a, k20b, k21a, k21b = constants
    d = k0 + (k1 + k2 * tau) * tau
    d += (d * k18 + k19) * dt
    return d + (d * (k20a + k20b * p) + k21a + k21b * p) * p


def sarasota(tau: float, dt: float, dp: float, constants: tuple[float, ...]) -> float:
    d0, t0, k, ct, cp = constants
    corrected = t0 + ct * dt + cp * dp
    x = (tau - corrected) / corrected
    return d0 * x * (2.0 + k * x)


def ugc(tau: float, dt: float, dp: float, constants: tuple[float, ...]) -> float:
    k0, k1, k2, kp1, kp2, kp3, kt1, kt2, kt3 = constants
    d = k0 + (k1 + k2 * tau) * tau
    return d + (kp1 + (kp2 + kp3 * d) * d) * dp + (kt1 + (kt2 + kt3 * d) * d) * dt


def densimeter(run: "Scope", atmosphere_kpa: float) -> "Callable[[float, float, float], float]":
    """kg/m³ from a period, at °F and psig. NaN if the tube is silent."""
    model = run["densimeter.model"]
    equation = {"solartron": solartron, "sarasota": sarasota, "ugc": ugc}[model]
    constants = tuple(run["densimeter." + key] for key in MODELS[model])
    grams = run["densimeter.certificate_density"] == "g/cm3"

    celsius = run["densimeter.certificate_temperature"] == "C"
    reference = run["densimeter.reference_temperature"]
    degree = 1.8 if celsius else 1.0
    reference_f = 68.0 if reference is None else units.c_to_f(reference) if celsius else reference

    unit = run["densimeter.certificate_pressure"]
    per_psi = {"psi": 1.0, "kPa": units.KPA_PER_PSI}.get(unit, units.psi_to_bar(1.0))
    reference_p = run["densimeter.reference_pressure"]
    if unit == "bar_absolute_less_1":
        reference_p -= atmosphere_kpa / 100.0 - 1.0
    certificate = equation, constants, reference_f, degree, per_psi, reference_p, grams

    @native
    def density(tau: float, t: float, p: float) -> float:
        if not 10.0 <= tau <= 100000.0:
            return NAN
        equation, constants, reference_f, degree, per_psi, reference_p, grams = certificate
        rho = equation(tau, (t - reference_f) / degree, p * per_psi - reference_p, constants)
        return rho * 1000.0 if grams else rho

    return density
