"""The addresses that the console answers. docs/reference/console-api.md is their contract."""

import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from flowcomp import __version__
from flowcomp_tools import console
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import BadInput, Failure, NoAnswer, Refused
from flowcomp_tools.operating import batches
from flowcomp_tools.records import exporting
from flowcomp_tools.records.local_time import Clock
from flowcomp_tools.server import actions, downloads, guard, views
from flowcomp_tools.server.logins import Login, Logins
from flowcomp_tools.server.polling import Watched
from flowcomp_tools.server.sparkplug.node import Node
from flowcomp_tools.server.tables import Keys, checked
from flowcomp_tools.site import alarm_help

COOKIE = "flowcomp_session"
WRONG_LOGINS_A_MINUTE = 5
_STATUS = {BadInput: 400, Refused: 409, NoAnswer: 503}
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
_SHEET_POLICY = _REPORT_POLICY + "; script-src 'self'; img-src 'self'"


def _json(value: Any, status: int = 200) -> Response:
    return JSONResponse(console.finite(value), status)


async def _body(request: Request, keys: Keys, required: Sequence[str] = ()) -> dict[str, Any]:
    data = await request.body() or b"{}"
    try:
        given = json.loads(data)
        json.dumps(given, ensure_ascii=False).encode()  # only for its refusal of half a character
    except (ValueError, RecursionError):
        raise BadInput("the request is not JSON, or is nested too deeply") from None
    return checked(given, keys, required=required)


async def _failed(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.detail}, error.status_code)
    if isinstance(error, Failure):
        status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 409)
        return _json({"error": str(error)}, status)
    console.warn(f"flowcomp: internal error: {error!r}. Please report it.")
    return _json({"error": "internal error; the console's own output says more"}, 500)


class _Api:
    def __init__(self, watched: Sequence[Watched], logins: Logins, node: Node | None) -> None:
        self._watched, self._logins, self._node = watched, logins, node
        self._tries = guard.Allowance(WRONG_LOGINS_A_MINUTE / 60, WRONG_LOGINS_A_MINUTE)

    def _login(self, request: Request) -> Login | None:
        login = self._logins.find(request.cookies.get(COOKIE))
        if self._logins.required and not login:
            raise HTTPException(401, "log in first")
        return login

    def _device(self, request: Request) -> Watched:
        self._login(request)
        for watched in self._watched:
            if request.path_params["id"] in (watched.member.id, watched.member.name):
                return watched
        raise HTTPException(404, "there is no such device")

    async def session(self, request: Request) -> Response:
        login = self._logins.find(request.cookies.get(COOKIE))
        return _json(
            {
                "version": __version__,
                "login_required": self._logins.required,
                "user": login.user if login else None,
                "may_change": bool(login and login.password),
            }
        )

    async def log_in(self, request: Request) -> Response:
        body, client = (
            await _body(request, {"user": str, "password": str}, ["password"]),
            guard.client(request.scope),
        )
        user = body.get("user", "")
        if not self._tries.take(client):
            raise HTTPException(429, "too many wrong passwords: try again in a minute")
        if not await run_in_threadpool(self._logins.accepts, user, body["password"]):
            raise HTTPException(401, "wrong name or password")
        self._tries.take(client, -1)
        self._logins.close(request.cookies.get(COOKIE))
        reply, secure = _json({"user": user}), request.url.scheme == "https"
        token = self._logins.open(user, body["password"])
        reply.set_cookie(COOKIE, token, secure=secure, httponly=True, samesite="strict")
        return reply

    async def log_out(self, request: Request) -> Response:
        self._logins.close(request.cookies.get(COOKIE))
        reply = _json({})
        reply.delete_cookie(COOKIE)
        return reply

    async def alarms(self, _: Request) -> Response:
        return _json(alarm_help.described())

    async def broker(self, request: Request) -> Response:
        self._login(request)
        return _json(self._node and self._node.view())

    async def devices(self, request: Request) -> Response:
        self._login(request)
        return _json([views.device(watched) for watched in self._watched])

    async def device(self, request: Request) -> Response:
        return _json(views.device(self._device(request)))

    async def trend(self, request: Request) -> Response:
        return _json(views.trend(self._device(request)))

    async def settings(self, request: Request) -> Response:
        return _json(views.settings(views.in_force(self._device(request))))

    async def differences(self, request: Request) -> Response:
        present = views.in_force(self._device(request))
        changes = (await _body(request, {"changes": dict}, ["changes"]))["changes"]
        _, found = await run_in_threadpool(actions.wanted, present, changes)
        return _json({"checksum": present.checksum.hex(), "differences": found})

    async def batches(self, request: Request) -> Response:
        watched = self._device(request)
        runs = list(range(1, len(watched.values["runs"]) + 1))
        return _json(await watched.ask(lambda device: batches.status(device, runs)))

    async def records(self, request: Request) -> Response:
        watched, query = self._device(request), request.query_params
        name, _, suffix = request.path_params["kind"].partition(".")
        if name not in list(exporting.Kind) or suffix not in ("", *downloads.TYPES):
            raise HTTPException(404, f"the records are {', '.join(exporting.Kind)}; as JSON, .csv or .xlsx")
        kind = exporting.Kind(name)
        chosen, problems = await run_in_threadpool(downloads.rows, watched, kind, query)
        if not suffix:
            if query.get("printed"):
                clock = Clock([watched.settings] if watched.settings else [])
                chosen = [row | {"printed": downloads.printed(kind, row, clock)} for row in chosen]
            return _json({"version": exporting.VERSION, kind: chosen, "problems": problems})
        data = await run_in_threadpool(downloads.as_table, kind, chosen, suffix, bool(query.get("station")))
        attached = {"content-disposition": f'attachment; filename="{kind}.{suffix}"'}
        return Response(data, headers=attached, media_type=downloads.TYPES[suffix])

    async def report(self, request: Request) -> Response:
        text = await run_in_threadpool(downloads.report, self._device(request), request.query_params)
        return HTMLResponse(text, headers={"content-security-policy": _REPORT_POLICY})

    async def sheet(self, request: Request) -> Response:
        kind, number = request.path_params["kind"], request.path_params["number"]
        text = await run_in_threadpool(downloads.sheet, self._device(request), kind, number)
        return HTMLResponse(text, headers={"content-security-policy": _SHEET_POLICY})

    async def plot(self, request: Request) -> Response:
        from flowcomp_tools.server.plots import PLOTS  # a console that nobody looks at does without pygal

        watched, draw = self._device(request), PLOTS.get(request.path_params["name"])
        if draw is None:
            raise HTTPException(404, f"the plots are {', '.join(PLOTS)}")
        svg = await run_in_threadpool(draw, watched, request.query_params)
        return Response(svg, headers={"content-security-policy": _REPORT_POLICY}, media_type="image/svg+xml")

    async def act(self, request: Request) -> Response:
        watched, login = self._device(request), self._login(request)
        action = actions.ACTIONS.get(request.path_params["action"])
        if action is None:
            raise HTTPException(404, f"the actions are {', '.join(actions.ACTIONS)}")
        if not (login and login.password):
            raise HTTPException(401, "log in to make a change")
        body, login.used = await _body(request, action.keys, action.required), time.monotonic()

        def job(device: Device) -> dict[str, Any]:
            try:
                return action.perform(device, login, body)
            finally:
                watched.refresh()

        return _json(await watched.ask(job))


def build(
    watched: Sequence[Watched], logins: Logins, hosts: Sequence[str], node: Node | None = None
) -> ASGIApp:
    api, one = _Api(watched, logins, node), "/api/devices/{id}"
    routes = [
        Route("/api/session", api.session),
        Route("/api/login", api.log_in, methods=["POST"]),
        Route("/api/logout", api.log_out, methods=["POST"]),
        Route("/api/alarms", api.alarms),
        Route("/api/broker", api.broker),
        Route("/api/devices", api.devices),
        Route(one, api.device),
        Route(one + "/trend", api.trend),
        Route(one + "/settings", api.settings),
        Route(one + "/settings/differences", api.differences, methods=["POST"]),
        Route(one + "/batches", api.batches),
        Route(one + "/records/{kind}", api.records),
        Route(one + "/records/{kind}/{number:int}", api.sheet),
        Route(one + "/plots/{name}.svg", api.plot),
        Route(one + "/report", api.report),
        Route(one + "/actions/{action}", api.act, methods=["POST"]),
        Mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True)),
    ]
    handlers: Any = dict.fromkeys((HTTPException, Failure, Exception), _failed)
    return guard.Guard(Starlette(routes=routes, exception_handlers=handlers), hosts)
