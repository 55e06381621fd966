"""A proving on a device: start it, follow it, fetch its report, and accept its factor.

Progress goes to standard error, which leaves standard output to the report.
"""

import time
from contextlib import suppress
from typing import Any

import typer

from flowcomp.mpms.rounding import fixed
from flowcomp.proving import stored
from flowcomp.proving.sequencer import REASONS, STATES
from flowcomp.records import formats
from flowcomp.settings import channel
from flowcomp_tools.client import calibrations as calibration_log
from flowcomp_tools.client import link
from flowcomp_tools.client.device import MOST_EVENTS, Device, DeviceRefused
from flowcomp_tools.console import warn
from flowcomp_tools.errors import BadInput, Failure, NoAnswer, Refused
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.records import calibrations, chain, views

Values = dict[str, Any]

_POLL_SECONDS = 0.2


def connect(way: link.Link) -> Device:
    device = Device(way)
    if not device.site()["has_prover"]:
        device.close()
        raise Refused("the device has no prover: add a [prover] to its site file, and deploy it")
    return device


def prove(way: link.Link, run: str | None) -> int:
    """The number of the new report. Ctrl-C aborts the proving."""
    started = False
    try:
        with connect(way) as device:
            n, before = device.run_number(run), device.proving()
            with device.logged_in():
                started = True
                device.command("start_proving", n)
            if before["pending_report"]:
                warn(f"The factor of report {before['pending_report']} was not accepted, and has now lapsed")
            warn(f"Proving {device.run(n, ('',))['name']}. Ctrl-C aborts.")
            return _follow(device, before["report"] + 1)
    except KeyboardInterrupt:
        if started:
            with suppress(DeviceRefused):  # it has ended by itself
                abort(way)  # on a new connection: a reply may be on its way to the old one
        raise


def abort(way: link.Link) -> None:
    with connect(way) as device, device.logged_in():
        device.command("abort_proving")
    warn("The proving is aborted")


def latest(device: Device) -> int:
    """The number of the newest report, once any proving that is under way has ended."""
    status = device.proving()
    if status["busy"]:
        warn("A proving is under way. Ctrl-C leaves it running.")
        return _follow(device, status["report"] + 1)
    if REASONS[status["reason"]] == "power_cut":
        warn("The last proving was aborted by a power cut, and left no report")
    if not status["report"]:
        raise Failure("the device has no proving report yet")
    return int(status["report"])


def _follow(device: Device, number: int) -> int:
    shown, awaited = 0, None
    while True:
        try:
            status = device.proving()
        except NoAnswer as error:
            raise NoAnswer(f"{error} The proving may go on: look again with --report last.") from None
        while shown < status["runs_done"]:
            shown += 1
            warn(f"Run {shown}: meter factor {_places(status[f'factor{shown}'])}")
        if status["report"] >= number:
            return number
        if REASONS[status["reason"]] == "power_cut":
            raise Failure("the proving was aborted by a power cut, and left no report")
        if not status["busy"]:
            raise Failure(f"the proving ended, but its report was not stored: {device.site()['status']}")
        if STATES[status["state"] - 1] == "stabilizing" and status["detail"] != awaited:
            awaited = status["detail"]
            warn("Waiting for steady conditions" + (f": {awaited}" if awaited else ""))
        time.sleep(_POLL_SECONDS)


def _places(factor: float) -> str:
    """At least five, as a report has by default."""
    return f"{factor:.5f}" if round(factor, 5) == factor else str(factor)


def report(device: Device, number: int) -> Values:
    """A stored report, calculated again from its runs."""
    head = device.log(formats.PROVINGS)
    if not (head.newest and head.oldest <= number <= head.newest):
        held = f"{head.oldest} to {head.newest}" if head.newest else "none"
        raise BadInput(f"there is no report {number} on the device: it holds {held}")
    try:
        record = formats.decode(device.record(formats.PROVINGS, number))
    except formats.Damaged as error:
        raise Failure(f"report {number} is damaged: {error}") from None
    kept = record["report"]
    whole: Values = stored.recalculate(kept)
    if stored.results(whole) != kept["results"]:
        raise Failure(f"report {number} does not follow from its own runs, so it is not shown")
    heading = {"number": number, "time": iso(record["time"]), "run": record["run"]}
    return (
        heading
        | {"aborted": kept["aborted"] or None, "detail": kept["detail"]}
        | whole
        | _standing(device, record)
        | {"checks": _checks(device, record)}
    )


def _checks(device: Device, record: Values) -> list[Values]:
    scopes = device.settings().scopes
    inputs = {
        s.get(name + ".input") for s in scopes[:1] + scopes[record["run"] :][:1] for name in channel.NAMES
    }
    newest_first = map(chain.decode, calibration_log.newest_first(device))
    return calibrations.latest(newest_first, record, len(inputs - {None}))


def _standing(device: Device, record: Values) -> Values:
    """Whether its factor is in use, and its run's unit, which the first release did not store."""
    kept, runs = record["report"], device.settings().runs
    run = runs[record["run"] - 1] if record["run"] <= len(runs) else {}
    unit = kept["setup"].get("run_unit") or run.get("density_unit", "kg/m3")
    in_use, replaced = False, None
    if kept["results"]["accepted"] and device.proving()["pending_report"] != record["sequence"]:
        if (events := _events_after(device, record["event_sequence"])) is None:
            in_use = run.get("meter.meter_factor") == kept["results"]["new_factor"]
        else:
            applied, replaced = views.factors_used(events).get(record["sequence"], (None, None))
            in_use = bool(applied and not replaced)
    return {"in_use": in_use, "replaced": replaced, "run_density_unit": unit}


def _events_after(device: Device, sequence: int) -> dict[int, Values] | None:
    """None if they are too many to fetch, or not all there."""
    sequences = range(sequence + 1, device.log(formats.EVENTS).newest + 1)
    if len(sequences) > MOST_EVENTS:
        return None
    try:
        return {n: formats.decode(device.record(formats.EVENTS, n)) for n in sequences}
    except (IndexError, formats.Damaged):
        return None


def settle(way: link.Link, shown: Values, accept: bool) -> None:
    """Accept the factor of a report that passed, if the user says so; else say where it stands."""
    number, name = shown["number"], shown["setup"]["meter"]
    factor = fixed(shown["new_factor"], shown["setup"]["proving.meter_factor_places"])
    with Device(way) as device:
        waiting, sealed = device.proving()["pending_report"] == number, device.site()["sealed"]
        settings = device.settings()
    if not waiting:
        in_use = shown["in_use"] or (name, shown["new_factor"]) in [
            (run["name"], run["meter.meter_factor"]) for run in settings.runs
        ]
        gone = f"report {number} has no factor waiting: it has been accepted, or has lapsed"
        if accept and not (in_use or settings.site["proving.auto_accept"]):
            raise Refused(gone)
        warn(f"{name} uses the factor {factor}" if in_use else gone.capitalize())
        return
    # Nothing is connected while the question waits, since a device drops an idle client.
    question = f"Use the factor {factor} for {name}?"
    if not sealed and (accept or link.at_terminal() and typer.confirm(question, err=True)):
        with Device(way) as device, device.logged_in():
            device.command("accept_proving", number if number <= 0xFFFF else 0)
        warn(f"Accepted: {name} now uses the factor {factor}")
        return
    how = "open the seal switch and " * sealed + f"run: flowcomp prove {way.port} --report {number} --accept"
    if accept:
        raise Refused(f"the factor {factor} is not in use yet. To accept it, {how}")
    warn(f"The factor {factor} is not in use yet. To accept it, {how}")
