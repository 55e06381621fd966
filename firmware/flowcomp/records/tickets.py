"""Issues tickets. Call these inside the ledger's `with`."""

from flowcomp.metering import gravity, revision, ticket, totals
from flowcomp.metering.recipe import BASE_F, in_force
from flowcomp.mpms import liquids
from flowcomp.records import formats
from flowcomp.records.closing import append_anchored, held, open_batch
from flowcomp.signals.channel import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.config import Scope, Settings
    from flowcomp.records.ledger import Ledger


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
    _describe(record, run)
    record["density_unit"], record["gravity_places"] = _density_unit(record, run)
    if record["opening"]["fault_iv"] == record["closing"]["fault_iv"]:  # else some cycles' CPL was held, or 1
        ticket.take_vapor_pressure(record, site["site.atmosphere_kpa"])
    ticket.complete(record)
    number = append_anchored(ledger, formats.TICKETS, record)
    open_batch(ledger, settings, n, opened)
    return number


def revise(ledger: "Ledger", settings: "Settings", record: "formats.Record", *lab: float) -> int:
    """Issue that ticket again with a lab's figures, and return the new number."""
    if "tp15" not in record:  # format 1, which does not say: the run's settings are the best witness
        _describe(record, settings.runs[min(record["run"], len(settings.runs)) - 1])
        record["density_unit"], record["gravity_places"] = "kg/m3", record["places"]["density"]
        average = record["average"]  # or a lab's S&W alone would move CPL, by its finer rounding
        average["equilibrium_pressure"] = record["result"]["equilibrium_pressure"]
    revision.revise(record, settings.site["site.atmosphere_kpa"], *lab)
    record["original"], record["reason"] = record["original"] or record["sequence"], "revision"
    return append_anchored(ledger, formats.TICKETS, record)


def _describe(record: "formats.Record", run: "Scope") -> None:
    record["tp15"] = record["product"] == "ngl" and not used(run, "equilibrium_pressure.")
    record["tolerance_percent"], record["spare"] = run["ticket.tolerance_percent"], ""


def _density_unit(record: "formats.Record", run: "Scope") -> tuple[str, int]:
    """The run's own, unless the density came from a densimeter or an override, which give kg/m³."""
    unit, density, places = (
        run["density_unit"],
        record["average"]["base_density"],
        record["places"]["density"],
    )
    if unit == "kg/m3" or density != density:
        return "kg/m3", places
    liquid = liquids.named(record["product"], record["alpha60"])
    try:
        rho60 = liquids.rho60_from_base(liquid, density, BASE_F[record["base_temperature"]])
    except ValueError:  # at the very edge of the standard, which must not hold up a ticket
        return "kg/m3", places
    otherwise = "kg/m3" if run["densimeter.input"] else unit
    found = gravity.written_in(density, rho60, (unit, "kg/m3"), places)
    return found or (otherwise, gravity.usual_places(otherwise, places))
