"""Where an open batch's density and equilibrium pressure came from. Settings may change in mid-batch."""

from flowcomp.metering import gravity, totals
from flowcomp.metering.recipe import in_force
from flowcomp.records.closing import held
from flowcomp.signals.channel import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from flowcomp.records.account import Account
    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Scope, Settings

    # Whether all of it had TP-15's vapour pressure; its density's unit; and 1 if that has a digit more.
    Sources: TypeAlias = tuple[bool, str, int]


def takes_tp15(run: "Scope", product: str) -> bool:
    return product == "ngl" and not used(run, "equilibrium_pressure.")


def _only_fixed_density(run: "Scope", account: "Account") -> bool:
    """Even with a densimeter, if that has failed throughout and no last good value stood in."""
    if not run["densimeter.input"] or run["densimeter.override"]:
        return not run["densimeter.override"]
    read = account.batch.sums[totals.OBSERVED_WEIGHT] or account.totals.sums[totals.OBSERVED_WEIGHT]
    return not read and (run["densimeter.fallback"] == "default" or not account.totals.rho60)


def _of_settings(run: "Scope", account: "Account", places: int) -> "Sources":
    tp15, unit, typed = takes_tp15(run, run["product"]), run["density_unit"], run["base_density"]
    if unit == "kg/m3" or not _only_fixed_density(run, account):
        return tp15, "kg/m3", 0
    if typed is None or run["observed_density"] is not None:
        return tp15, unit, 0
    return tp15, unit, gravity.more_places(typed, unit, places)


def of_batch(ledger: "Ledger", settings: "Settings", n: int) -> "Sources":
    """Of all its volume. Settings under which nothing passed have no say."""
    account = ledger.accounts[n - 1]
    run = in_force(settings.runs[n - 1], account.recipe, held(ledger, n))
    now = _of_settings(run, account, settings.site["places.density"])
    noted, tp15, unit, more = ledger.kept.get("sources%d" % n, (0, 0, 0, 0))
    if noted <= account.batch.opening[totals.PULSES]:  # that was an earlier batch
        return now
    if noted == account.totals.counts()[totals.PULSES]:
        return tp15, unit, more
    return (tp15 and now[0], unit, max(more, now[2])) if unit == now[1] else (tp15 and now[0], "kg/m3", 0)


def note(ledger: "Ledger", settings: "Settings", n: int) -> None:
    """Before these settings give way to others."""
    pulses = ledger.accounts[n - 1].totals.counts()[totals.PULSES]
    ledger.kept["sources%d" % n] = [pulses] + list(of_batch(ledger, settings, n))
