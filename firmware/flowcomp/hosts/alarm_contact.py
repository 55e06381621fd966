"""The running alarm contact. It is on while all is well, so that a dead computer is an alarm too."""

from flowcomp.hosts import outputs
from flowcomp.outputs import contacts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.settings.config import Settings

check = contacts.check


class Contact:
    def __init__(self, computer: "Computer") -> None:
        self._bits, bank = computer.alarm_bits, outputs.of(computer)
        self._output = bank.named[computer.settings.site["alarm_contact.output"]]
        bank.cycles.append(self._cycle)

    def follow(self, settings: "Settings") -> None:
        self._masks = contacts.chosen(settings)

    def _cycle(self, seconds: float) -> None:
        self._output.wanted = not any(self._bits(n) & mask for n, mask in enumerate(self._masks))
