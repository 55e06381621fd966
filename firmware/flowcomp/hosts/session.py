"""What is kept for one connection. A serial line is one connection, whoever is on it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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
        self.until = 0  # the uptime at which the shared password's login ends
        self.challenge: tuple[str, bytes, int] | None = None  # for whom, itself, and until when
        # Each a `users.Signer` or None: the last to log in, who signed this request, and who is uploading.
        self.login: Any = None
        self.signer: Any = None
        self.stager: Any = None

    def logged_in(self, computer: "Computer") -> bool:
        return computer.uptime < self.until and computer.settings.site.get("login.shared_password", True)

    def own_staged(self) -> bytes:
        """Nobody adds to, or applies, what another on the line has uploaded."""
        if self.stager is not self.signer:
            self.staged, self.stager = b"", self.signer
        return self.staged


def lock_seconds(wrong: int) -> int:
    """Past the free tries, each wrong password doubles the wait."""
    over = wrong - FREE_TRIES
    return min(_FIRST_LOCK_SECONDS << min(over, 8), _LONGEST_LOCK_SECONDS) if over >= 0 else 0


def lock(computer: "Computer") -> None:
    computer.locked_until = computer.uptime + lock_seconds(computer.ledger.kept.get("wrong_passwords", 0))
