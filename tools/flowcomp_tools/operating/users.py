"""A device's named users: who they are, and changes to them."""

from typing import Any, NamedTuple

from flowcomp.hosts.users import AREA
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import BadInput
from flowcomp_tools.site import assignments, site_text

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 128


class User(NamedTuple):
    name: str
    role: str
    has_password: bool
    locked: bool


def listed(device: Device) -> list[User]:
    tables = _tables(device)
    bits = device.part(AREA) if tables else {}
    return [
        User(
            table["name"], table["role"], bool(bits["with_password"] >> i & 1), bool(bits["locked"] >> i & 1)
        )
        for i, table in enumerate(tables)
    ]


def _tables(device: Device) -> list[dict[str, Any]]:
    return list(device.settings().site.get("user") or ())


def check_password(password: str) -> None:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise BadInput(f"a user's password must have {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters")


def need(device: Device, name: str, present: bool = True) -> None:
    names = [table["name"] for table in _tables(device)]
    if present and name not in names:
        raise BadInput(f"there is no user {name[:60]!r}: the device has {', '.join(names) or 'none'}")
    if name in names and not present:
        raise BadInput(f"there is a user {name!r} already")


def set_role(device: Device, name: str, role: str | None) -> None:
    """It logs in. A new name is added, and None removes one."""
    present = device.settings()
    roles = {table["name"]: table["role"] for table in present.site.get("user") or ()} | {name: role}
    tables = [{"name": each, "role": held} for each, held in roles.items() if held]
    wanted = assignments.applied(present, [("user", site_text.spelled(tables) if tables else None)])
    with device.logged_in():
        device.apply(wanted)
