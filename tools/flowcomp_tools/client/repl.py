"""A board's console, through mpremote: stop the firmware, run Python, start the firmware again."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpremote.transport import TransportError

from flowcomp_tools import paths
from flowcomp_tools.errors import BadInput, Failure, NoAnswer, Refused

WATCHDOG_SECONDS = 30  # an STM32's cannot be longer than 32
_PATIENCE = 8  # seconds: longer than a boot, during which Ctrl-C is ignored

# A running watchdog cannot be stopped, only given longer. It also restarts a board whose host has gone.
# The longer time holds only from a feed.
_STRETCH_WATCHDOG = f"""
try:
    feed_watchdog = __import__('machine').WDT(timeout={WATCHDOG_SECONDS * 1000}).feed
except (AttributeError, ImportError, ValueError):
    feed_watchdog = lambda: None
feed_watchdog()
"""


class BoardError(Failure):
    """Python raised an exception on the board. `printed` is what it had printed before."""

    def __init__(self, printed: str, traceback: str) -> None:
        super().__init__(f"the board raised an exception:\n{printed}{traceback.strip()}")
        self.printed = printed
        self.reason = traceback.strip().rpartition("\n")[2]


class Console:
    """A board's raw REPL. Names defined by one `run` are there for the next."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._feed = ""
        self._open()

    def _open(self) -> None:
        from mpremote import transport_serial  # it loads the system's library of devices; --help need not

        # mpremote prints what it did not expect. Redirecting stdout would silence other threads too.
        vars(transport_serial)["print"] = lambda *_, **__: None
        address = re.sub("(?i)^tcp://", "socket://", self.port)
        try:
            self._transport = transport_serial.SerialTransport(address, timeout=0.1)
        except (TransportError, ValueError):
            raise NoAnswer(f"cannot open {self.port}: it is missing, in use, or not yours to open") from None
        self._transport.serial.write_timeout = WATCHDOG_SECONDS

    @contextmanager
    def _talking(self, timeout: float) -> Iterator[None]:
        try:
            self._transport.serial.timeout = timeout
            yield
        except (TransportError, OSError) as error:
            raise NoAnswer(f"the board on {self.port} stopped answering ({error})") from None

    def interrupt(self, patience: float = _PATIENCE) -> None:
        """Stop whatever runs. Few bytes are sent, since a sealed board keeps them in a small buffer."""
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            with suppress(NoAnswer), self._talking(0.1):
                self._transport.enter_raw_repl(soft_reset=False, timeout_overall=1)
                return
            time.sleep(0.05)
        raise NoAnswer(
            f"the board on {self.port} does not answer Ctrl-C. A sealed board ignores it: open the seal "
            "switch. If it is not sealed, check that this is its console and not its Modbus port"
        )

    def clear(self) -> None:
        """A soft reset, which empties the heap and does not run main.py."""
        with self._talking(WATCHDOG_SECONDS):
            self._transport.enter_raw_repl(soft_reset=True, timeout_overall=WATCHDOG_SECONDS)
        if self._feed:
            self.hold_watchdog()

    def hold_watchdog(self) -> None:
        """From now on every `run` feeds the watchdog first."""
        self._feed = ""
        self.run(_STRETCH_WATCHDOG)
        self._feed = "feed_watchdog()\n"

    def run(self, source: str, timeout: float = WATCHDOG_SECONDS) -> str:
        """Return what `source` printed. `timeout` is the longest silence, in seconds."""
        with self._talking(timeout):
            streams = self._transport.exec_raw(self._feed + source, timeout)
        printed, traceback = (stream.decode(errors="replace").replace("\r\n", "\n") for stream in streams)
        if traceback:
            raise BoardError(printed, traceback)
        return str(printed)

    def reset(self) -> None:
        """Restart the board, as its button would."""
        self.interrupt()
        self.clear()
        with self._talking(WATCHDOG_SECONDS):
            self._transport.exec_raw_no_follow("import machine, time; time.sleep_ms(100); machine.reset()")

    def lines(self, seconds: float) -> Iterator[str]:
        """What the board prints within that time. A USB console vanishes at a reset, and is opened again."""
        deadline, pending = time.monotonic() + seconds, b""
        while time.monotonic() < deadline:
            try:
                with self._talking(0.1):
                    pending += self._transport.serial.readline(1000)
            except NoAnswer:
                self.close()
                time.sleep(0.05)
                with suppress(NoAnswer):
                    self._open()
            if pending.endswith(b"\n"):
                yield pending.decode(errors="replace").strip()
                pending = b""

    def close(self) -> None:
        with suppress(OSError):
            self._transport.serial.close()


@contextmanager
def connect(port: str, patience: float = _PATIENCE) -> Iterator[Console]:
    """The board at its raw REPL with an empty heap, and left there afterwards."""
    console = Console(port)
    try:
        console.interrupt(patience)
        console.clear()
        yield console
    finally:
        console.close()


def load_slots(console: Console) -> None:
    """Define main.py's functions on the board as `loader[name]`, whichever main.py the board itself has."""
    console.run(f"loader = {{'__name__': 'loader'}}\nexec({paths.MAIN.read_text('utf-8')!r}, loader)")


@contextmanager
def session(port: str) -> Iterator[Console]:
    """Stop the firmware, lend its package and heap to the caller, and restart it afterwards.

    Nothing is metered meanwhile. Source that takes longer than WATCHDOG_SECONDS must call `feed_watchdog()`.
    """
    with connect(port) as console:
        try:
            console.hold_watchdog()
            load_slots(console)
            slot = console.run("print(loader['current']() or '')").strip()
            if not slot:
                raise Refused(f"the board on {port} holds no flowcomp firmware: run `flowcomp deploy` first")
            console.run(f"loader['mount']({slot!r})\ndel loader\nimport gc\ngc.collect()")
            yield console
        finally:
            with suppress(NoAnswer):
                console.reset()


def only_port() -> str:
    """The one USB serial port of this computer. With several, guessing could stop the wrong device."""
    from serial.tools import list_ports

    found = sorted(port.device for port in list_ports.comports() if port.vid is not None)
    if len(found) != 1:
        raise BadInput(f"name the board's console port. USB serial ports here: {', '.join(found) or 'none'}")
    return found[0]
