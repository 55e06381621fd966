"""A ticket against its batch. The slack on each line is the whole of the bound."""

from flowcomp.records import formats
from flowcomp_tools.records import verifying
from host_tests.billing import mass, physics
from host_tests.billing.batch import corrections
from host_tests.billing.spans import corners, hull, rounded, spread, with_peak, within

FIFTH_PLACE = 0.5e-5  # the most that rounding CTPL, CCF or CSW moves it
NOISE = 2e-7  # of iterations, and of the joins between 11.1's refined groups
STEPS = {"kg/m3": 0.1, "api": 0.1, "rd": 0.0001}


def issued(ticket, batch, before):
    """`before` is the last batch's ticket."""
    recipe = batch.recipe
    assert before is None or ticket["opening"] == before["closing"]
    assert ticket["closing"]["pulses"] - ticket["opening"]["pulses"] == batch.pulses
    if batch.pulses:
        said = ticket["product"], ticket["composite"], ticket["temperature_compensated"]
        assert said == (recipe.product, recipe.composite, recipe.compensated)
    (mass.sums if batch.site.by_mass else _sums)(ticket, batch)
    quantities(ticket, batch, averages(batch))


def _sums(ticket, batch):
    """The cycles' own sums are what was delivered. Only fault volume widens a span, by its stand-ins."""
    gross = batch.sums["gross_volume"][0]
    for name in ("iv", "fault_iv", "gross_volume", "gsv", "nsv", "mass"):
        unit = 1e-3 if name == "mass" else 1e-6
        slack = {"gsv": gross * FIFTH_PLACE, "nsv": gross * FIFTH_PLACE}.get(name, 0.0)
        slack += 2 * unit + batch.sums[name][1] * (NOISE if name in ("gsv", "nsv", "mass") else 1e-12)
        passed = (ticket["closing"][name] - ticket["opening"][name]) * unit
        within(f"the cycles' {name}", passed, batch.sums[name], slack)


def averages(batch):
    """Spans of the figures from which the ticket must be made."""
    if not batch.pulses:
        return {}
    found = {name: batch.average(name) for name in ("t", "p", "pe", "water", "base_density")}
    if batch.no_density:  # the average is then of the cycles that had one
        found["base_density"] = hull(batch.densities) if batch.densities else ()
    found["units"] = _units(batch)
    least, most = batch.sums["fault_iv"]
    if not least:  # a ticket without fault volume takes TP-15 at its own averages
        found["pe"] = hull(_vapor_pressure(batch, found) + found["pe"] * bool(most))
    return found


def _units(batch):
    """That of the fixed density, if all had the same. A sound densimeter's is kg/m³."""
    given = {recipe.unit for recipe in batch.recipes}
    if len(given) > 1 or batch.site.densimeter and batch.sums["fault_iv"][1] < batch.sums["iv"][0] - 1e-6:
        return {"kg/m3"}
    return given | ({"kg/m3"} if batch.site.densimeter else set())


def revised(batch, figures, rho60=None, water=None):
    """A ticket's figures, with a lab's in their place."""
    figures = figures | ({} if water is None else {"water": (water, water)})
    if rho60:
        figures["base_density"] = hull([batch.site.base_density(batch.recipe.product, rho60)])
        figures["units"], figures["lab"] = {"kg/m3"}, True
        figures["pe"] = _vapor_pressure(batch, figures)
    return figures


def _tp15(batch):
    return batch.recipe.product == "ngl" and all(recipe.pe is None for recipe in batch.recipes)


def _vapor_pressure(batch, figures):
    if not _tp15(batch):
        return figures["pe"]
    states = corners(_rho60(batch, figures), _conditions(batch, figures)[0])
    lines = [physics.factors("ngl", rho60, t, 0.0) for rho60, t in states]
    past = not lines or not all(line.covered for line in lines)
    return hull([line.pe for line in lines] + list(figures["pe"]) * past)


def _conditions(batch, figures):
    """Temperature, pressure and equilibrium pressure as a ticket rounds them, in °F and psig."""
    metric = batch.site.metric
    t = tuple(32 + x for x in rounded([x - 32 for x in figures["t"]], 0.09 if metric else 0.1))
    step = 1 / physics.KPA_PER_PSI if metric else 1.0
    p, pe = rounded(figures["p"], step), rounded(figures["pe"], step / 100 if _tp15(batch) else step)
    if figures["pe"][1] >= figures["p"][0] - 1e-9:  # two that are equal are rounded alike, so CPL stays 1
        pe = hull(pe + rounded(figures["pe"], step))
    return t, p, pe


def _rho60(batch, figures):
    """The density as a ticket rounds it, in the unit in which it was given."""
    site, product, span, found = batch.site, batch.recipe.product, figures["base_density"], []
    for unit in figures["units"] if span else ():
        if unit == "kg/m3":
            found += [site.rho60(product, end) for end in rounded(span, STEPS[unit])]
        else:
            given = hull(physics.to_unit(unit, site.rho60(product, end)) for end in span)
            found += [physics.from_unit(unit, end) for end in rounded(given, STEPS[unit])]
    least, most = physics.DENSITIES[product]
    return hull(min(max(rho60, least), most) for rho60 in found) if found else ()


def quantities(ticket, batch, figures):
    """The ticket is the true batch corrected at its averages, which is the curvature that it is allowed."""
    if batch.site.by_mass:
        mass.quantities(ticket, batch, figures)
        return
    assert not list(verifying._arithmetic(formats.TICKETS, ticket))
    site, result = batch.site, ticket["result"]
    last_place = 1e-3 if site.metric else 1e-2
    within("IV", result["iv"], batch.sums["iv"], last_place + 2e-6)
    if not batch.pulses:
        assert result["gsv"] == result["nsv"] == 0 and not result["mass"] > 0
        return

    rho60 = _rho60(batch, figures)
    t, p, pe = _conditions(batch, figures)
    states = corners(spread(rho60, physics.NGL_KINKS), spread(t), p, pe)
    found = list(corrections(site, batch.recipe, states, batch.held_cpl))
    ctpls = [ctpl for ctpl, _ in found if ctpl]
    if batch.no_density or len(ctpls) < len(found):  # the cycles' own may be all that there is
        ctpls += batch.ctpls
    within("CTPL", result["ctpl"], with_peak(ctpls), FIFTH_PLACE + NOISE)
    within("the meter factor", result["meter_factor"], rounded(batch.average("gross_volume"), 1e-4), 1e-9)

    iv, gsv = result["iv"], result["gsv"]
    exact = iv * result["meter_factor"] * result["ctpl"]
    within("GSV", gsv, (exact, exact), iv * FIFTH_PLACE + last_place / 2 + 1e-9)
    nsv = hull(gsv * (1 - water / 100) for water in figures["water"])
    within("NSV", result["nsv"], nsv, gsv * FIFTH_PLACE + last_place / 2 + 1e-9)
    masses = [gsv * base * site.mass_unit for _, base in found]
    if result["mass"] == result["mass"] or not batch.no_density:
        within("mass", result["mass"], hull(masses + [0.0] * batch.no_density), 0.5 + gsv * 1e3 * NOISE)
