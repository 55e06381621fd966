"""The intermediate values of a correction, for an auditor to follow against the standard.

Each function returns a list of (clause, name, value, unit), taken from the code that meters.
"""

from flowcomp.mpms import ngl, ngl_compressibility, ngl_ctl, ngl_vapor, oil
from flowcomp.mpms.units import WATER_60

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.mpms.liquids import Liquid

    Step = tuple[str, str, float, str]


def base_to_alternate(
    liquid: "Liquid", rho60: float, t: float, p: float, pe: "float | None" = None
) -> "list[Step]":
    """11.1.6.1, or the liquid's own standard."""
    result = liquid.base_to_alternate(rho60, t, p, pe)
    if not isinstance(liquid, oil.Liquid):
        return _other(liquid, result, t, p, pe)
    return _conditions("11.1.6.1", t, p, pe) + _factors(liquid, rho60, t, p, pe)


def observed_to_base(
    liquid: "Liquid", rho: float, t: float, p: float, pe: "float | None" = None
) -> "list[Step]":
    """11.1.6.2, with every pass. For other liquids, the density found and the factors that confirm it."""
    if not isinstance(liquid, oil.Liquid):
        result = liquid.observed_to_base(rho, t, p, pe)
        miss = ("check", "observed less rho60 x CTPL", rho - result.rho60 * result.ctpl, "kg/m³")
        return [("iterated", "rho60", result.rho60, "kg/m³")] + _other(liquid, result, t, p, pe) + [miss]
    passes: list[tuple[float, ...]] = []
    result = oil.observed_to_base(liquid, rho, t, p, pe, _trace=passes)
    estimates = [one[0] for one in passes] + [result.rho60]
    steps = _conditions("11.1.6.2", t, p, pe)
    for m, rho60 in enumerate(estimates):
        steps.append(("11.1.6.2 step %d" % (6 if m else 2), "rho60(%d)" % m, rho60, "kg/m³"))
        steps += _factors(liquid, rho60, t, p, pe)
        ctpl = steps[-1][2]
        steps.append(("11.1.6.2 step 4", "observed less rho60 x CTPL", rho - rho60 * ctpl, "kg/m³"))
        if m < len(passes):
            clause = "11.1.6.2 step 5"
            if ctpl:
                steps.append((clause, "E", rho / ctpl - rho60, "kg/m³"))
                steps.append((clause, "DT", passes[m][1], ""))
                steps.append((clause, "DP", passes[m][2], ""))
            steps.append((clause, "change of rho60", estimates[m + 1] - rho60, "kg/m³"))
    return steps + [("11.1.6.2 step 7", "rho60", result.rho60, "kg/m³")]


def _conditions(procedure: str, t: float, p: float, pe: "float | None") -> "list[Step]":
    terms = oil._terms(t, p, pe)
    return [
        ("11.1.3.4" if pe else procedure + " step 1", "P above equilibrium" if pe else "P", terms[5], "psi"),
        ("11.1.5.3", "t*", oil.ipts68(t), "°F"),
        ("11.1.6.1 step 5", "delta t", -terms[0], "°F"),
    ]


def _factors(liquid: oil.Liquid, rho60: float, t: float, p: float, pe: "float | None") -> "list[Step]":
    ctl, fp, cpl, expansion = oil._factors(liquid, rho60, oil._terms(t, p, pe))
    _, alpha60, _, group, a, b, rho_star = expansion
    shift = zip(() if liquid.alpha60 else ("K0", "K1", "K2", "A", "B"), group[1:4] + (a, b))
    return [("11.1.6.1 step 3", name, value, "") for name, value in shift] + [
        ("11.1.6.1 step 3", "rho*", rho_star, "kg/m³"),
        ("11.1.6.1 step 4", "alpha60", alpha60, "per °F"),
        ("11.1.6.1 step 5", "CTL", ctl, ""),
        ("11.1.6.1 step 6", "Fp", fp, "1e-5 per psi"),
        ("11.1.6.1 step 7", "CPL", cpl, ""),
        ("11.1.6.1 step 8", "CTPL", ctl * cpl, ""),
    ]


def _other(liquid: "Any", result: oil.Correction, t: float, p: float, pe: "float | None") -> "list[Step]":
    if isinstance(liquid, ngl.Ngl):
        return _ngl(liquid, result, t, p, pe)
    rho, base = liquid._entered(result.rho60), "15" if liquid.metric else "60"
    steps = [("formula", "rho" + base, rho, "kg/m³")]
    if hasattr(liquid, "alpha"):
        steps.append(("formula", "alpha" + base, liquid.alpha(rho), "per °C" if liquid.metric else "per °F"))
    if liquid.metric:
        steps.append(("formula", "CTL from 15 °C", liquid._ctl(rho, t), ""))
    return steps + [
        ("formula", "CTL", result.ctl, ""),
        ("formula", "Fp", result.fp, "1e-5 per psi"),
        ("formula", "CPL", result.cpl, ""),
        ("CTL x CPL", "CTPL", result.ctpl, ""),
    ]


def _ngl(liquid: "Liquid", result: oil.Correction, t: float, p: float, pe: "float | None") -> "list[Step]":
    assert isinstance(liquid, ngl.Ngl)
    rd60, kelvin = result.rho60 / WATER_60, (t + 459.67) / 1.8
    trace = [("T24/1", "rd60", rd60), ("T24/2", "kelvin", kelvin)]
    ngl_ctl.ctl(rd60, kelvin, trace)
    steps = [("11.2.4 " + clause, name, value, "") for clause, name, value in trace]
    if pe is None and -50.0 <= t <= 140.0:
        steps.append(("TP-15", "vapour pressure", ngl_vapor.psia(rd60, t), "psia"))
    if result.fp:
        steps.append(("11.2.2", "P above equilibrium", liquid._excess(rd60, t, p, pe), "psi"))
        if rd60 <= ngl_compressibility.HEAVIEST:
            a, b = ngl_compressibility.coefficients(rd60, t)
            steps += [("11.2.2", "A", 1e5 * a, "psi"), ("11.2.2", "B", 1e5 * b, "")]
        clause = "11.2.2" if rd60 <= ngl_compressibility.HEAVIEST else "11.1.6.1 step 6"
        steps.append((clause, "Fp", result.fp, "1e-5 per psi"))
    return steps + [("11.2.2", "CPL", result.cpl, ""), ("CTL x CPL", "CTPL", result.ctpl, "")]
