"""What passed in a batch: spans of its quantities, summed cycle by cycle, and of its averages."""

from collections import defaultdict

from host_tests.billing import mass, physics
from host_tests.billing.spans import corners, hull, spread, with_peak


def corrections(site, recipe, states, held_cpl):
    """Each CTPL that these (rho60, t, p, pe) allow, with its density at base. None for no liquid."""
    for rho60, t, p, pe in states:
        line = physics.factors(recipe.product, rho60, t, p, pe)
        base = site.base_density(recipe.product, rho60)
        if line.ctl is None:
            yield None, base
            continue
        ctl = 1.0 if recipe.compensated else line.ctl * rho60 / base
        for cpl in (1.0,) if recipe.composite else (line.cpl,) if line.covered else (1.0, held_cpl):
            yield ctl * cpl, base


class Batch:
    """In a cycle with sound sensors, both ends of each span gain what the plant really delivered."""

    def __init__(self, site, recipe, before=None):
        self.site, self.recipe = site, recipe
        self.pulses = 0
        self.sums = defaultdict(lambda: (0.0, 0.0))
        self.densities = []  # at base conditions
        self.no_density = False
        self.ctpls = []
        self.recipes = set()  # under which something passed
        # What may be held where a standard ends.
        self.held_cpl = before.held_cpl if before else 1.0
        self.held_ctpl = before.held_ctpl if before else (1.0, 1.0)
        self.held_p = before.held_p if before else (0.0, 0.0)

    def _add(self, name, weight, span):
        low, high = self.sums[name]
        self.sums[name] = low + weight * span[0], high + weight * span[1]

    def average(self, name):
        return tuple(end / self.sums["iv"][0] for end in self.sums[name])

    def cycle(self, recipe, pulses, now, meter_fault, wild_p=()):
        """`now` is the witness's Conditions. `wild_p` is a pressure that only a standard can refuse."""
        self.recipe = recipe
        must, may = (a or b for a, b in zip(now.fault, meter_fault, strict=True))
        kinks = physics.NGL_KINKS + [physics.lightest_ngl(t) for t in now.t if recipe.product == "ngl"]
        states = [(*state, recipe.pe) for state in corners(spread(now.rho60 or (), kinks), now.t, now.p)]
        lines = [physics.factors(recipe.product, *state) for state in states]
        self.held_cpl = max([self.held_cpl] + [line.cpl for line in lines])
        found = [(1.0, 0.0)] * now.no_density
        for ctpl, base in corrections(self.site, recipe, states, self.held_cpl):
            found += [(ctpl, base)] if ctpl else [(held, base) for held in self.held_ctpl]
        ctpl = with_peak(ctpl for ctpl, _ in found)
        self.held_ctpl = hull([*self.held_ctpl, *(ctpl for ctpl, _ in found)])
        self.held_p = hull(self.held_p + now.p)
        if not pulses:
            return

        beyond = [not line.covered or state[2] < line.pe for state, line in zip(states, lines, strict=True)]
        must, may = must or all(beyond), may or any(beyond)
        iv = pulses / recipe.k_factor
        gross = iv * recipe.meter_factor
        self.pulses += pulses
        self.recipes.add(recipe)
        self._add("iv", iv, (1, 1))
        self._add("fault_iv", iv, (must, may))
        if self.site.by_mass:
            for name, span in mass.cycle(
                gross, now.p + wild_p, now.water, found, self.site.mass_unit
            ).items():
                self._add(name, 1, span)
        else:
            self._add("gross_volume", gross, (1, 1))
            self._add("gsv", gross, ctpl)
            self._add("nsv", gross, (ctpl[0] * (1 - now.water[1] / 100), ctpl[1] * (1 - now.water[0] / 100)))
            self._add("mass", gross * self.site.mass_unit, with_peak(ctpl * base for ctpl, base in found))

        # A boiling liquid is at its equilibrium pressure, and a held CPL keeps the pressures that made it.
        p, pe = now.p, [min(line.pe, at) for line in lines for at in now.p]
        if not all(line.covered for line in lines):
            p = pe = self.held_p
        elif now.no_density:
            pe += [min(recipe.pe or 0.0, at) for at in now.p]
        bases = [base for _, base in found if base]
        spans = {"t": now.t, "p": p, "water": now.water, "pe": hull(pe)}
        for name, span in (spans | {"base_density": hull(bases or [0.0])}).items():
            self._add(name, iv, span)
        self.densities += bases
        self.ctpls += ctpl
        self.no_density |= now.no_density
