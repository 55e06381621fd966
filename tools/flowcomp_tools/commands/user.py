import os
from enum import StrEnum
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.operating import users

_NEW_PASSWORD = "FLOWCOMP_NEW_PASSWORD"


class Action(StrEnum):
    LIST = "list"
    ADD = "add"
    PASSWORD = "password"
    ROLE = "role"
    REMOVE = "remove"


class Role(StrEnum):
    OPERATOR = "operator"
    TECHNICIAN = "technician"
    ADMINISTRATOR = "administrator"


@link.flags
def command(
    way: link.Link,
    action: Annotated[Action, typer.Argument(case_sensitive=False, help="What to do.")] = Action.LIST,
    name: Annotated[str, typer.Argument(help="To whom. For `password`, else --user.")] = "",
    role: Annotated[Role | None, typer.Option(case_sensitive=False, help="For `add` and `role`.")] = None,
) -> None:
    """List a device's named users, add or remove one, or set a password or a role.

    Users may set their own password. The rest needs an administrator, or the shared password. A new password
    comes from FLOWCOMP_NEW_PASSWORD or the keyboard, and ends that user's lock-out.

    Example: flowcomp user /dev/ttyUSB0 add ann --role administrator

    Example: flowcomp user /dev/ttyUSB0 password bob --user ann
    """
    name = name or (way.user if action is Action.PASSWORD else "")
    if bool(name) == (action is Action.LIST):
        raise BadInput("`list` takes no name" if name else f"say whom, as in: {action} ann")
    if bool(role) != (action in (Action.ADD, Action.ROLE)):
        raise BadInput("only `add` and `role` take --role" if role else f"give --role: {', '.join(Role)}")
    if name:
        with Device(way) as device:
            users.need(device, name, action is not Action.ADD)
        link.password()  # nothing is connected while a question waits, since a device drops an idle client
    password = _new_password(name) if action in (Action.ADD, Action.PASSWORD) else ""
    with Device(way) as device:
        if role or action is Action.REMOVE:
            users.set_role(device, name, role and role.value)
        if password:
            with device.logged_in():
                device.set_password(name, password)
            say(f"The password of {name} is set")
        found = users.listed(device)
    width = max((len(user.name) for user in found), default=0)
    for n, user in enumerate(found, 1):
        state = "locked out" if user.locked else "" if user.has_password else "no password yet"
        say(f"{n:2}  {user.name:{width}}  {user.role:13}  {state}".rstrip())
    if not found:
        say("The device has no named users")


def _new_password(name: str) -> str:
    password = os.environ.get(_NEW_PASSWORD)
    if not password and not link.at_terminal():
        raise BadInput(f"this needs the new password: set {_NEW_PASSWORD}")
    password = password or str(
        typer.prompt(f"New password for {name}", hide_input=True, confirmation_prompt=True, err=True)
    )
    users.check_password(password)
    return password
