"""The console's JSON."""

import time
from typing import Any

from flowcomp.settings import config, prover
from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.manual import register_map
from flowcomp_tools.operating import calibrating
from flowcomp_tools.quantities.labels import iso
from flowcomp_tools.server.polling import TRENDED, Watched
from flowcomp_tools.site import site_text

View = dict[str, Any]
_RULES = {setting.key: setting.default for setting in prover.SETTINGS}
_INSTRUMENTS = ("meter", "temperature", "pressure", "densimeter", "sediment_and_water")


def device(watched: Watched) -> View:
    """A silent device keeps its last values, with their age."""
    seen, records = watched.seen, watched.keeper.view()
    view = {
        "name": watched.member.name,
        "id": watched.member.id,
        "port": watched.member.link.port,
        "online": watched.online,
        "stale": watched.stale,
        "error": watched.error,
        "seen": seen and iso(int(seen)),
        "age_seconds": seen and round(time.time() - seen, 1),
        **watched.values,
        "proving": watched.proving,
        "calibration": watched.calibration,
        "calibratable": calibrating.channels(watched.settings) if watched.settings else [],
        "records": records,
        "setup": watched.settings and _setup(watched.settings),
    }
    return view | {"attention": _attention(view)}


def _setup(present: config.Settings) -> View:
    """What the pages need of the settings, to draw the runs and to judge a proving."""
    return {
        "timezone": present.site.get("site.timezone"),
        "inputs": [{key: _input(run, key) for key in _INSTRUMENTS} for run in present.runs],
        "limits": factor_limits(present),
    }


def _input(run: View, key: str) -> View:
    return {"name": run.get(key + ".input"), "override": run.get(key + ".override") is not None}


def factor_limits(present: config.Settings) -> View:
    """A site without a prover has the default ones."""
    rules = _RULES | present.site
    return {"factor": prover.factor_limits(rules), "shift": rules["proving.max_shift"]}


def _attention(view: View) -> list[View]:
    """What someone should look at, the gravest first."""
    found = [] if view["online"] else [{"kind": "silent", "run": None, "text": view["error"]}]
    records = view["records"]
    if records["verification"] and not records["verification"]["passed"]:
        found.append({"kind": "verification", "run": None, "text": records["verification"]["summary"]})
    if records["error"] and view["online"]:
        found.append({"kind": "collection", "run": None, "text": records["error"]})
    owners = [(None, view["site"] or {}), *((run["name"], run) for run in view["runs"])]
    alarms = [
        {"kind": "proving_due" if alarm == "proving_due" else "alarm", "run": name, "text": alarm}
        for name, owner in owners
        for alarm in owner.get("alarms", ())
    ]
    return found + sorted(alarms, key=lambda item: item["kind"])


def trend(watched: Watched) -> View:
    runs = watched.values["runs"]
    points = [point for point in watched.trend.copy() if len(point) == 1 + len(runs) * len(TRENDED)]
    return {
        "seconds": [round(point[0], 1) for point in points],
        "runs": [
            {"name": run["name"]}
            | {key: [point[1 + n * len(TRENDED) + i] for point in points] for i, key in enumerate(TRENDED)}
            for n, run in enumerate(runs)
        ],
    }


def in_force(watched: Watched) -> config.Settings:
    if watched.settings is None:
        raise NoAnswer(f"{watched.member.name} has not given its settings yet")
    return watched.settings


def settings(present: config.Settings) -> View:
    """Every declared setting with its value, from which the forms are made."""
    found = []
    for n, scope in enumerate(present.scopes):
        for setting, key in zip(config.declared(n), register_map.keys(n), strict=True):
            value = scope.get(setting.key, setting.default)
            found.append(
                {
                    "key": key.name,
                    "run": n,
                    "kind": setting.kind,
                    "access": setting.access,
                    "value": value,
                    "text": ""
                    if value is None
                    else value
                    if isinstance(value, str)
                    else site_text.spelled(value),
                    "default": setting.default,
                    "limits": None if setting.kind == "blocks" else setting.limits,
                    "allowed": key.values,
                    "description": setting.doc,
                }
            )
    return {"checksum": present.checksum.hex(), "settings": found, "site_file": site_text.dumps(present)}
