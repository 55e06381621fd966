"""Issues tickets. Call these inside the ledger's `with`."""

from flowcomp.metering import gravity, revision, ticket, totals
from flowcomp.metering.recipe import in_force, is_reverse
from flowcomp.records import formats, sources
from flowcomp.records.closing import append_anchored, held, open_batch
from flowcomp.runtime.loading import load
from flowcomp.settings.run import by_mass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Scope, Settings


def close_batch(ledger: "Ledger", settings: "Settings", n: int, reason: str, closed: int, opened: int) -> int:
    """Issue the ticket, open the next batch, and return the ticket's number."""
    account, site = ledger.accounts[n - 1], settings.site
    run = in_force(settings.runs[n - 1], account.recipe, held(ledger, n))
    closing = account.fold()
    batch, metric = account.batch, settings.units(run) == "metric"
    places = {name: site.get("places." + name) for name in formats.PLACES}
    places["temperature_step"] = 1
    if places["volume"] is None:
        places["volume"] = 3 if metric else 2
    if places["temperature"] is None:
        places["temperature"], places["temperature_step"] = (2, 5) if metric else (1, 1)
    record = {
        "run": n,
        "original": 0,
        "reason": reason,
        "site": site["site.name"],
        "name": run["name"],
        "parties": {key: run["ticket." + key] for key in formats.PARTIES},
        "product": account.recipe.product,
        "alpha60": account.recipe.alpha60,
        "units": settings.units(run),
        "base_temperature": settings.base(run),
        "composite": account.recipe.composite,
        "temperature_compensated": account.recipe.compensated,
        "in_air": run["weight_in_air"],
        "opened": batch.opened,
        "closed": closed,
        "alarms": batch.alarms,
        "opening": dict(zip(formats.TOTAL_NAMES, batch.opening)),
        "closing": dict(zip(formats.TOTAL_NAMES, closing)),
        "average": dict(zip(formats.AVERAGE_NAMES, map(ticket.settled, totals.averages(batch.sums)))),
        "places": places,
        "settings_checksum": settings.checksum,
        "firmware_checksum": ledger.kept["firmware"][:8],
    }
    record.update(formats.plain_ticket())
    record["utc_offset"] = {key: settings.utc_offset(record[key]) for key in ("opened", "closed")}
    record["reverse"] = is_reverse(run)
    record["edition_1980"] = account.recipe.edition == "1980"
    record["hydrometer"] = (
        run["hydrometer"] and account.recipe.observed_density is not None and not run["densimeter.input"]
    )
    _describe(record, run, *sources.of_batch(ledger, settings, n))
    if record["opening"]["fault_iv"] == record["closing"]["fault_iv"]:  # else some cycles' CPL was held, or 1
        ticket.take_vapor_pressure(record, site["site.atmosphere_kpa"])
    if by_mass(run):
        load("metering.mass").describe(record, batch.sums)
    if "outputs" in ledger.kept:
        load("records.marks").close_batch(ledger, n, record)
    ticket.complete(record)
    number = append_anchored(ledger, formats.TICKETS, record)
    open_batch(ledger, settings, n, opened)
    return number


def revise(ledger: "Ledger", settings: "Settings", record: "formats.Record", *lab: "Any") -> int:
    """Issue that ticket again with a lab's figures, and return the new number."""
    if "tp15" not in record:  # format 1, which does not say: the run's settings are the best witness
        run = settings.runs[min(record["run"], len(settings.runs)) - 1]
        record.update(formats.plain_ticket())
        _describe(record, run, sources.takes_tp15(run, record["product"]), "kg/m3", 0)
        average = record["average"]  # or a lab's S&W alone would move CPL, by its finer rounding
        average["equilibrium_pressure"] = record["result"]["equilibrium_pressure"]
    revision.revise(record, settings.site["site.atmosphere_kpa"], *lab)
    record["original"], record["reason"] = record["original"] or record["sequence"], "revision"
    return append_anchored(ledger, formats.TICKETS, record)


def _describe(record: "formats.Record", run: "Scope", tp15: bool, unit: str, more: int) -> None:
    record["tp15"], record["density_unit"] = tp15, unit
    record["gravity_places"] = gravity.usual_places(unit, record["places"]["density"]) + more
    record["tolerance_percent"] = run["ticket.tolerance_percent"]
