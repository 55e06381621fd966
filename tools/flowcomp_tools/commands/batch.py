from enum import StrEnum
from typing import Annotated

import typer

from flowcomp_tools.client import link
from flowcomp_tools.client.device import Device
from flowcomp_tools.console import JsonFlag, print_json, say, warn
from flowcomp_tools.errors import BadInput
from flowcomp_tools.operating import batches, seals
from flowcomp_tools.quantities.units import choice
from flowcomp_tools.records import printing
from flowcomp_tools.records.selection import RunFlag


class Action(StrEnum):
    STATUS = "status"
    OPEN = "open"
    CLOSE = "close"
    REVISE = "revise"


@link.flags
def command(
    way: link.Link,
    action: Annotated[Action, typer.Argument(case_sensitive=False, help="What to do.")] = Action.STATUS,
    run: RunFlag = None,
    ticket: Annotated[int | None, typer.Option(min=1, metavar="NUMBER", help="The ticket to revise.")] = None,
    base_density: Annotated[float | None, typer.Option(help="The lab's, at the ticket's base.")] = None,
    observed_density: Annotated[float | None, typer.Option(help="Or as the lab read it.")] = None,
    observed_temperature: Annotated[float | None, typer.Option(help="Of that, in the run's unit.")] = None,
    hydrometer: Annotated[
        bool, typer.Option("--hydrometer", help="Correct that reading for its glass.")
    ] = False,
    density_unit: Annotated[
        str, typer.Option(metavar="api|rd|kg/m3", help="Of the lab's density.")
    ] = "kg/m3",
    sediment_and_water: Annotated[float | None, typer.Option(min=0, max=100, help="The lab's, in %.")] = None,
    seal_off: Annotated[str | None, typer.Option(metavar="NUMBER", help="The seal that came off.")] = None,
    seal_on: Annotated[str | None, typer.Option(metavar="NUMBER", help="The seal that went on.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the open batch, close it into a ticket, open one, or revise a ticket with a lab's figures.

    All but `status` need the password, from FLOWCOMP_PASSWORD or the keyboard, and print the new ticket.

    \b
    Examples:
      flowcomp batch /dev/ttyUSB0 close --seal-off 004417 --seal-on 004418
      flowcomp batch /dev/ttyUSB0 revise --ticket 12 --base-density 31.2 --density-unit api
    """
    lab = batches.Lab(base_density, observed_density, observed_temperature, sediment_and_water)
    density_unit = choice("density_unit", density_unit)
    resealed = seal_off is not None or seal_on is not None
    if resealed and action not in (Action.CLOSE, Action.OPEN):
        raise BadInput(f"--seal-off and --seal-on are for `close` and `open`, not for `{action}`")
    seals.check(seal_off, seal_on)
    if hydrometer and observed_density is None:
        raise BadInput("--hydrometer needs --observed-density")
    if action != Action.REVISE:
        if any(value is not None for value in (ticket, *lab)):
            raise BadInput(f"--ticket and a lab's figures are for `revise`, not for `{action}`")
    elif ticket is None or run is not None:
        raise BadInput("say which ticket to revise with --ticket, and not with --run")
    else:
        batches.check(lab)

    with Device(way) as device:
        if action == Action.STATUS:
            runs = device.site()["runs"]
            every = list(range(1, runs + 1)) if run is None and runs else [device.run_number(run)]
            found = batches.status(device, every)
            print_json(found) if as_json else say("\n\n".join(map(batches.status_text, found)))
            return
        values = batches.revision(device, ticket, lab, density_unit) if ticket else [device.run_number(run)]
        settings = device.settings()
        with device.logged_in():
            if resealed:
                number = seals.command(device, f"{action}_batch", int(values[0]), seal_off, seal_on)
            elif ticket:
                number = batches.revise(device, values, hydrometer)
            else:
                number = device.command(f"{action}_batch", *values)
        issued = batches.issued(device, number) if number else None
    if as_json:
        print_json(issued)
    elif issued:
        say(printing.text(issued, [settings]))
    elif action == Action.OPEN:
        say("A new batch is open. The last was empty, so it has no ticket.")
    if not issued and action == Action.CLOSE:
        tell = warn if as_json else say
        tell("No ticket was issued: this batch has only just opened, and nothing has passed in it.")
    if not issued and resealed:
        warn("The seal numbers are in the event log. The seal that went on is the next ticket's seal off.")
