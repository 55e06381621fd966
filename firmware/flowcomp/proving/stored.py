"""A proving as its record holds it: all that it was calculated from, and the results that count."""

from flowcomp.proving import report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.proving.fields import Values
    from flowcomp.runtime.steps import Steps

_RESULTS = ("accepted", "meter_factor", "composite_meter_factor", "new_factor", "new_k_factor", "runs_used")


def results(calculated: "Values") -> "Values":
    chosen = {key: calculated[key] for key in _RESULTS}
    chosen["run_factors"] = [row["meter_factor"] for row in calculated["runs"]]
    return chosen


def packing(setup: "Values", runs: "list[Values]", reason: str, detail: str) -> "Steps[Values]":
    """The runs are stored as columns, which names each key once."""
    calculated = yield from report.calculating(setup, runs)
    return {
        "setup": {key: value for key, value in setup.items() if value is not None},
        "runs": {key: [run[key] for run in runs] for key in (runs[0] if runs else ())},
        "results": results(calculated),
        "aborted": reason,
        "detail": detail[:100],
    }


def recalculate(stored: "Values") -> "Values":
    """The whole report. `results` of it must equal the stored ones."""
    columns = stored["runs"]
    runs = [dict(zip(columns, row)) for row in zip(*columns.values())]
    return report.calculate(stored["setup"], runs)
