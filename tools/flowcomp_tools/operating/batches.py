"""Batches on a live device: the open one so far, and the tickets that commands issue."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from flowcomp.metering import gravity
from flowcomp.metering.recipe import BASE_F, WAITING
from flowcomp.metering.totals import TOTALS
from flowcomp.mpms import liquids
from flowcomp.records import formats
from flowcomp.settings.site import UNITS
from flowcomp_tools.client import snapshot
from flowcomp_tools.client.device import Device
from flowcomp_tools.errors import BadInput, Failure, NoAnswer
from flowcomp_tools.quantities.labels import UNIT_NAMES, counted, iso, iv
from flowcomp_tools.records import chain, printing, views
from flowcomp_tools.records.chain import Record
from flowcomp_tools.records.local_time import Clock
from flowcomp_tools.site import site_text


class Lab(NamedTuple):
    """None for what the lab did not give."""

    base_density: float | None
    observed_density: float | None
    observed_temperature: float | None
    sediment_and_water_percent: float | None


def status(device: Device, numbers: list[int]) -> list[Record]:
    settings, found = device.settings(), []
    for n in numbers:
        run, scope = device.run(n, ("", "batch.")), settings.runs[n - 1]
        product = liquids.PRODUCTS[run["product"]]
        found.append(
            {
                "run": n,
                "name": run["name"],
                "units": UNITS[run["units"]],
                "product": product,
                "next_product": scope["product"],
                "schedule": scope["ticket.schedule"],
                "maintenance": bool(run["maintenance"]),
                "opened": iso(run["batch_opened"]),
                "passed": snapshot.totals([run["batch." + name] for name, _, _ in TOTALS]),
                "local": {"opened": Clock([settings]).local(iso(run["batch_opened"]))},
                "waiting": _waiting(run, scope),
                "quantity": scope.get("meter.quantity", "volume"),
            }
        )
    return found


def _waiting(run: Record, scope: Record) -> Record:
    """The settings that the open batch does not use yet, with their new values."""
    found = {key: scope[key] for i, key in enumerate(WAITING) if run["waiting"] >> i & 1}
    # Firmware that lacks that register still shows the batch's product.
    return found | (
        {"product": scope["product"]} if liquids.PRODUCTS[run["product"]] != scope["product"] else {}
    )


def waiting_lines(batch: Record) -> list[str]:
    changes = [f"    {key}: {site_text.or_unset(value)}" for key, value in batch["waiting"].items()]
    return ["  These settings wait for the next batch:", *changes] if changes else []


def status_text(batch: Record) -> str:
    volume, schedule = UNIT_NAMES[batch["units"]]["volume"], batch["schedule"]
    opened = printing.stamp(batch["local"]["opened"])
    lines = [
        f"Run {batch['run']} ({batch['name']}): {batch['product']}, open since "
        f"{opened}, closes {'on command' if schedule == 'none' else schedule}"
    ]
    own = counted(batch)
    so_far = [(iv(batch), "iv", own), *[("Mass", "mass", own)] * (own != volume)]
    so_far += [
        ("GSV", "gsv", volume),
        ("NSV", "nsv", volume),
        (f"{iv(batch)} under a fault", "fault_iv", own),
    ]
    lines += [
        f"  {label:<18}{printing.grouped(printing.figure(batch['passed'][key], 3)):>14} {unit}"
        for label, key, unit in so_far
    ]
    if batch["next_product"] != batch["product"]:
        lines.append(f"  The next batch is {batch['next_product']}.")
    lines += waiting_lines(batch)
    if batch["maintenance"]:
        lines.append("  In maintenance mode: what flows now is in no ticket's IV.")
    return "\n".join(lines)


def _ticket(device: Device, number: int) -> Record:
    head = device.log(formats.TICKETS)
    if not head.oldest <= number <= head.newest:
        held = chain.label(formats.TICKETS, head.oldest, head.newest) if head.newest else "none"
        raise BadInput(f"there is no ticket {number} on the device: it holds {held}")
    try:
        return views.tickets({number: chain.decode(device.record(formats.TICKETS, number))})[0]
    except formats.Damaged as error:
        raise Failure(f"ticket {number} is damaged: {error}") from None


def issued(device: Device, number: int) -> Record:
    try:
        return _ticket(device, number)
    except NoAnswer as error:
        raise NoAnswer(
            f"ticket {number} is issued; print it with `flowcomp tickets`. Then came {error}"
        ) from None


def revision(device: Device, number: int, lab: Lab, density_unit: str) -> list[float]:
    """The values of the device's `revise_ticket`: densities in kg/m³, and NaN for what is not given."""
    ticket = _ticket(device, number)
    try:
        base, observed = (None if x is None else gravity.to_density(x, density_unit) for x in lab[:2])
        if base is not None and density_unit != "kg/m3":  # these two are at 60 °F by definition
            base_f, edition = BASE_F[ticket["base_temperature"]], ticket["edition"] or "2004"
            liquid = liquids.named(ticket["product"], ticket["alpha60"], None, edition, base_f)
            base *= liquids.base_ctl(liquid, base, base_f)
    except ValueError as error:
        raise BadInput(str(error)) from None
    return [number, *(math.nan if value is None else value for value in (base, observed, *lab[2:]))]


def revise(device: Device, values: Sequence[float], hydrometer: bool) -> int:
    """`values` come from `revision`. Returns the new ticket's number."""
    if hydrometer:
        return device.command("revise_by_hydrometer", values[0], *values[2:])
    return device.command("revise_ticket", *values)


def check(lab: Lab) -> None:
    given = [value for value in lab if value is not None]
    if not given:
        raise BadInput("give the lab's --base-density, --observed-density or --sediment-and-water")
    if not all(map(math.isfinite, given)):
        raise BadInput("a lab's figure must be a number")
    if lab.base_density is not None and lab.observed_density is not None:
        raise BadInput("give --base-density or --observed-density, not both")
    if (lab.observed_density is None) != (lab.observed_temperature is None):
        raise BadInput("--observed-density and --observed-temperature go together")
