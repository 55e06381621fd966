"""Records as people and programs see them: names for codes, UTC times, and quantities in the run's units."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from flowcomp.metering import gravity
from flowcomp.metering.ticket import density_at_60, rounded
from flowcomp.metering.totals import TOTALS
from flowcomp.proving import stored
from flowcomp.records import formats
from flowcomp.settings import alarms, config
from flowcomp.settings.setting import ROLES
from flowcomp_tools.quantities import labels
from flowcomp_tools.quantities.labels import at_offset, iso
from flowcomp_tools.records import calibrations, comparing
from flowcomp_tools.records.chain import Log, Record
from flowcomp_tools.records.verifying import NOT_CALCULABLE
from flowcomp_tools.site import presets

_COUNTS = {name: counts for name, counts, _ in TOTALS}
_MOST_K_DIGITS = 8
_OF_TIMES = ("power_up", "watchdog_reset", "restart", "clock_set")


def runs(history: Sequence[config.Settings]) -> dict[int, Record]:
    """Each run's latest name, and its units, which never change. `history` has the newest settings first."""
    return {
        n: {"name": run["name"], "units": settings.units(run), "base_temperature": settings.base(run)}
        | {"quantity": run.get("meter.quantity", "volume")}
        for settings in reversed(history)
        for n, run in enumerate(settings.runs, 1)
    }


def amounts(counts: Mapping[str, int]) -> Record:
    return {name: count if _COUNTS[name] == 1 else count / _COUNTS[name] for name, count in counts.items()}


def _proof(record: Record, *keys: str) -> Record:
    return {key: _value(record[key]) for key in (*keys, "event_sequence", "event_hash", "hash")}


def _value(value: Any) -> Any:
    return value.hex() if isinstance(value, bytes) else value


def tickets(log: Log) -> list[Record]:
    """Of a batch's tickets only the newest stands, and the others name it in `superseded_by`."""
    standing = {ticket["original"] or number: number for number, ticket in log.items()}
    return [_ticket(ticket, standing[ticket["original"] or number]) for number, ticket in log.items()]


def _ticket(record: Record, standing: int) -> Record:
    opening, closing, mass = record["opening"], record["closing"], record.get("mass_meter")
    return {
        "number": record["sequence"],
        "reason": record["reason"],
        "original": record["original"] or None,
        "superseded_by": None if standing == record["sequence"] else standing,
        **{key: record[key] for key in ("site", "run", "name")},
        "opened": iso(record["opened"]),
        "closed": iso(record["closed"]),
        "issued": iso(record["time"]),
        **{key: record[key] for key in ("product", "alpha60", "units", "base_temperature")},
        **record["result"],
        **record["parties"],
        **{key: bool(record[key]) for key in ("composite", "temperature_compensated")},
        "alarms": alarms.names(alarms.RUN, record["alarms"]),
        "opening": amounts(opening),
        "closing": amounts(closing),
        "passed": amounts({name: closing[name] - opening[name] for name in closing}),
        "average": record["average"],
        "places": record["places"],
        **_proof(record, "settings_checksum", "firmware_checksum"),
        "density_unit": record.get("density_unit", "kg/m3"),
        "gravity_places": record["gravity_places"]
        if record.get("density_unit", "kg/m3") != "kg/m3"
        else None,
        "relative_density": _relative_density(record),
        "tp15": bool(record.get("tp15")),
        "cpl_held": not mass and math.isfinite(record.get("held_cpl", math.nan)),
        "tolerance_percent": comparing.tolerance_percent(record),
        "notes": comparing.notes(record),
        "direction": "reverse" if record.get("reverse") else "forward",
        "local": _local(record),
        **_k_factor(closing["pulses"] - opening["pulses"], closing["iv"] - opening["iv"]),
        "quantity": "mass" if mass else "volume",
        "pressure_correction": rounded(record["held_cpl"], record["places"]["ctpl"]) if mass else None,
        "edition": labels.edition(record["product"], "1980" if record.get("edition_1980") else "2004"),
        "hydrometer": bool(record.get("hydrometer")),
        "grabs": None if record.get("grabs") == formats.NO_GRABS else record.get("grabs"),
    }


def _local(ticket: Record) -> Record:
    """With the offsets that it was issued under. A ticket of format 1 has none, and is shown in UTC."""
    offsets = {end: x for end, x in ticket.get("utc_offset", {}).items() if x != formats.NO_OFFSET}
    times = {"opened": ticket["opened"], "closed": ticket["closed"], "issued": ticket["time"]}
    return {key: at_offset(at, offsets.get(key, offsets.get("closed", 0))) for key, at in times.items()}


def _k_factor(pulses: int, iv_counts: int) -> Record:
    """Pulses over IV is the K-factor's average, weighted by IV. The IV's last counts limit its digits."""
    digits = min(len(str(iv_counts // 4)) - 1, _MOST_K_DIGITS) if pulses > 0 < iv_counts else 0
    if digits < 2:
        return {"k_factor": None, "k_factor_digits": None}
    return {"k_factor": float(f"{pulses * _COUNTS['iv'] / iv_counts:.{digits}g}"), "k_factor_digits": digits}


def _relative_density(record: Record) -> float | None:
    """At 60 °F, for a ticket whose factors are made from that."""
    if record.get("density_unit") != "rd" or math.isnan(record["result"]["api_gravity"]):
        return None
    return gravity.rounded(density_at_60(record), "rd", record["gravity_places"])


def periods(log: Log, n: int, run: Record | None) -> list[Record]:
    return [
        {
            "sequence": sequence,
            "run": n,
            **{key: run and run[key] for key in ("name", "units", "base_temperature")},
            "opened": iso(record["opened"]),
            "closed": iso(record["time"]),
            "flowing_seconds": record["flowing_seconds"],
            "passed": amounts(record["passed"]),
            "closing": amounts(record["closing"]),
            # They are stored as 32-bit floats, which have no more digits than these.
            "average": {name: float(f"{value:.7g}") for name, value in record["average"].items()},
            "alarms": alarms.names(alarms.RUN, record["alarms"]),
            "quantity": run and run.get("quantity"),
        }
        for sequence, record in log.items()
    ]


def events(log: Log) -> list[Record]:
    names = [{setting.offset: setting.key for setting in config.declared(scope)} for scope in (0, 1)]
    found = []
    for sequence, record in log.items():
        kind, run, offset = record["kind"], record["run"], record["setting"]
        setting = config.label(run, names[bool(run)].get(offset, f"offset {offset}"))
        if kind == "setting_changed" and setting == "transmitter":
            setting = presets.key_name(record["point"], record["old"][0])
            record = record | {"point": 0, "old": record["old"][1], "new": record["new"][1]}
        if kind == "setting_changed" and setting == "user":
            record = record | {key: f"{v[0]}, {ROLES[v[1]]}" for key in ("old", "new") if (v := record[key])}
        old, new = (
            iso(value) if kind in _OF_TIMES and isinstance(value, int) else _value(value)
            for value in (record["old"], record["new"])
        )
        found.append(
            {
                "sequence": sequence,
                "time": iso(record["time"]),
                "kind": kind,
                "port": record["port"],
                "run": run,
                "setting": setting if kind == "setting_changed" else None,
                "point": record["point"] or None,
                "old": old,
                "new": new,
                "user": record.get("user"),
            }
        )
    return found


def alarm_spells(log: Log) -> list[Record]:
    """One for each time that an alarm was on. Its end, where the log has that, gives its duration."""
    found: list[Record] = []
    on: dict[tuple[int, int, int], Record] = {}
    for sequence, record in log.items():
        run, bit = record["run"], record["bit"]
        spell = on.pop((run, bit, record["raised"]), None) if record["cleared"] else None
        if spell is None:
            names = alarms.names(alarms.RUN if run else alarms.SITE, 1 << bit) or [f"bit {bit}"]
            spell = {"sequence": sequence, "raised": iso(record["raised"]), "run": run, "alarm": names[0]}
            found.append(spell)
        spell |= {"seconds": record["duration"] if record["cleared"] else None, "count": record["count"]}
        spell |= {"limit": record["limit"], "value": float(f"{record['value']:.7g}")}
        if not record["cleared"]:
            on[run, bit, record["raised"]] = spell
    return found


def factors_used(event_log: Log) -> dict[int, tuple[str, str | None]]:
    """For each proving whose factor was put to use: when, and when another took its place."""
    keys = {setting.offset: setting.key for setting in config.declared(1)}
    used: dict[int, tuple[str, str | None]] = {}
    in_use: dict[int, Record] = {}  # by run, the event that accepted it
    for event in event_log.values():
        key = keys.get(event["setting"]) if event["kind"] == "setting_changed" else None
        accepts, last = event["kind"] == "proving_accepted", in_use.get(event["run"])
        # An acceptance is followed by its own change of the factor, or of the curve's points.
        if last and (
            accepts
            or (key == "meter.meter_factor" and event["new"] != last["new"])
            or (key == "meter.meter_factor_curve" and event["time"] != last["time"])
        ):
            used[last["old"]] = iso(last["time"]), iso(event["time"])
            del in_use[event["run"]]
        if accepts:
            in_use[event["run"]], used[event["old"]] = event, (iso(event["time"]), None)
    return used


def provings(log: Log, event_log: Log, checks: Log | None = None) -> list[Record]:
    """`accepted` says that it met the rules. Its factor was in use from `applied` until `replaced`."""
    used = factors_used(event_log)
    found = []
    for number, record in log.items():
        kept, (applied, replaced) = record["report"], used.get(number, (None, None))
        try:
            report = stored.recalculate(kept)
        except NOT_CALCULABLE:
            report = None
        found.append(
            {
                "number": number,
                "time": iso(record["time"]),
                "run": record["run"],
                "name": record["name"],
                **{
                    key: kept["results"][key]
                    for key in ("accepted", "meter_factor", "composite_meter_factor")
                },
                **{key: kept["results"][key] for key in ("new_factor", "new_k_factor", "run_factors")},
                "applied": applied,
                "aborted": kept["aborted"] or None,
                "detail": kept["detail"],
                **_proof(record, "settings_checksum"),
                "report": report,
                "in_use": bool(applied and not replaced),
                "replaced": replaced,
                "run_density_unit": kept["setup"].get("run_unit"),
                "checks": calibrations.latest(reversed([*(checks or {}).values()]), record),
            }
        )
    return found
