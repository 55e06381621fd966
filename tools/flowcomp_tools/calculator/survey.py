"""A metric volume's weight as cargo and bunker surveyors find it: volume × VCF × WCF."""

from typing import Any

from flowcomp.mpms import weights
from flowcomp.mpms.rounding import fixed, half_away, half_even
from flowcomp.mpms.units import KG_PER_LB
from flowcomp_tools.calculator import correction
from flowcomp_tools.errors import BadInput

_M3 = {"m3": 1.0, "L": 0.001}
_KG = {"MT": 1000.0, "LT": 2240 * KG_PER_LB, "ST": 2000 * KG_PER_LB, "lb": KG_PER_LB}
_BUOYANCY = 1.1  # kg/m³: the usual short form of table 56
_MAX_QUANTITY = 1e15


def weigh(
    quantity: float | None,
    unit: str,
    to: str,
    rho15: float,
    temperature: float | None,
    product: str | None,
    edition: str | None,
    air: bool,
) -> dict[str, Any]:
    """The volume is at `temperature` in °C, or else at 15 °C. `rho15` is in kg/m³, in vacuo."""
    if quantity is None or unit not in _M3 or to not in _KG:
        raise BadInput(f"--rho15 converts m3 or L to one of {', '.join(_KG)}, as in: 161.68 m3 MT")
    if not abs(quantity) <= _MAX_QUANTITY:
        raise BadInput(f"the quantity {quantity:g} is not a number up to the limit of {_MAX_QUANTITY:g}.")
    if not 100.0 <= rho15 <= 3000.0:
        raise BadInput(f"--rho15 is {rho15:g}. Give it in kg/m³, from 100 to 3000: 990.3, not 0.9903.")
    vcf = 1.0
    if temperature is not None or product is not None or edition is not None:
        if product is not None and product.lower() == "special":
            raise BadInput("for the product special, bring the volume to 15 °C with `flowcomp calc` first.")
        given = {"product": product, "edition": edition, "units": "metric", "base_density": rho15}
        asked = correction.request(given | {"temperature": 15.0 if temperature is None else temperature})
        vcf = half_even(correction.Correction(asked).states["line"].ctl, 4)
    wcf = half_away((rho15 - _BUOYANCY * air) / 1000.0, 7)
    m3 = quantity * _M3[unit] * vcf
    weight = {name: half_away(m3 * wcf * 1000.0 / kg, weights.PLACES[name]) for name, kg in _KG.items()}
    return {
        "rho15": rho15,
        "air": air,
        "vcf": vcf,
        "m3_at_15": half_away(m3, 3),
        "wcf": wcf,
        "tonnes": weight["MT"],
        "long_tons": weight["LT"],
        "quantity": weight[to],
        "unit": to,
    }


def lines(found: dict[str, Any]) -> list[str]:
    basis = "in air" if found["air"] else "in vacuo"
    return [
        f"{fixed(found['quantity'], weights.PLACES[found['unit']])} {found['unit']} {basis}",
        f"VCF {fixed(found['vcf'], 4)}: {fixed(found['m3_at_15'], 3)} m³ at 15 °C",
        f"WCF {found['wcf']:.7g} t per m³: {fixed(found['tonnes'], 4)} MT, {fixed(found['long_tons'], 4)} LT",
    ]
