"""The registers and commands of every optional part, whether or not a site uses it."""

from collections.abc import Iterator

from flowcomp import app
from flowcomp.hosts.commands import REGISTERS, Command
from flowcomp.hosts.registers import COMMANDS_AT, Area
from flowcomp.runtime.loading import load


def every() -> list[Area]:
    modules = [load(row.module) for row in app.PARTS]
    return sorted((module.AREA for module in modules if hasattr(module, "AREA")), key=lambda area: area.start)


def commands() -> Iterator[tuple[int, Command]]:
    """Each with the address that its offset counts from."""
    yield from ((COMMANDS_AT, command) for command in REGISTERS)
    yield from ((area.start, command) for area in every() for command in area.commands)
