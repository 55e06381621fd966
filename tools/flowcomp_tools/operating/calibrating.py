"""The steps of a calibration. Its state is on the device, so each may come on a new connection.

Those that change something need a login, which the caller holds.
"""

import math
import statistics

from flowcomp.device.calibration import BAND, MOST_MINUTES
from flowcomp.hosts.calibration import AREA
from flowcomp.modbus.errors import ILLEGAL_ADDRESS
from flowcomp.records import formats
from flowcomp.records.calibrations import MOST_POINTS, STAGES
from flowcomp.settings import checks
from flowcomp.settings.channel import NAMES, OF_PROVER, OF_RUN
from flowcomp.settings.config import Settings
from flowcomp.settings.setting import declare
from flowcomp.settings.site import UNITS
from flowcomp_tools.client import calibrations as log
from flowcomp_tools.client.device import Device, DeviceRefused
from flowcomp_tools.errors import BadInput, Failure, Refused
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.records import calibrations, chain
from flowcomp_tools.records.chain import Record

USUAL_MINUTES = 60
# 0.5 °F is the figure of 43 CFR 3174.11. The others are only defaults.
_TOLERANCES = {"°F": 0.5, "°C": 0.28, "psig": 1.0, "kPa": 7.0, "%": 0.05, "kg/m³": 0.5}
_OF_SPAN = 0.0025
_TRIM_PLACES = 6


def channels(settings: Settings) -> list[Record]:
    """All that can be calibrated. The prover's have the run 0."""
    found = []
    for n, scope in enumerate(settings.scopes):
        for name in OF_RUN if n else OF_PROVER:
            if scope.get(name + ".input"):
                unit = calibrations.unit(name, settings.units(scope) if n else scope["site.units"])
                span = name.endswith("pressure") and scope[name + ".range"]
                tolerance = round(_OF_SPAN * abs(span[1] - span[0]), 6) if span else _TOLERANCES[unit]
                row = {"run": n, "name": scope["name" if n else "prover.name"], "channel": name}
                found.append(row | {"input": scope[name + ".input"], "unit": unit, "tolerance": tolerance})
    return found


def chosen(settings: Settings, wanted: str, run: int | None) -> Record:
    """By its table or by its input. The run may be left out where that leaves no doubt."""
    offered = [row for row in channels(settings) if run is None or row["run"] in (0, run)]
    found = [row for row in offered if wanted.strip().lower() in (row["channel"], row["input"])]
    if not found:
        there = ", ".join(dict.fromkeys(f"{row['channel']} ({row['input']})" for row in offered)) or "none"
        raise BadInput(f"there is no input {wanted[:40]!r} to calibrate: the device has {there}")
    if len({row["input"] for row in found}) > 1:
        raise BadInput(f"several runs have a {wanted}: say which with --run")
    return next((row for row in found if row["run"]), found[0])


def state(device: Device) -> Record | None:
    """None if no input is frozen."""
    try:
        found = device.part(AREA) if device.site()["calibrating"] else None
    except DeviceRefused as refusal:  # it has just ended
        if refusal.code != ILLEGAL_ADDRESS:
            raise
        return None
    if found is None:
        return None
    name = NAMES[found["channel"]]
    shown = {key: found[key] for key in ("run", "name", "input", "technician", "reference", "seconds_left")}
    shown |= {"channel": name, "unit": calibrations.unit(name, UNITS[found["units"]])}
    shown |= {key: found[key] for key in ("reading", "held", "tolerance")}
    shown |= {"began": iso(found["began"]), "expired": not found["seconds_left"], "back": bool(found["back"])}
    for trim in ("trim_found", "trim_left"):
        shown[trim] = {key: found[f"{trim}.{key}"] for key in ("offset", "gain")}
    for stage in STAGES:
        pairs = [
            [found[f"{stage}.{key}{n + 1}"] for key in ("reference", "reading")] for n in range(MOST_POINTS)
        ]
        shown[stage] = calibrations.points(pairs, found["tolerance"])
    return shown | {"adjusted": shown["trim_found"] != shown["trim_left"], "proposal": _proposal(shown)}


def under_way(device: Device) -> Record:
    if (found := state(device)) is None:
        raise Refused("no input is frozen: a calibration begins with the freeze")
    return found


def _proposal(now: Record) -> Record | None:
    """The trim that fits the latest points, by least squares. Points that lie close give only an offset."""
    taken = now["as_left"] or (now["as_found"] if now["trim_left"] == now["trim_found"] else [])
    if not taken:
        return None
    readings, references = ([point[key] for point in taken] for key in ("reading", "reference"))
    slope, shift = 1.0, statistics.fmean(references) - statistics.fmean(readings)
    if max(readings) - min(readings) >= 2 * BAND * now["tolerance"]:
        slope, shift = statistics.linear_regression(readings, references)
    old = now["trim_left"]
    gain = round(slope * old["gain"], _TRIM_PLACES + 2)
    return {"offset": round(slope * old["offset"] + shift, _TRIM_PLACES), "gain": gain}


def freeze(
    device: Device,
    channel: str,
    run: int | None = None,
    minutes: int = USUAL_MINUTES,
    tolerance: float | None = None,
    technician: str = "",
    reference: str = "",
) -> Record:
    row = chosen(device.settings(), channel, run)
    tolerance = row["tolerance"] if tolerance is None else tolerance
    if not (1 <= minutes <= MOST_MINUTES and 1e-6 <= tolerance <= 1e6):
        raise BadInput(f"give 1 to {MOST_MINUTES} minutes, and a tolerance above 0")
    for key, text in (("technician", technician), ("reference", reference)):
        if checks.wrong_value(declare(key, "text"), text):
            raise BadInput(f"{key}: give at most 32 bytes of text, without control characters")
    try:
        device.command("freeze_input", row["run"], NAMES.index(row["channel"]), minutes, tolerance)
    except DeviceRefused as refusal:
        if refusal.code == ILLEGAL_ADDRESS:
            raise Refused("the device's firmware cannot calibrate: deploy a newer one") from None
        raise
    if technician or reference:
        device.command("describe_calibration", technician, reference)
    return under_way(device)


def take_point(device: Device, stage: str, reference: float) -> Record:
    if not abs(reference) <= 1e6:
        raise BadInput("give the reference's value as a number, within a million")
    under_way(device)
    device.command("take_point", STAGES.index(stage), reference)
    return under_way(device)


def adjust(device: Device, offset: float | None = None, gain: float | None = None) -> Record:
    """Without either figure, the trim that fits the points. With one, the other stays."""
    now = under_way(device)
    given = {key: value for key, value in (("offset", offset), ("gain", gain)) if value is not None}
    if not all(map(math.isfinite, given.values())):
        raise BadInput("give the offset and the gain as numbers")
    trim = now["trim_left"] | given if given else now["proposal"]
    if trim is None:
        raise Refused("there is no point to fit a trim to: take one first")
    device.command("adjust_input", trim["offset"], trim["gain"])
    return under_way(device)


def release(device: Device, anyway: bool = False) -> Record:
    """Gives the certificate. `anyway` releases an input that has not come back to where it was."""
    under_way(device)
    device.command("release_input", int(anyway))
    return certificate(device)


def certificate(device: Device, number: int | None = None) -> Record:
    """The newest, without a number."""
    head = log.head(device)
    number = head.newest if head and number is None else number
    if head is None or number is None or not head.oldest <= number <= head.newest:
        held = f"{head.oldest} to {head.newest}" if head else "none"
        raise BadInput(f"there is no such certificate on the device: it holds {held}")
    try:
        return calibrations.views({number: chain.decode(device.record(formats.CALIBRATIONS, number))})[0]
    except formats.Damaged as error:
        raise Failure(f"certificate {number} is damaged: {error}") from None


def note_proving(device: Device, run: int) -> None:
    """For a proving by other means that left the factor as it was."""
    if "proving_due" not in device.settings().sections:
        raise Refused("no run has a [run.proving_due], so there is no count to start again")
    device.command("note_proving", run)
