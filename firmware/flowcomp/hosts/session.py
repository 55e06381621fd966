"""What is kept for one connection. A serial line is one connection, whoever is on it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.runtime.steps import Steps

FREE_TRIES = 5
_FIRST_LOCK_SECONDS = 60
_LONGEST_LOCK_SECONDS = 3600


class Session:
    def __init__(self, port: str) -> None:
        self.port = port
        self.refusal = ""
        self.result = 0
        self.job: Steps[None] | None = None  # what a request leaves to be done before it is answered
        self.reply = b""  # to that request
        self.staged = b""  # settings that are being uploaded
        self.delivered: list[int] | None = None  # how far Enron events have been handed out
        self.until = 0  # the uptime at which the login ends

    def logged_in(self, computer: "Computer") -> bool:
        return computer.uptime < self.until


def lock(computer: "Computer") -> None:
    """Past the free tries, each wrong password doubles the wait."""
    over = computer.ledger.kept.get("wrong_passwords", 0) - FREE_TRIES
    if over >= 0:
        computer.locked_until = computer.uptime + min(
            _FIRST_LOCK_SECONDS << min(over, 8), _LONGEST_LOCK_SECONDS
        )
