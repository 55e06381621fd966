"""Every product by name, behind one interface, and the step from 60 °F to a metric base."""

from flowcomp.mpms import oil
from flowcomp.runtime.loading import load as _load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Liquid(Protocol):
        """In kg/m³, °F and psig. An equilibrium pressure of None is 0 for oils, and TP-15's for NGL."""

        def base_to_alternate(
            self, rho60: float, t: float, p: float, pe: float | None = None
        ) -> oil.Correction: ...

        def observed_to_base(
            self, rho: float, t: float, p: float, pe: float | None = None, guess: float | None = None
        ) -> oil.Correction: ...

        def ctl(self, rho60: float, t: float) -> float: ...

        def rho60_at(self, rho: float, t: float) -> float: ...


OTHERS = ("water", "ethanol", "biodiesel", "asphalt")
PRODUCTS = ("crude", "refined", "lube", "special", "ngl", "mtbe", "gasohol") + OTHERS
EDITIONS = ("2004", "1980")
_GROUPS = {"crude": oil.CRUDE, "refined": oil.REFINED, "lube": oil.LUBE}
_ALPHA60 = {"mtbe": 789.0e-6, "gasohol": 714.34e-6}  # 11.1.2.5.10 and 11.1.2.5.13


def named(
    product: str,
    alpha60: "float | None" = None,
    atmosphere: "float | None" = None,
    edition: str = "2004",
    base_f: float = 60.0,
) -> "Liquid":
    """One of PRODUCTS. Only "special" takes alpha60, per °F, and only "ngl" an atmosphere, in psia.

    The 1980 tables and asphalt have other constants at a metric base, so they need `base_f`.
    """
    liquid: Liquid
    if edition != "2004":
        if edition != "1980" or product not in _GROUPS:
            raise ValueError(
                "there is no edition %s for %s: 1980 is for crude, refined and lube" % (edition, product)
            )
        liquid = _load("mpms._oil_1980").Oil(product, base_f != 60.0)
        return liquid
    if product in OTHERS:
        liquid = _load("mpms._other_liquids").named(product, base_f != 60.0)
        return liquid
    if product in _GROUPS:
        return _GROUPS[product]
    if product in _ALPHA60:
        return oil.special(_ALPHA60[product])
    if product == "ngl":
        ngl = _load("mpms.ngl")  # it is large, and most sites have no use for it
        liquid = ngl.NGL if atmosphere is None else ngl.Ngl(atmosphere)
        return liquid
    if product != "special":
        raise ValueError("unknown product %r: use one of %s" % (product, ", ".join(PRODUCTS)))
    if alpha60 is None:
        raise ValueError("the product 'special' needs alpha60")
    return oil.special(alpha60)


def hydrometer(reading: float, t: float, calibrated_f: float = 60.0) -> float:
    """The density that a glass hydrometer's reading at t stands for, as tables 5, 23, 53 and 59 had it."""
    dt = t - calibrated_f
    if calibrated_f == 60.0:
        return reading * (1.0 - (1.278e-5 + 6.2e-9 * dt) * dt)
    dt /= 1.8
    return reading * (1.0 - (2.3e-5 + 2e-8 * dt) * dt)


def base_ctl(liquid: "Liquid", rho60: float, base_f: float) -> float:
    """CTL,60 of 11.1.7: from 60 °F to the base (59.0 is 15 °C, 68.0 is 20 °C).

    Multiply rho60 by it for the base density; divide CTL and CTPL by it, before rounding.
    """
    return 1.0 if base_f == 60.0 else liquid.ctl(rho60, base_f)


def rho60_from_base(liquid: "Liquid", rho_base: float, base_f: float) -> float:
    """The density at 60 °F, given the density at the base temperature."""
    return rho_base if base_f == 60.0 else liquid.rho60_at(rho_base, base_f)
