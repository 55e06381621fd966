"""What every request must pass before it is looked at, and the headers on every reply."""

import time
from collections import OrderedDict
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BODY_BYTES = 65536
REQUESTS_A_SECOND, BURST = 50, 200
_MOST_CLIENTS = 10000
_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Allowance:
    """For each client, a bucket that fills at a steady rate."""

    def __init__(self, a_second: float, burst: int) -> None:
        self._rate, self._burst = a_second, burst
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def take(self, client: str, count: int = 1) -> bool:
        now = time.monotonic()
        left, then = self._buckets.pop(client, (self._burst, now))
        left = min(left + (now - then) * self._rate, self._burst)
        self._buckets[client] = left - count if left >= count else left, now
        if len(self._buckets) > _MOST_CLIENTS:
            self._buckets.popitem(last=False)
        return left >= count


def client(scope: Scope) -> str:
    return str((scope.get("client") or ("",))[0])


class Guard:
    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app, self._hosts = app, {host.lower() for host in hosts}
        self._allowance = Allowance(REQUESTS_A_SECOND, BURST)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        status, reason = self._refusal(scope, Headers(scope=scope))
        app = JSONResponse({"error": reason}, status, {"connection": "close"}) if status else self._app
        await app(scope, receive, with_headers)

    def _refusal(self, scope: Scope, headers: Headers) -> tuple[int, str]:
        if not self._allowance.take(client(scope)):
            return 429, f"too many requests: the limit is {REQUESTS_A_SECOND} a second"
        host = headers.get("host", "")
        if len(headers.getlist("host")) != 1 or not self._is_ours(host, scope):
            return 400, "this console does not go by that name: add it to `hosts` in the fleet file"
        ours = f"{scope['scheme']}://{host}".lower()
        # Another site may link to a page, and may do nothing else.
        linked = scope["method"] == "GET" and not scope["path"].startswith("/api/")
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not linked
        if foreign or headers.get("origin", ours).lower() != ours:
            return 403, "a request from another site is refused"
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers:
            return 411, "give the request's Content-Length"
        if len(length) > 9 or int(length) > MOST_BODY_BYTES:
            return 413, f"a request may have at most {MOST_BODY_BYTES} bytes"
        is_json = headers.get("content-type", "").partition(";")[0].strip().lower() == "application/json"
        if scope["method"] not in ("GET", "HEAD") and not is_json:  # which no form of another site can send
            return 415, "send JSON, with Content-Type: application/json"
        return 0, ""

    def _is_ours(self, host: str, scope: Scope) -> bool:
        """A name that we were given, or the address that the request came in on."""
        try:
            parts = urlsplit("//" + host)
            plain = parts.netloc == host and "@" not in host and parts.port != 0
        except ValueError:
            return False
        return plain and (
            parts.hostname in self._hosts or parts.hostname == (scope.get("server") or ("",))[0]
        )
