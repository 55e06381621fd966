"""What the ledger keeps for the outputs, under "outputs". Call these inside its `with`.

Each run's entries are named by its number and their table. A sampler's is [mark, the grabs when the batch
opened, the grabs when the container was last empty]; a counter's [mark, the pulses sent if it is behind];
and a divert's [diverted, permissive dropped].
"""

from flowcomp.runtime.loading import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from flowcomp.records.ledger import Ledger
    from flowcomp.settings.config import Settings


def entry(ledger: "Ledger", n: int, table: str) -> "Any":
    """None where the run has no such table. A rollback replaces it, so do not hold on to it."""
    return ledger.kept.get("outputs", {}).get("%d%s" % (n, table))


def keep(ledger: "Ledger", settings: "Settings") -> None:
    """With the settings, so that a new pace counts from the very reading at which it was set."""
    kept = {}
    for n, key, _ in settings.outputs():
        table, scope = key[: -len("output")], settings.scopes[n]
        old, totals = entry(ledger, n, table), ledger.accounts[n - 1].totals
        if table == "sampler.":
            old = old or [None, 0, 0]
            old[0] = load("outputs.sampler").marked(old[0], totals, settings, scope)
        elif table.endswith("counter."):
            old = old or [None, None]
            old[0] = load("outputs.counter").marked(old[0], totals, scope, table)
        elif table == "divert.":
            old = old or [False, False]
            old[1] = old[1] and bool(scope["divert.permissive_output"])
        if old:
            kept["%d%s" % (n, table)] = old
    ledger.kept["outputs"] = kept
    if not kept:
        del ledger.kept["outputs"]


def grabs(ledger: "Ledger", n: int) -> int:
    return int(load("outputs.pulses").due(entry(ledger, n, "sampler.")[0], ledger.accounts[n - 1].totals))


def close_batch(ledger: "Ledger", n: int, ticket: "dict[str, Any]") -> None:
    if sampler := entry(ledger, n, "sampler."):
        now = grabs(ledger, n)
        ticket["grabs"], sampler[1] = min(now - sampler[1], ticket["grabs"] - 1), now
