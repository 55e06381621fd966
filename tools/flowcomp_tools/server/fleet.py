"""The fleet file: which devices to watch, who may log in, and where to publish."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from flowcomp_tools.client.link import Link, Parity, split_address
from flowcomp_tools.errors import BadInput
from flowcomp_tools.files import tomlfile
from flowcomp_tools.operating.collecting import default_file
from flowcomp_tools.server import broker, logins
from flowcomp_tools.server.tables import Keys, checked

VERSION = 1
MOST_DEVICES = 250
_SERIAL_TIMEOUT = 0.5  # short, since a silent device holds a shared line for this long
_TOP: Keys = {"version": (int, VERSION, VERSION), "console": dict, "device": list, "user": list, "mqtt": dict}
_CONSOLE: Keys = {
    "poll_seconds": (float, 0.2, 3600),
    "collect_minutes": (float, 0.01, 1440),
    "records": str,
    "hosts": list,
}
_DEVICE: Keys = {
    "name": str,
    "port": str,
    "address": (int, 1, 247),
    "baud": (int, 1200, 115200),
    "parity": tuple(Parity),
    "stop_bits": (int, 1, 2),
    "timeout": (float, 0.05, 60),
    "file": str,
}


@dataclass(frozen=True)
class Member:
    """Without a `file`, its records go where `flowcomp collect` would put them."""

    name: str
    link: Link
    file: Path | None = None

    @property
    def id(self) -> str:
        """The name as it stands in an address."""
        return default_file(self.name).stem


@dataclass(frozen=True)
class Fleet:
    members: list[Member]
    poll_seconds: float = 2.0
    collect_minutes: float = 15.0
    hosts: list[str] = field(default_factory=list)
    users: dict[str, str] = field(default_factory=dict)  # the hash of each one's password
    mqtt: broker.Broker | None = None


def load(path: Path) -> Fleet:
    tables = tomlfile.load(path)
    try:
        if "run" in tables:
            raise BadInput("this is a site file. Give a fleet file, or a device's port")
        return _fleet(checked(tables, _TOP, "", ["device"]), path)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def _fleet(tables: dict[str, Any], path: Path) -> Fleet:
    console = checked(tables.get("console", {}), _CONSOLE, "console")
    if not all(isinstance(host, str) for host in console.get("hosts", ())):
        raise BadInput('console: hosts: give a list of names, as ["office.example.com"]')
    if not 1 <= len(tables["device"]) <= MOST_DEVICES:
        raise BadInput(f"give 1 to {MOST_DEVICES} [[device]] tables")
    folder = path.parent / console.pop("records", ".")
    members: list[Member] = []
    for n, table in enumerate(tables["device"], 1):
        members.append(_member(checked(table, _DEVICE, f"device {n}", ["name", "port"]), folder, n))
        for other in members[:-1]:
            if clash := _clash(members[-1], other):
                raise BadInput(f"device {n}: {clash} device {other.name!r}")
    users = {}
    for n, table in enumerate(tables.get("user", ()), 1):
        user = checked(table, {"name": str, "password_hash": str}, f"user {n}", ["name", "password_hash"])
        if not logins.is_hash(user["password_hash"]):
            raise BadInput(f"user {n}: password_hash: make it with `flowcomp serve --hash-password`")
        if user["name"] in users:
            raise BadInput(f"user {n}: name: {user['name']!r} is given twice")
        users[user["name"]] = user["password_hash"]
    mqtt = broker.from_table(tables["mqtt"], path) if "mqtt" in tables else None
    return Fleet(members, users=users, mqtt=mqtt, **console)


def _member(table: dict[str, Any], folder: Path, n: int) -> Member:
    line = {key.name: table[key.name] for key in fields(Link) if key.name in table}
    link = Link(**line)
    if not link.is_tcp:
        link = replace(link, timeout=line.get("timeout", _SERIAL_TIMEOUT))
    else:
        try:
            split_address(link.port, 502)
        except BadInput as error:
            raise BadInput(f"device {n}: port: {error}") from None
    return Member(table["name"], link, folder / table.get("file", default_file(table["name"])))


def _clash(one: Member, other: Member) -> str:
    if one.id == other.id:
        return "name: its letters and digits are those of"
    if one.file == other.file:
        return "file: it is the file of"
    if one.link.port != other.link.port:
        return ""
    if one.link.address == other.link.address:
        return "address: on this port, it is that of"
    unlike = [
        key for key in ("baud", "parity", "stop_bits") if getattr(one.link, key) != getattr(other.link, key)
    ]
    return f"{unlike[0]}: it must be that of" if unlike else ""
