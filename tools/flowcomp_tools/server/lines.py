"""Several devices on one port take turns, a request at a time."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from pymodbus.exceptions import ModbusException, ModbusIOException

from flowcomp_tools.client.link import Link


class _Line:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._client: Any = None
        self._queue = ThreadPoolExecutor(1)  # which serves in order of arrival, as a lock does not

    def ask(self, method: str, *arguments: Any, **named: Any) -> Any:
        return self._queue.submit(self._ask, method, arguments, named).result()

    def _ask(self, method: str, arguments: Sequence[Any], named: dict[str, Any]) -> Any:
        self._client = self._client or self._link.open()
        try:
            return getattr(self._client, method)(*arguments, **named)
        except (ModbusException, OSError) as error:
            if not isinstance(error, ModbusIOException):  # more than a silence: an adapter may be unplugged
                self._client, broken = None, self._client
                broken.close()
            raise


class _Station:
    """Stands in for one device's pymodbus client. Until that device has answered, it is asked only once."""

    def __init__(self, line: _Line) -> None:
        self._line = line
        self._asked = self._answered = False

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._ask, method)

    def _ask(self, method: str, *arguments: Any, **named: Any) -> Any:
        if self._asked and not self._answered:
            raise OSError("no answer")
        self._asked = True
        reply = self._line.ask(method, *arguments, **named)
        self._answered = True
        return reply

    def close(self) -> None:
        """The line stays open for the others."""


@dataclass(frozen=True)
class _Shared(Link):
    line: Any = None

    def open(self) -> Any:
        return _Station(self.line)


def shared(links: Sequence[Link]) -> list[Link]:
    """The same links, with those of one port on one line. It waits as long as the most patient of them."""
    users = Counter(link.port for link in links)
    by_patience = sorted(links, key=lambda link: link.timeout)
    lines = {link.port: _Line(link) for link in by_patience if users[link.port] > 1}
    return [_Shared(**asdict(link), line=lines[link.port]) if link.port in lines else link for link in links]
