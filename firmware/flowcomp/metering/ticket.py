"""A ticket's quantities by MPMS 12.2.1, from nothing but the figures stored on it.

A ticket of format 1 lacks `density_unit`, `tp15` and `held_cpl`. Without them this is the arithmetic under
which it was made, and that must stay so.
"""

from flowcomp.metering import gravity
from flowcomp.metering.recipe import BASE_F
from flowcomp.mpms import liquids, units
from flowcomp.mpms.rounding import fixed, half_away, half_even
from flowcomp.mpms.units import in_air
from flowcomp.runtime.loading import load
from flowcomp.signals.rtd import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TP15_PLACES = 2  # more than a measured pressure has, since TP-15's is worked out and not read


def scaled(x: float, places: int) -> int:
    return int(fixed(half_away(x, places), places).replace(".", ""))


def shorten(count: int, places: int, to: int) -> int:
    """Round count × 10^-places to fewer places, ties away from zero. Integers cannot miss a tie."""
    if to >= places:
        return int(count * 10 ** (to - places))
    step = 10 ** (places - to)
    return int((count + step // 2) // step)


def rounded(x: float, places: int, step: int = 1) -> float:
    return half_away(x, places, step) if x == x else NAN


def settled(average: float) -> float:
    """Ten digits of it. The rest is the noise of summing, which must not decide a tie such as 1.00125."""
    return half_away(average, 10 - len(str(int(abs(average))))) if average == average else NAN


def calculate(ticket: "dict[str, Any]") -> "dict[str, Any]":
    """The results of a ticket record. The firmware and `flowcomp verify` both call this."""
    if ticket.get("mass_meter"):
        return load("metering.mass").calculate(ticket)  # type: ignore[no-any-return]
    places, average = ticket["places"], ticket["average"]
    result = conditions(ticket)
    opening, closing = ticket["opening"], ticket["closing"]
    try:
        result.update(_factors(ticket, result))
    except ValueError:
        # There was no density or no flow, or not even CTL can be had. The cycles' own CTPL is all there is.
        gross, gsv = [closing[name] - opening[name] for name in ("gross_volume", "gsv")]
        if "tp15" in ticket and abs(gsv - gross) <= 1:  # a carried fraction of a count, which is no factor
            gsv = gross
        ctpl = half_even(gsv / gross, places["ctpl"]) if gross else 1.0
        result.update({"ctl": NAN, "cpl": NAN, "ctpl": ctpl, "api_gravity": NAN})

    volume = places["volume"]
    flowed = average["meter_factor"] > 0.0
    # Round the readings, not their difference, so that one ticket closes where the next opens.
    iv = shorten(closing["iv"], 6, volume) - shorten(opening["iv"], 6, volume)
    factor = scaled(average["meter_factor"] if flowed else 1.0, places["meter_factor"])
    ctpl_count = scaled(result["ctpl"], places["ctpl"])
    ccf = shorten(factor * ctpl_count, places["meter_factor"] + places["ctpl"], places["ccf"])
    water = scaled(average["sediment_and_water_percent"], 9) if flowed else 0
    csw = shorten(10**11 - water, 11, places["csw"])
    gsv = shorten(iv * ccf, volume + places["ccf"], volume)
    nsv = shorten(gsv * csw, volume + places["csw"], volume)
    for name, count in (("iv", iv), ("gsv", gsv), ("nsv", nsv), ("sediment_and_water_volume", gsv - nsv)):
        result[name] = count / 10**volume
    for name, count in (("meter_factor", factor), ("ccf", ccf), ("csw", csw)):
        result[name] = count / 10 ** places[name]

    density = result["base_density"] if flowed else 0.0  # one that was converted is rounded only for show
    result["base_density"] = rounded(result["base_density"], places["density"])
    mass = (
        result["gsv"] * density * (1.0 if ticket["units"] == "metric" else units.M3_PER_BBL / units.KG_PER_LB)
    )
    result["mass"] = rounded(mass, places["mass"])
    result["weight_in_air"] = NAN
    if ticket["in_air"] and density > 0.0:
        result["weight_in_air"] = rounded(mass * in_air(density) / density, places["mass"])
    return result


def conditions(ticket: "dict[str, Any]") -> dict[str, float]:
    places, average = ticket["places"], ticket["average"]
    equal = average["equilibrium_pressure"] == average["pressure"]  # CPL was 1, and must stay so
    finer = TP15_PLACES if ticket.get("tp15") and not equal else 0
    return {
        "temperature": rounded(average["temperature"], places["temperature"], places["temperature_step"]),
        "pressure": rounded(average["pressure"], places["pressure"]),
        "equilibrium_pressure": rounded(average["equilibrium_pressure"], places["pressure"] + finer),
        "base_density": rounded(average["base_density"], places["density"]),
    }


def liquid_of(ticket: "dict[str, Any]") -> "liquids.Liquid":
    edition = liquids.EDITIONS[ticket.get("edition_1980", 0)]
    return liquids.named(
        ticket["product"], ticket["alpha60"], None, edition, BASE_F[ticket["base_temperature"]]
    )


def density_at_60(ticket: "dict[str, Any]") -> float:
    """As rounded, in the unit in which it was given. Raises ValueError where there is none."""
    liquid, unit = liquid_of(ticket), ticket.get("density_unit", "kg/m3")
    base_f, density = BASE_F[ticket["base_temperature"]], ticket["average"]["base_density"]
    if unit == "kg/m3":
        return liquids.rho60_from_base(liquid, half_away(density, ticket["places"]["density"]), base_f)
    rho60 = liquids.rho60_from_base(liquid, density, base_f)
    return gravity.to_density(gravity.rounded(rho60, unit, ticket["gravity_places"]), unit)


def api_gravity(ticket: "dict[str, Any]", rho60: float) -> float:
    places = ticket["gravity_places"] if ticket.get("density_unit") == "api" else 1
    return half_even(units.density_to_api(rho60), places)


def _factors(ticket: "dict[str, Any]", average: dict[str, float]) -> dict[str, float]:
    t, p, pe = average["temperature"], average["pressure"], average["equilibrium_pressure"]
    if ticket["units"] == "metric":
        t, p, pe = units.c_to_f(t), units.kpa_to_psi(p), units.kpa_to_psi(pe)
    liquid, rho60 = liquid_of(ticket), density_at_60(ticket)
    cpl = ticket.get("held_cpl", NAN)
    if cpl == cpl:
        ctl = liquid.ctl(rho60, t)
    else:
        line = liquid.base_to_alternate(rho60, t, p, pe)
        ctl, cpl = line.ctl, line.cpl
    base_ctl = liquids.base_ctl(liquid, rho60, BASE_F[ticket["base_temperature"]])
    ctl = 1.0 if ticket["temperature_compensated"] else ctl / base_ctl
    if ticket.get("edition_1980"):  # as those tables print it
        ctl = half_even(ctl, 4)
    cpl = 1.0 if ticket["composite"] else cpl
    unit = ticket.get("density_unit", "kg/m3")
    found = {
        "ctl": ctl,
        "cpl": cpl,
        "ctpl": half_even(ctl * cpl, ticket["places"]["ctpl"]),
        "api_gravity": api_gravity(ticket, rho60),
    }
    if unit != "kg/m3":
        found["base_density"] = rho60 * base_ctl
    return found


def take_vapor_pressure(ticket: "dict[str, Any]", atmosphere_kpa: float) -> None:
    """Where it is TP-15's, it follows from the ticket's own temperature and density, as far as TP-15 goes."""
    if ticket["tp15"]:
        liquid: Any = liquids.named(ticket["product"])
        t, metric = conditions(ticket)["temperature"], ticket["units"] == "metric"
        try:
            psia = liquid.vapor_pressure(density_at_60(ticket), units.c_to_f(t) if metric else t)
        except ValueError:
            return
        pe = max(psia - units.kpa_to_psi(atmosphere_kpa), 0.0)
        ticket["average"]["equilibrium_pressure"] = settled(units.psi_to_kpa(pe) if metric else pe)


def complete(ticket: "dict[str, Any]", cpl: float = NAN) -> None:
    """Give it its results. Where the standard has CTL but no CPL, it holds `cpl`, or else the cycles' own."""
    if ticket.get("mass_meter"):
        ticket["result"] = calculate(ticket)
        return
    ticket["held_cpl"] = NAN
    result = calculate(ticket)
    if result["ctl"] != result["ctl"]:
        ticket["held_cpl"] = 1.0
        ctl = calculate(ticket)["ctl"]
        if ctl != ctl:
            ticket["held_cpl"] = NAN
        else:
            ticket["held_cpl"] = cpl if cpl == cpl else max(half_away(result["ctpl"] / ctl, 6), 1.0)
            result = calculate(ticket)
    ticket["result"] = result
