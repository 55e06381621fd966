"""What a mass meter's batch delivered, and its ticket against that."""

import math

from flowcomp.records import formats
from flowcomp_tools.records import verifying
from host_tests.billing.site import PRESSURE_EFFECT
from host_tests.billing.spans import corners, hull, with_peak, within

NOISE = 2e-7
FACTORS = 0.5e-4 + 2 * 0.5e-5  # the most that rounding the meter factor, the correction and CCF moves a mass


def correction(p):
    return 1 - PRESSURE_EFFECT * (p - 20) / 100


def cycle(indicated, pressures, water, found, unit):
    """What each total gains. `found` has each (CTPL, base density) that may be in use, with 0 for none."""
    mass = hull(indicated * correction(p) for p in pressures)
    gsv = hull(m / (base * unit) if base else 0.0 for m in mass for _, base in found)
    gross = with_peak(m / (ctpl * base * unit) if base else 0.0 for m in mass for ctpl, base in found)
    nsv = hull(volume * (1 - share / 100) for volume, share in corners(gsv, water))
    return {"mass": mass, "gross_volume": gross, "gsv": gsv, "nsv": nsv}


def sums(ticket, batch):
    """No density, sound or failed, widens the span of the mass."""
    for name in ("iv", "fault_iv", "mass", "gross_volume", "gsv", "nsv"):
        unit = 1e-3 if name == "mass" else 1e-6
        share = NOISE if name in ("gross_volume", "gsv", "nsv") else 1e-9
        passed = (ticket["closing"][name] - ticket["opening"][name]) * unit
        within(f"the cycles' {name}", passed, batch.sums[name], 2 * unit + batch.sums[name][1] * share)


def quantities(ticket, batch, figures):
    assert not list(verifying._arithmetic(formats.TICKETS, ticket))
    result, last_place = ticket["result"], 1e-3 if batch.site.metric else 1e-2
    mass, gsv = result["mass"], result["gsv"]
    within("mass", mass, batch.sums["mass"], 1.6 + mass * FACTORS)
    if not mass:
        assert gsv == result["nsv"] == 0
        return
    if math.isnan(gsv):
        assert batch.no_density and not figures.get("lab")
        return
    # Half a step of 0.1 °API, or of 0.1 kg/m³ in the lightest liquid.
    share = 4e-4 if figures["units"] != {"kg/m3"} else 1.1e-4
    if batch.no_density or figures.get("lab"):
        span = hull(mass / (base * batch.site.mass_unit) for base in figures["base_density"])
    else:
        span = tuple(
            end * mass / of for end, of in zip(batch.sums["gsv"], batch.sums["mass"][::-1], strict=True)
        )
    within("GSV", gsv, span, gsv * share + last_place / 2 + 1e-9)
    # The batch's S&W is weighted by IV alone, from which the pressure correction moves a weight by 2.4 %.
    nsv = hull(gsv * (1 - water * lean / 100) for water in figures["water"] for lean in (0.976, 1.024))
    within("NSV", result["nsv"], nsv, gsv * 0.5e-5 + last_place / 2 + 1e-9)
