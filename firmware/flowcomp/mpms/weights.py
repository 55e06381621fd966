"""MPMS 11.5.2: density, weight and volume from the relative density at 60 °F.

Conversions go by their clause, "4.4" to "4.20", with the standard's printed ten-figure constants.
`vcf59` is the product's CTL from 60 °F to 59 °F (15 °C). Inputs are never rounded.
"""

from flowcomp.mpms.errors import check
from flowcomp.mpms.rounding import half_away
from flowcomp.mpms.units import in_air as in_air  # kept there, so that a board need not load this module

# Table 1: decimal places of a bulk quantity. L and m3 are at 15 °C, gal and bbl at 60 °F.
PLACES = {"L": 0, "gal": 0, "bbl": 2, "m3": 3, "lb": 0, "ST": 4, "LT": 4, "MT": 4}

# Clause: from, to, how many of "from" the factor is for, constant, places of the factor.
CONVERSIONS = {
    "4.4": ("gal", "lb", 1, 8.345404452, 9),
    "4.5": ("lb", "gal", 1, 8.345404452, 10),
    "4.6": ("gal", "ST", 1000, 4.172702226, 9),
    "4.7": ("ST", "gal", 1, 0.004172702226, 7),
    "4.8": ("bbl", "ST", 1, 0.1752534935, 10),
    "4.9": ("ST", "bbl", 1, 0.1752534935, 9),
    "4.10": ("gal", "LT", 1000, 3.725626988, 9),
    "4.11": ("LT", "gal", 1, 0.003725626988, 7),
    "4.12": ("bbl", "LT", 1, 0.1564763335, 10),
    "4.13": ("LT", "bbl", 1, 0.1564763335, 9),
    "4.14": ("gal", "MT", 1000, 3.785411784, 9),
    "4.15": ("bbl", "MT", 1, 0.1589872949, 10),
    "4.16": ("MT", "bbl", 1, 0.1589872949, 9),
    "4.17": ("ST", "m3", 1, 1.102311311, 9),
    "4.18": ("LT", "m3", 1, 0.9842065276, 9),
    "4.19": ("gal", "L", 1, 3.785411784, 9),
    "4.20": ("bbl", "m3", 1, 0.1589872949, 10),
}


def api_gravity(rd60: float) -> float:
    """4.1."""
    return half_away(141.5 / _relative_density(rd60) - 131.5, 2)


def density60(rd60: float) -> float:
    """4.2: kg/m³ at 60 °F."""
    return half_away(_relative_density(rd60) * 999.016, 2)


def density15(rd60: float, vcf59: float) -> float:
    """4.3: kg/m³ at 15 °C."""
    return half_away(_relative_density(rd60) * 999.016 * _vcf(vcf59), 2)


def clause_for(unit: str, to: str) -> str:
    """The clause that converts between two units. Barrels go by way of gallons where there is no other."""
    for source in (unit, "gal" if unit == "bbl" else unit):
        for clause, row in CONVERSIONS.items():
            if row[0] == source and row[1] == to:
                return clause
    raise ValueError("MPMS 11.5.2 has no conversion from %s to %s" % (unit, to))


def factor(clause: str, rd60: float, vcf59: "float | None" = None, air: bool = False) -> float:
    """The clause's rounded factor. 4.17 to 4.20 need `vcf59`; 4.19 and 4.20 involve no weight."""
    source, target, _, constant, places = CONVERSIONS[clause]
    rd60 = _relative_density(rd60)
    g_per_ml = 0.9991657784 * rd60 - 0.001199407795 if air else 0.999016 * rd60
    from_volume = source in ("gal", "bbl")
    if target in ("L", "m3"):
        value = (constant if from_volume else 1.0 / (g_per_ml * constant)) / _vcf(vcf59)
    else:
        value = g_per_ml * constant if from_volume else 1.0 / (g_per_ml * constant)
    return half_away(value, places)


def convert(
    clause: str,
    quantity: float,
    rd60: float,
    vcf59: "float | None" = None,
    air: bool = False,
    unit: "str | None" = None,
) -> float:
    """A quantity times the clause's factor, rounded by Table 1. A clause for gallons also takes barrels."""
    source, target, per, _, _ = CONVERSIONS[clause]
    if unit == "bbl" and source == "gal":
        quantity *= 42.0
    elif unit not in (None, source):
        raise ValueError("clause %s converts %s, not %s" % (clause, source, unit))
    return half_away(factor(clause, rd60, vcf59, air) * quantity / per, PLACES[target])


# The standard sets no limits. These only refuse what cannot be meant, such as kg/m³ for a relative density.
def _relative_density(rd60: float) -> float:
    check("density", rd60, 0.1, 3.0, "", "relative density")
    return rd60


def _vcf(vcf59: "float | None") -> float:
    if vcf59 is None:
        raise ValueError("a conversion to 15 °C needs the VCF at 59 °F")
    check("vcf", vcf59, 0.9, 1.1, "", "VCF at 59 °F")
    return vcf59
