"""A calibration record with its errors worked out, and as a certificate."""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from flowcomp.records.calibrations import MOST_POINTS, POINT, STAGES
from flowcomp.settings.channel import NAMES
from flowcomp_tools.quantities.labels import UNIT_NAMES, iso
from flowcomp_tools.records.chain import Log, Record

TITLES = {"as_found": "As found", "as_left": "As left"}
_COPIED = ("run", "name", "channel", "input", "user", "technician", "reference", "outcome")
_TRIMS = ("trim_found", "trim_left")


def unit(channel: str, units: str) -> str:
    if channel.endswith(("temperature", "pressure")):
        return UNIT_NAMES[units]["temperature" if channel.endswith("temperature") else "pressure"]
    return "kg/m³" if channel == "densimeter" else "%"


def _short(value: float) -> Decimal:
    """A 32-bit float has no more digits than these."""
    return Decimal(f"{value:.7g}")


def points(pairs: Iterable[Sequence[float]], tolerance: float) -> list[Record]:
    """The error is the reading less the reference, exactly as both are given."""
    found = []
    for reference, reading in (map(_short, pair) for pair in pairs if all(map(math.isfinite, pair))):
        figures = {"reference": reference, "reading": reading, "error": reading - reference}
        passed = abs(figures["error"]) <= _short(tolerance)
        found.append({key: float(value) for key, value in figures.items()} | {"passed": passed})
    return found


def _view(record: Record) -> Record:
    taken = {stage: points(struct.iter_unpack(POINT, record[stage]), record["tolerance"]) for stage in STAGES}
    adjusted = record["trim_found"] != record["trim_left"]
    last = taken["as_left"] or ([] if adjusted else taken["as_found"])
    return {
        "number": record["sequence"],
        "time": iso(record["time"]),
        "began": iso(record["began"]),
        **{key: record[key] for key in _COPIED},
        "runs": [n for n in range(1, 16) if record["scopes"] >> n & 1],
        "unit": unit(record["channel"], record["units"]),
        **{key: float(_short(record[key])) for key in ("tolerance", "held")},
        "adjusted": adjusted,
        **{key: record[key] for key in _TRIMS},
        **{
            f"{stage}_error": max((point["error"] for point in taken[stage]), key=abs, default=None)
            for stage in STAGES
        },
        "result": "incomplete" if not last else "passed" if all(p["passed"] for p in last) else "failed",
        **taken,
        "settings_checksum": record["settings_checksum"].hex(),
        "event_sequence": record["event_sequence"],
        **{key: record[key].hex() for key in ("event_hash", "hash")},
    }


def views(log: Log) -> list[Record]:
    return [_view(record) for record in log.values()]


def flat(view: Record) -> Record:
    """For a table: a pair of columns for every point that a record has room for."""
    columns = {
        f"{stage}{n + 1}": {
            key: view[stage][n][key] if n < len(view[stage]) else None for key in ("reference", "reading")
        }
        for stage in STAGES
        for n in range(MOST_POINTS)
    }
    return {key: value for key, value in view.items() if key not in STAGES} | columns


def latest(newest_first: Iterable[Record], proving: Record, inputs: int | None = None) -> list[Record]:
    """Before that proving, the last with points of each input of its run or the prover. `inputs` ends it."""
    found: dict[str, Record] = {}
    for record in newest_first:
        if (
            record["scopes"] & (1 | 1 << proving["run"])
            and record["event_sequence"] <= proving["event_sequence"]
        ):
            if record["input"] not in found and (view := _view(record))["as_found"]:
                found[record["input"]] = view
            if len(found) == inputs:
                break
    return sorted(found.values(), key=lambda view: NAMES.index(view["channel"]))


def subject(calibration: Record) -> str:
    owner = calibration["name"] if calibration["run"] else ""
    words = calibration["channel"].replace(".", " ").replace("_", " ")
    return f"{owner} {words}, {calibration['input']}".strip()


def _places(tolerance: float) -> int:
    """Enough for a hundredth of the tolerance."""
    return min(max(2 - math.floor(math.log10(tolerance)), 0), 6) if 0 < tolerance < math.inf else 3


def table(calibration: Record) -> Iterator[str]:
    places = _places(calibration["tolerance"])
    for stage in STAGES:
        if calibration[stage]:
            title = f"{TITLES[stage]}, {calibration['unit']}"
            yield f"{title:<16}{'Reference':>12}{'Reading':>12}{'Error':>12}"
        for n, point in enumerate(calibration[stage], 1):
            figures = "".join(f"{point[key]:z12,.{places}f}" for key in ("reference", "reading"))
            verdict = "" if point["passed"] else "  OUT OF TOLERANCE"
            yield f"{f'  Point {n}':<16}{figures}{point['error']:+z12,.{places}f}{verdict}"


def result(calibration: Record) -> str:
    if calibration["result"] == "incomplete":
        return "INCOMPLETE: " + ("adjusted, with no as-left point" if calibration["adjusted"] else "no point")
    if calibration["result"] == "failed":
        return "FAILED: left out of tolerance"
    found = all(point["passed"] for point in calibration["as_found"])
    how = "within tolerance as found" if found else "out of tolerance as found, and within it as left"
    return f"passed: {how}" + ("; adjusted" if calibration["adjusted"] else "")


def trim(given: Record) -> str:
    return f"gain {given['gain']:.10g}, offset {given['offset']:+.10g}"


def body(calibration: Record) -> str:
    """The certificate, without its title and its hashes."""
    c, expired = calibration, calibration["outcome"] == "expired"
    heading = {
        "Input": subject(c),
        "Shared by": len(c["runs"]) > bool(c["run"]) and "runs " + ", ".join(map(str, c["runs"])),
        "Frozen": f"{c['began']} to {c['time']}" + (", when its time ran out" if expired else ""),
        "Held at": math.isfinite(c["held"]) and f"{c['held']:.7g} {c['unit']}",
        "Login": c["user"],
        "Technician": c["technician"],
        "Reference": c["reference"],
        "Tolerance": f"±{c['tolerance']:.7g} {c['unit']}",
    }
    ending = {"Trim as found": trim(c["trim_found"])}
    ending |= {"Trim as left": trim(c["trim_left"]) if c["adjusted"] else "the same", "Result": result(c)}
    top, bottom = (
        [f"{key:<16}{value}" for key, value in part.items() if value] for part in (heading, ending)
    )
    return "\n\n".join("\n".join(lines) for lines in (top, list(table(c)), bottom) if lines)


def text(calibration: Record) -> str:
    c = calibration
    proof = {"Settings": c["settings_checksum"], f"Event {c['event_sequence']}": c["event_hash"]}
    lines = [f"{key:<16}{value}" for key, value in (proof | {"This record": c["hash"]}).items()]
    return "\n".join([f"Calibration certificate {c['number']}", "", body(c), "", *lines])


def checks(latest_ones: Sequence[Record]) -> Iterator[str]:
    """For a proving report."""
    yield ""
    yield "Latest checks of the instruments" + ("" if latest_ones else ": none is on record")
    for c in latest_ones:
        yield ""
        yield f"{subject(c)}: certificate {c['number']}, {c['time']}"
        yield from table(c)
        yield f"Tolerance ±{c['tolerance']:.7g} {c['unit']}; {result(c)}"
