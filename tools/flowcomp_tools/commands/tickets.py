import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from flowcomp.records import formats
from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, print_json, say
from flowcomp_tools.errors import BadInput
from flowcomp_tools.operating import collecting
from flowcomp_tools.records import archive, chain, printing, views
from flowcomp_tools.records.selection import RunFlag, Selection, SinceFlag, UntilFlag

_Source = Annotated[
    str, typer.Argument(metavar="FILE|PORT", help="A collected file, a serial port or tcp://host:port.")
]


def _or_file(command: Callable[..., None]) -> Callable[..., None]:
    """Says in the help that PORT may be a file."""
    port, *rest = inspect.signature(command).parameters.values()
    command.__signature__ = inspect.Signature([port.replace(annotation=_Source), *rest])  # type: ignore[attr-defined]
    command.__annotations__[port.name] = _Source
    return command


@_or_file
@link.flags
def command(
    way: link.Link,
    number: Annotated[
        str | None,
        typer.Argument(metavar="NUMBER", help="Print this ticket in full; `last` is the newest."),
    ] = None,
    run: RunFlag = None,
    since: SinceFlag = None,
    until: UntilFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """List tickets, or print one in full, from a collected file or straight from a flow computer.

    Example: flowcomp tickets lact.sqlite 12
    """
    if number is not None and not re.fullmatch(r"last|[0-9]{1,10}", number):
        raise BadInput(f"{number[:40]!r} is no ticket's number: give a whole number, or `last`")
    wanted = None if number in (None, "last") else int(number or 0)
    if _is_port(way):
        with Device(way) as device:
            known = [device.settings()]
            selection = Selection(known, run, since, until)
            only_newest = number == "last" and not (run or since or until)
            records, findings = collecting.tickets(device, -1 if only_newest else wanted or 1)
    else:
        with archive.opened(Path(way.port)) as file:
            known = file.settings()
            selection = Selection(known, run, since, until)
            records, findings = chain.read(file, formats.TICKETS)
    tickets = selection.of(views.tickets(records))

    if number is None:
        print_json(tickets) if as_json else say(
            printing.listing(tickets, selection.clock) if tickets else "No tickets"
        )
        chain.complain(findings)
        return
    tickets = [ticket for ticket in tickets if wanted in (None, ticket["number"])]
    if tickets:
        print_json(tickets[-1]) if as_json else say(printing.text(tickets[-1], known))
    # A later ticket that is spoiled may have been this one's revision.
    first = tickets[-1]["number"] if tickets else wanted or 0
    chain.complain(finding for finding in findings if (finding.last or finding.first or 0) >= first)
    if not tickets:
        raise BadInput(f"{way.port} has no {f'ticket {wanted}' if wanted is not None else 'tickets'}")


def _is_port(way: link.Link) -> bool:
    named = re.match(r"(?i)/dev/|(\\\\\.\\)?com\d+$", way.port)
    # Path.is_file can raise for a COM port.
    return way.is_tcp or not os.path.isfile(way.port) and (bool(named) or Path(way.port).is_char_device())
