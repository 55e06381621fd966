"""Reads a proving file into the setup and the runs that the firmware's calculation takes."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flowcomp.mpms.errors import OutOfRange
from flowcomp.proving import corrections, fields, report
from flowcomp.settings import prover
from flowcomp.settings.setting import Setting, SettingError, declare
from flowcomp_tools import site
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import tomlfile
from flowcomp_tools.quantities.units import refusal

Values = dict[str, Any]

# A file may give these for each pass, and the times of double chronometry with them.
_TIMES = ("detector_seconds", "pulse_seconds")
_PER_PASS = ("pulses", *_TIMES)
_RUN = [*fields.RUN, *(declare(key, "number", None, (1e-6, 1e6)) for key in _TIMES)]


def calculate(path: Path) -> Values:
    """The report of the proving in that file."""
    tables = tomlfile.load(path)
    try:
        setup, runs = _parse(tables)
        return report.calculate(setup, runs)
    except OutOfRange as error:
        shown = ("C", "kPa") if setup["units"] == "metric" else ("F", "psig")
        raise BadInput(f"{path}: {refusal(error, setup['density_unit'], *shown)}") from None
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None


def _parse(tables: Values) -> tuple[Values, list[Values]]:
    given = tables.pop("run", None)
    if "site" in tables:
        raise SettingError("this is a site file; a proving file has a [prover] and a [[run]] for each run")
    if not (isinstance(given, list) and given and all(isinstance(run, dict) for run in given)):
        raise SettingError("give each run a table of its own, starting with [[run]]")
    # A site's own [prover] and [proving] may be pasted whole: what only a live proving needs is unused.
    setup = fields.complete(_checked(site.flatten(tables), fields.SETUP + prover.SETTINGS))
    runs = []
    for number, run in enumerate(given, 1):
        try:
            runs.append(_run(run, setup["prover.type"] == "bidirectional"))
        except SettingError as error:
            raise SettingError(f"run {number}: {error}") from None
    return setup, runs


def _checked(items: Iterable[tuple[str, Any]], declared: Iterable[Setting]) -> Values:
    settings = {setting.key: setting for setting in declared}
    checked = {}
    for key, value in items:
        if key not in settings:
            misplaced = [known for known in settings if known.split(".")[-1] == key.split(".")[-1]]
            close = misplaced or difflib.get_close_matches(key, settings, 1)
            raise SettingError(f"unknown key {key}" + (f"; did you mean {close[0]}?" if close else ""))
        checked[key], mend = site.read_value(settings[key], value)
        if mend:
            raise SettingError(f"{key}: {mend}")
    return checked


def _run(table: Values, bidirectional: bool) -> Values:
    run = _checked(((key, value) for key, value in table.items() if key not in _PER_PASS), _RUN)
    columns = {key: v if isinstance(v, list) else [v] for key, v in table.items() if key in _PER_PASS}
    if not columns:
        return run
    if set(columns) not in ({"pulses"}, set(_PER_PASS)):
        raise SettingError("double chronometry needs pulses, detector_seconds and pulse_seconds together")
    count = len(columns["pulses"])
    if not count or any(len(column) != count for column in columns.values()):
        raise SettingError(" and ".join(columns) + " must have one value for each pass")

    listed = isinstance(table["pulses"], list)
    if listed and bidirectional and count % 2:
        raise SettingError("pulses: list both passes of each round trip, or give their sum without brackets")
    trips = count // 2 if listed and bidirectional else count
    if trips > prover.MAX_PASSES:
        raise SettingError(f"a run has at most {prover.MAX_PASSES} passes or round trips")
    if listed and run.setdefault("passes", trips) != trips:
        raise SettingError(f"passes is {run['passes']}, but pulses lists {trips}")

    passes = [_checked(zip(columns, row, strict=True), _RUN) for row in zip(*columns.values(), strict=True)]
    timed = len(columns) > 1
    total = sum(corrections.interpolate(*(p[k] for k in _PER_PASS)) if timed else p["pulses"] for p in passes)
    fractional = any(not p["pulses"].is_integer() for p in passes)
    if timed and fractional:
        raise SettingError("pulses: with detector_seconds, give the whole pulses that were counted")
    run.setdefault("interpolated", timed or fractional)
    return run | {"pulses": total / trips}
