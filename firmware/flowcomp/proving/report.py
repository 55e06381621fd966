"""A proving's report, from its setup and its runs alone, so that anyone can calculate it again."""

from flowcomp.mpms import factors
from flowcomp.mpms.errors import OutOfRange
from flowcomp.mpms.rounding import half_away
from flowcomp.proving import acceptance, corrections, fields
from flowcomp.runtime import steps
from flowcomp.settings.prover import MAX_RUNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.proving.fields import Values
    from flowcomp.runtime.steps import Steps

_K_FACTOR_DIGITS = 7
# None in the report of a proving that has no runs.
_RESULTS = (
    "meter_factor",
    "composite_meter_factor",
    "meter_accuracy",
    "new_k_factor",
    "new_composite_k_factor",
    "new_factor",
    "shift",
    "range",
    "range_limit",
    "average",
)


def calculate(setup: "Values", runs: "list[Values]") -> "Values":
    """The keys of both are those of `fields`, and each value must be within its declared limits.

    A proving that breaks a rule has `accepted` False. One that cannot be calculated raises ValueError.
    """
    return steps.finish(calculating(setup, runs))


def calculating(setup: "Values", runs: "list[Values]") -> "Steps[Values]":
    setup = fields.complete(setup)
    if len(runs) > MAX_RUNS:
        raise ValueError("a proving has at most %d runs, not %d" % (MAX_RUNS, len(runs)))
    rows = []
    for number, run in enumerate(runs, 1):
        yield
        try:
            fields.check_run(setup, run)
            rows.append(corrections.correct(setup, run))
        except OutOfRange as e:
            raise OutOfRange(e.reason, "run %d: %s" % (number, e.quantity), e.value, e.limit, e.unit)
        except ValueError as error:
            raise ValueError("run %d: %s" % (number, error))

    report: Values = {key: None for key in _RESULTS}  # noqa: C420  # fromkeys is optional in MicroPython
    report.update({"setup": setup, "runs": rows, "runs_used": []})
    yield
    if rows:
        _conclude(setup, runs, report)
    yield
    report["failures"] = acceptance.failures(setup, report)
    report["accepted"] = not report["failures"]
    return report


def _conclude(setup: "Values", runs: "list[Values]", report: "Values") -> None:
    rows = report["runs"]
    start, end, spread, limit = acceptance.select(setup, [row["meter_factor"] for row in rows])
    report.update({"runs_used": list(range(start + 1, end + 1)), "range": spread, "range_limit": limit})
    used = rows[start:end]
    places = setup["proving.meter_factor_places"]
    mass = setup["quantity"] == "mass"  # it has no CPL, so its composite factor is its meter factor
    if setup["proving.method"] == "average_data":
        average = report["average"] = corrections.correct(setup, _average_run(runs[start:end], used))
        true, shown = ("mass_prover", "mass_meter") if mass else ("gsv_prover", "isv_meter")
        mf = factors.meter_factor(average[true], average[shown], places)
        cpl = 1.0 if mass else average["cpl_meter"]
    else:
        mf = half_away(_mean(used, "meter_factor"), places)
        cpl = 1.0 if mass else half_away(_mean(used, "cpl_meter"), setup["proving.factor_places"])

    cmf = factors.composite_meter_factor(mf, cpl, places)
    report["meter_factor"] = mf
    report["composite_meter_factor"] = cmf
    report["meter_accuracy"] = factors.meter_accuracy(mf, places)
    report["new_factor"] = cmf if setup["composite"] else mf  # the kind that this meter uses
    if setup["previous_meter_factor"] is not None:
        report["shift"] = half_away(report["new_factor"] - setup["previous_meter_factor"], 8)
    k = setup["k_factor"]
    if k is not None:
        k_places = _K_FACTOR_DIGITS - len(str(int(k))) if k >= 1.0 else 9
        report["new_k_factor"] = factors.k_factor(k, mf, k_places)
        report["new_composite_k_factor"] = factors.k_factor(k, cmf, k_places)


def _average_run(runs: "list[Values]", rows: "list[Values]") -> "Values":
    """One run made of the means of the readings, as they were rounded."""
    average = {}
    for field in fields.RUN:
        given = [field.key in run for run in runs]
        if field.kind != "number" or not any(given):
            continue
        if all(given):
            average[field.key] = _mean(rows, field.key)
        elif field.key != "flow_rate":
            raise ValueError("the average-data method needs %s in every run or in none" % field.key)
    return average


def _mean(rows: "list[Values]", key: str) -> float:
    """Summed as integers: the mean of rounded values is often a tie, which a float sum would blur."""
    return float(sum(round(row[key] * 1e8) for row in rows) / (len(rows) * 1e8))
