"""The fleet file's [mqtt] table."""

import os
import re
import socket
import ssl
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from flowcomp_tools.client.link import split_address
from flowcomp_tools.errors import BadInput
from flowcomp_tools.server.tables import Keys, checked

PASSWORD_VARIABLE = "FLOWCOMP_MQTT_PASSWORD"
_IDS = ("group", "node", "primary_host")
_FILES = ("ca", "cert", "key")
_KEYS: Keys = dict.fromkeys(("broker", *_IDS, "user", "password", *_FILES), str)
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}


@dataclass(frozen=True)
class Broker:
    address: str  # as it was given
    host: str
    port: int
    group: str
    node: str
    primary_host: str | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def fingerprint(self) -> str:
        """Of the group and the node. It is the same at each start, and differs between consoles."""
        return _digest(f"{self.group}/{self.node}")[:15]


def _digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()


def from_table(given: Any, fleet_file: Path) -> Broker:
    table = checked(given, _KEYS, "mqtt", ["broker"])
    address = table["broker"]
    scheme = address.partition("://")[0].lower() if "://" in address else "mqtt"
    try:
        host, port = split_address(address, _PORTS[scheme])
    except (BadInput, KeyError):
        host, port = "", 0
    if not port or "@" in address:
        raise BadInput("mqtt: broker: write it like mqtt://192.168.1.5:1883, or with mqtts:// for TLS")
    for key in _IDS:
        if key in table and not (re.fullmatch(r"[^/+#]+", table[key]) and table[key].isprintable()):
            raise BadInput(f"mqtt: {key}: give a name without /, + or #")
    if table.get("group") == "STATE":
        raise BadInput("mqtt: group: Sparkplug keeps STATE for hosts. Give another name")
    for key, needed in (("password", "user"), ("key", "cert")):
        if key in table and not table.get(needed):
            raise BadInput(f"mqtt: {needed} is missing, and {key} needs it")
    files = {key: fleet_file.parent / table[key] for key in _FILES if key in table}
    secure = _PORTS[scheme] == _PORTS["mqtts"]
    if files and not secure:
        raise BadInput(f"mqtt: {next(iter(files))}: it is for TLS, so begin the broker with mqtts://")
    return Broker(
        address,
        host,
        port,
        table.get("group", "flowcomp"),
        table.get("node", f"{socket.gethostname()}-{_digest(str(fleet_file.resolve()))[:6]}"),
        table.get("primary_host"),
        table.get("user"),
        table.get("password", os.environ.get(PASSWORD_VARIABLE)),
        _tls(files) if secure else None,
    )


def _tls(files: dict[str, Path]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=files.get("ca"))
    except OSError as error:
        raise BadInput(f"mqtt: ca: cannot read {files['ca']} as PEM certificates: {error.strerror}") from None
    try:
        if "cert" in files:
            context.load_cert_chain(files["cert"], files.get("key"), password=lambda: b"")
    except OSError as error:
        raise BadInput(f"mqtt: cert and key: give a PEM certificate and its plain key: {error}") from None
    return context
