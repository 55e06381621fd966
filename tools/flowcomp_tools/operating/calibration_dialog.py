"""Leads a technician through a calibration. Nothing is connected while a question waits."""

import math
from collections.abc import Callable
from typing import Any

import typer

from flowcomp.records.calibrations import MOST_POINTS
from flowcomp_tools.client.device import Device, DeviceRefused
from flowcomp_tools.client.link import Link
from flowcomp_tools.console import plain, warn
from flowcomp_tools.errors import BadInput
from flowcomp_tools.operating import calibrating
from flowcomp_tools.records import calibrations
from flowcomp_tools.records.chain import Record


def standing(now: Record) -> str:
    unit = now["unit"]
    reads = f"reads {now['reading']:.7g} {unit}" if math.isfinite(now["reading"]) else "has no valid reading"
    if now["expired"]:
        how = "Its freeze has run out, and it counts as failed until it comes back or is released."
    else:
        held = f" at {now['held']:.7g} {unit}" if math.isfinite(now["held"]) else ""
        how = f"It is frozen{held} for {math.ceil(now['seconds_left'] / 60)} more minutes."
    lines = [f"{calibrations.subject(now)}, {reads}. {how}", *calibrations.table(now)]
    return "\n".join(lines + [f"Adjusted to {calibrations.trim(now['trim_left'])}"] * now["adjusted"])


def _do(way: Link, step: Callable[..., Record], *arguments: Any, **options: Any) -> Record:
    with Device(way) as device, device.logged_in():
        return step(device, *arguments, **options)


def _ask(question: str, default: str = "") -> str:
    return str(typer.prompt(plain(question), default, show_default=bool(default), err=True)).strip()


def lead(way: Link, run: int | None, options: dict[str, Any]) -> Record:
    """Takes up a calibration that is under way. Gives the certificate."""
    with Device(way) as device:
        now, offered = calibrating.state(device), calibrating.channels(device.settings())
    if now is None:
        now = _freeze(way, [row for row in offered if run is None or row["run"] in (0, run)], options)
    warn(standing(now))
    try:
        if not now["expired"]:
            _work(way, now)
        return _release(way)
    except (typer.Abort, KeyboardInterrupt):
        warn(f"\nThe input is still frozen. To go on, run: flowcomp calibrate {way.port}")
        raise


def _freeze(way: Link, offered: list[Record], options: dict[str, Any]) -> Record:
    if not offered:
        raise BadInput("the device has no input to calibrate")
    for n, row in enumerate(offered, 1):
        warn(f"{n:>3}  {calibrations.subject(row)}")
    numbers = [str(n) for n in range(1, len(offered) + 1)]
    while (answer := _ask("Which input")) not in numbers:
        warn(f"Give a number from 1 to {len(offered)}")
    row = offered[int(answer) - 1]
    for key, question in (("technician", "Your name"), ("reference", "The reference instrument")):
        options[key] = options[key] or _ask(question)
    return _do(way, calibrating.freeze, row["channel"], row["run"] or None, **options)


def _work(way: Link, now: Record) -> None:
    if not (now["adjusted"] or now["as_left"]):
        now = _points(way, now, "as_found")
    while now["as_found"]:
        taken = now["as_left"] or now["as_found"]
        failed = not all(point["passed"] for point in taken)
        if now["proposal"] and (failed or not now["as_left"]):
            question = f"Adjust the trim to {calibrations.trim(now['proposal'])}?"
            if typer.confirm(question, default=failed, err=True):
                try:
                    now = _do(way, calibrating.adjust)
                except DeviceRefused as refusal:
                    warn(refusal)
            elif now["as_left"]:
                return
        now = _points(way, now, "as_left")
        if all(point["passed"] for point in now["as_left"]):
            return


def _points(way: Link, now: Record, stage: str) -> Record:
    title = calibrations.TITLES[stage]
    warn(f"{title}: apply a signal, let it settle, and type the reference's value. An empty line goes on.")
    while len(now[stage]) < MOST_POINTS and (answer := _ask(f"{title}, {now['unit']}")):
        try:
            now = _do(way, calibrating.take_point, stage, float(answer))
            warn(list(calibrations.table(now))[-1])
        except ValueError:
            warn("Give a number, as 32.05")
        except (BadInput, DeviceRefused) as refusal:
            warn(refusal)
    return now


def _release(way: Link) -> Record:
    while True:
        _ask("Put the sensor back in service, and press Enter")
        with Device(way) as device:
            now = calibrating.state(device)
            if now is None:  # it ran out, and has come back
                return calibrating.certificate(device)
        question = f"It reads {now['reading']:.7g} {now['unit']}, far from before. Bill with that?"
        if now["back"] or typer.confirm(question, err=True):
            return _do(way, calibrating.release, not now["back"])
