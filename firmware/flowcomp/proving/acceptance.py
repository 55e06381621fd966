"""The rules that a proving must pass. A failure says which rule, and by how much."""

from flowcomp.mpms.rounding import fixed, half_away
from flowcomp.settings import prover

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.proving.fields import Values

# MPMS 4.8, for ±0.027 %: from this many runs up, the range allowed in percent.
_RANGES = (
    (20, 0.22),
    (15, 0.17),
    (10, 0.12),
    (9, 0.10),
    (8, 0.09),
    (7, 0.08),
    (6, 0.06),
    (5, 0.05),
    (4, 0.03),
    (0, 0.02),
)
_PERCENT_PLACES = 4


def select(setup: "Values", factors: list[float]) -> tuple[int, int, float, float]:
    """The runs that count, as a slice's start and end, then their range and the range allowed.

    By the table, that is every run. Otherwise it is the first consecutive runs that agree, where a
    live proving would have stopped, or else those that come closest.
    """
    count = len(factors)
    if setup["proving.repeatability"] == "table":
        percent = half_away(100.0 * (max(factors) - min(factors)) / min(factors), _PERCENT_PLACES)
        return 0, count, percent, next(limit for runs, limit in _RANGES if count >= runs)
    size, limit = min(prover.runs_needed(setup), count), setup["proving.max_range"]
    best = None
    for start in range(count - size + 1):
        some = factors[start : start + size]
        spread = half_away(max(some) - min(some), setup["proving.factor_places"])
        if best is None or spread < best[2]:
            best = start, start + size, spread, limit
        if spread <= limit:
            break
    assert best
    return best


def repeats(setup: "Values", factors: list[float]) -> bool:
    if len(factors) < prover.runs_needed(setup):
        return False
    _, _, spread, limit = select(setup, factors)
    return spread <= limit


def failures(setup: "Values", report: "Values") -> "list[Values]":
    """Each is {rule, value, limit, by, message}."""
    found: list[Values] = []

    def fail(rule: str, what: str, value: float, limit: float, places: int) -> None:
        by = half_away(abs(value - limit), places)
        side = "over" if value > limit else "under"
        figures = what, fixed(value, places), fixed(by, places), side, fixed(limit, places)
        message = "%s is %s, which is %s %s the limit of %s" % figures
        found.append({"rule": rule, "value": value, "limit": limit, "by": by, "message": message})

    rows = report["runs"]
    if len(rows) < prover.runs_needed(setup):
        fail("runs", "the number of runs", len(rows), prover.runs_needed(setup), 0)
    if not rows:
        return found
    if report["range"] > report["range_limit"]:
        table = setup["proving.repeatability"] == "table"
        what = "the range of runs %d to %d" % (report["runs_used"][0], report["runs_used"][-1])
        places = _PERCENT_PLACES if table else setup["proving.factor_places"]
        fail("repeatability", what + ", in percent," * table, report["range"], report["range_limit"], places)

    # Of the runs that break one of these two rules, the worst is named.
    counts, margins = [], []
    for number in report["runs_used"]:
        row = rows[number - 1]
        for key in ("master_pulses",) if row.get("interpolated") else ("master_pulses", "pulses"):
            if key in row:
                counts.append((row[key], number, key.replace("_", " ")))
        for side in ("meter",) if setup["prover.type"] == "tank" else ("meter", "prover"):
            if "pe_" + side in row:
                margins.append((row[side + "_pressure"] - row["pe_" + side], number, side))
    if counts and min(counts)[0] < setup["proving.min_pulses"]:
        count, number, name = min(counts)
        what = "without interpolation, the count of %s in run %d" % (name, number)
        fail("pulses", what, count, setup["proving.min_pulses"], 0 if count == int(count) else 3)
    if margins and min(margins)[0] < 0.0:
        margin, number, side = min(margins)
        what = "the %s's pressure above vapour pressure in run %d" % (side, number)
        fail("vapor_pressure", what, half_away(margin, 3), 0.0, 1)

    places, factor = setup["proving.meter_factor_places"], report["meter_factor"]
    low, high = prover.factor_limits(setup)
    if not low <= factor <= high:
        fail("factor", "the meter factor", factor, low if factor < low else high, places)
    shift, limit = report["shift"], setup["proving.max_shift"]
    if shift is not None and abs(shift) > limit and not setup["proving.new_meter"]:
        fail("shift", "the shift from the previous factor", abs(shift), limit, places)
    return found
