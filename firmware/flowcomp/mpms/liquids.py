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


PRODUCTS = ("crude", "refined", "lube", "special", "ngl", "mtbe", "gasohol")
_GROUPS = {"crude": oil.CRUDE, "refined": oil.REFINED, "lube": oil.LUBE}
_ALPHA60 = {"mtbe": 789.0e-6, "gasohol": 714.34e-6}  # 11.1.2.5.10 and 11.1.2.5.13


def named(product: str, alpha60: "float | None" = None, atmosphere: "float | None" = None) -> "Liquid":
    """One of PRODUCTS. Only "special" takes alpha60, per °F, and only "ngl" an atmosphere, in psia."""
    if product in _GROUPS:
        return _GROUPS[product]
    if product in _ALPHA60:
        return oil.special(_ALPHA60[product])
    if product == "ngl":
        ngl = _load("mpms.ngl")  # it is large, and most sites have no use for it
        liquid: Liquid = ngl.NGL if atmosphere is None else ngl.Ngl(atmosphere)
        return liquid
    if product != "special":
        raise ValueError("unknown product %r: use one of %s" % (product, ", ".join(PRODUCTS)))
    if alpha60 is None:
        raise ValueError("the product 'special' needs alpha60")
    return oil.special(alpha60)


def base_ctl(liquid: "Liquid", rho60: float, base_f: float) -> float:
    """CTL,60 of 11.1.7: from 60 °F to the base (59.0 is 15 °C, 68.0 is 20 °C).

    Multiply rho60 by it for the base density; divide CTL and CTPL by it, before rounding.
    """
    return 1.0 if base_f == 60.0 else liquid.ctl(rho60, base_f)


def rho60_from_base(liquid: "Liquid", rho_base: float, base_f: float) -> float:
    """The density at 60 °F, given the density at the base temperature."""
    return rho_base if base_f == 60.0 else liquid.rho60_at(rho_base, base_f)
