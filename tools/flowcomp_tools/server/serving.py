"""Opens the console's socket, starts the devices' threads, and serves until it is stopped."""

import asyncio
import ipaddress
import mimetypes
import socket
import ssl
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import uvicorn

from flowcomp_tools.errors import BadInput
from flowcomp_tools.server import api, lines
from flowcomp_tools.server.fleet import Fleet
from flowcomp_tools.server.logins import Logins
from flowcomp_tools.server.polling import Watched
from flowcomp_tools.server.sparkplug.node import Node

MOST_CONNECTIONS = 200
MOST_HEADER_BYTES = 16384
Tls = tuple[Path, Path]  # the certificate and its key

# Windows takes these from its registry, where scripts are often plain text, which a browser will not run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
for _suffix, _type in _TYPES.items():
    mimetypes.add_type(_type, _suffix)


def _listen(host: str, port: int, protected: bool) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not (protected or ipaddress.ip_address(address[0]).is_loopback):
            raise BadInput(
                f"{host} can be reached from other computers, so the console needs TLS and a login: "
                "give --cert and --key, and a fleet file with [[user]] tables"
            )
        return socket.create_server((str(address[0]), port), family=family)
    except OSError as error:
        raise BadInput(f"cannot listen on {host}:{port}: {error.strerror}") from None


def _check(tls: Tls) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*tls, password=lambda: b"")
    except OSError as error:
        raise BadInput(
            f"{tls[0]} and {tls[1]} are not a PEM certificate and its plain key: {error}"
        ) from None


def serve(fleet: Fleet, listen: tuple[str, int], tls: Tls | None, ready: Callable[[str], None]) -> None:
    """`ready` gets the console's address, once requests to it will be answered."""
    if tls:
        _check(tls)
    for member in fleet.members:
        if member.file:
            member.file.parent.mkdir(parents=True, exist_ok=True)
    links = lines.shared([member.link for member in fleet.members])
    watched = [Watched(member, link, fleet) for member, link in zip(fleet.members, links, strict=True)]
    node = Node(fleet.mqtt, watched) if fleet.mqtt else None
    with ExitStack() as running:
        listener = running.enter_context(_listen(*listen, protected=bool(tls and fleet.users)))
        config = uvicorn.Config(
            api.build(watched, Logins(fleet.users), ["localhost", listen[0], *fleet.hosts], node),
            ssl_certfile=tls and tls[0],
            ssl_keyfile=tls and tls[1],
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MOST_CONNECTIONS,
            h11_max_incomplete_event_size=MOST_HEADER_BYTES,
            timeout_graceful_shutdown=2,
        )
        for worker in (*watched, node):
            if worker:
                worker.start()
                running.callback(worker.stop)
        host = f"[{listen[0]}]" if ":" in listen[0] else listen[0]
        ready(f"{'https' if tls else 'http'}://{host}:{listener.getsockname()[1]}")
        # Windows' own loop closes the listener, or prints a traceback, when a browser drops a connection.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(uvicorn.Server(config).serve([listener]))
