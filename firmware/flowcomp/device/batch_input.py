"""Closes a run's batch when its contact closes."""

from flowcomp.device import operations
from flowcomp.outputs.contacts import Closing
from flowcomp.records import closing
from flowcomp.settings.setting import SettingError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.settings.config import Settings


def check(settings: "Settings") -> None:
    directions = [run.get("meter.direction_input") for run in settings.runs]
    for n, run in enumerate(settings.runs, 1):
        if run["ticket.close_input"] and run["ticket.close_input"] in directions:
            raise SettingError("run%d.ticket.close_input: this contact tells a direction; give another" % n)


class BatchInputs:
    def __init__(self, computer: "Computer") -> None:
        self._computer = computer
        runs = enumerate(computer.settings.runs, 1)
        self._contacts = [(n, Closing()) for n, run in runs if run["ticket.close_input"]]
        self._asked: list[int] = []  # they wait here while the store fails

    def step(self, seconds: float) -> None:
        computer = self._computer
        for n, contact in self._contacts:
            run = computer.settings.scopes[n]
            closed = contact.cycle(
                computer.raw[run["ticket.close_input"]], seconds, run["ticket.close_seconds"]
            )
            if closed and n not in self._asked and closing.batch_has_volume(computer.ledger, n):
                self._asked.append(n)

    def keep_records(self) -> bool:
        if not self._asked:
            return False
        self._computer.jobs.append(operations.performing(self._computer, "device", [(self._close, ())]))
        return True

    def _close(self, change: "operations.Change") -> None:
        n = self._asked[0]
        if closing.batch_has_volume(change.ledger, n):
            operations.issue_ticket(change, n, "contact")
        change.afterwards.append(lambda: self._asked.remove(n))
