"""What a technician can do from the console. Each goes to the device under that user's own login."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from flowcomp.device.calibration import MOST_MINUTES
from flowcomp.records.calibrations import STAGES
from flowcomp.settings.config import MAX_RUNS, Settings
from flowcomp.settings.run import DENSITY_UNITS
from flowcomp.settings.setting import DEPLOY
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import BadInput, Refused
from flowcomp_tools.operating import batches, calibrating, seals
from flowcomp_tools.server.logins import Login
from flowcomp_tools.server.tables import Keys
from flowcomp_tools.site import assignments, site_text

Body = dict[str, Any]
_RUN: Keys = {"run": (int, 1, MAX_RUNS)}
_SEALS: Keys = {"seal_off": str, "seal_on": str}
_FIGURE = (float, -1e6, 1e6)


class Action(NamedTuple):
    keys: Keys
    required: tuple[str, ...]
    perform: Callable[[Device, Login, Body], Body]


def logged_in(device: Device, login: Login) -> AbstractContextManager[Device]:
    """A user's password never goes as the shared one, which crosses the line in plain text."""
    if login.user and not device.site()["users"]:
        raise Refused("this device has no named users: give it some, or log in with no name")
    return device.logged_in(login.password, login.user)


def _command(name: str, key: str = "run") -> Callable[[Device, Login, Body], Body]:
    def perform(device: Device, login: Login, body: Body) -> Body:
        with logged_in(device, login):
            device.command(name, body.get(key, 0))
        return {}

    return perform


def _issued(device: Device, number: int) -> Body:
    return {"ticket": batches.issued(device, number) if number else None}


def _batch(name: str) -> Callable[[Device, Login, Body], Body]:
    def perform(device: Device, login: Login, body: Body) -> Body:
        n, numbers = device.run_number(str(body["run"])), [body.get(key) for key in _SEALS]
        seals.check(*numbers)
        with logged_in(device, login):
            resealed = numbers != [None, None]
            number = seals.command(device, name, n, *numbers) if resealed else device.command(name, n)
        return _issued(device, number)

    return perform


def _revise(device: Device, login: Login, body: Body) -> Body:
    lab = batches.Lab(*map(body.get, batches.Lab._fields))
    batches.check(lab)
    if body.get("hydrometer") and lab.observed_density is None:
        raise BadInput("a hydrometer's correction needs the observed density")
    values = batches.revision(device, body["ticket"], lab, body.get("density_unit", "kg/m3"))
    with logged_in(device, login):
        number = batches.revise(device, values, body.get("hydrometer", False))
    return _issued(device, number)


def wanted(present: Settings, changes: Body) -> tuple[Settings, list[Body]]:
    """`changes` has the text for each key, as for `config --set`; null returns one to its default."""
    if not all(text is None or isinstance(text, str) for text in changes.values()):
        raise BadInput("changes: give each value as text, or null for its default")
    to_set = [f"{key}={text}" for key, text in changes.items() if text is not None]
    new = assignments.applied(present, assignments.parse(to_set, [k for k in changes if changes[k] is None]))
    return new, [difference._asdict() for difference in site_text.differences(present, new)]


def _apply(device: Device, login: Login, body: Body) -> Body:
    present = device.settings()
    if present.checksum.hex() != body["checksum"]:
        raise Refused("nothing was changed, as the device's settings have changed since they were shown")
    new, differences = wanted(present, body["changes"])
    if any(difference["access"] == DEPLOY for difference in differences):
        raise Refused("nothing was changed: some of these settings change only by a deployment")
    if new.site["modbus.address"] != present.site["modbus.address"]:
        raise Refused("the console would lose the device: change its address with `flowcomp config`")
    with logged_in(device, login):
        device.apply(new)
    waiting = batches.status(device, list(range(1, len(new.runs) + 1)))
    return {
        "checksum": new.checksum.hex(),
        "differences": differences,
        "waiting": {batch["name"]: batch["waiting"] for batch in waiting if batch["waiting"]},
    }


def _calibration(
    step: Callable[..., Body | None], gives: str = "calibration"
) -> Callable[[Device, Login, Body], Body]:
    """The body's keys are the step's arguments."""

    def perform(device: Device, login: Login, body: Body) -> Body:
        with logged_in(device, login):
            outcome = step(device, **body)
        return {gives: outcome} if gives else {}

    return perform


ACTIONS = {
    "acknowledge": Action(_RUN, (), _command("acknowledge_alarms")),
    "close_batch": Action(_RUN | _SEALS, ("run",), _batch("close_batch")),
    "open_batch": Action(_RUN | _SEALS, ("run",), _batch("open_batch")),
    "revise_ticket": Action(
        {"ticket": (int, 1, 2**32 - 1), "density_unit": DENSITY_UNITS, "hydrometer": bool}
        | dict.fromkeys(batches.Lab._fields, _FIGURE),
        ("ticket",),
        _revise,
    ),
    "start_proving": Action(_RUN, ("run",), _command("start_proving")),
    "abort_proving": Action({}, (), _command("abort_proving")),
    "accept_proving": Action({"report": (int, 1, 65535)}, ("report",), _command("accept_proving", "report")),
    "freeze_input": Action(
        _RUN
        | {"channel": str, "minutes": (int, 1, MOST_MINUTES), "tolerance": (float, 1e-6, 1e6)}
        | {"technician": str, "reference": str},
        ("channel",),
        _calibration(calibrating.freeze),
    ),
    "take_point": Action(
        {"stage": STAGES, "reference": _FIGURE}, ("stage", "reference"), _calibration(calibrating.take_point)
    ),
    "adjust_input": Action({"offset": _FIGURE, "gain": _FIGURE}, (), _calibration(calibrating.adjust)),
    "release_input": Action({"anyway": bool}, (), _calibration(calibrating.release, "certificate")),
    "note_proving": Action(_RUN, ("run",), _calibration(calibrating.note_proving, "")),
    "empty_container": Action(_RUN, ("run",), _command("empty_container")),
    "reset_permissive": Action(_RUN, ("run",), _command("reset_permissive")),
    "apply_settings": Action({"checksum": str, "changes": dict}, ("checksum", "changes"), _apply),
}
