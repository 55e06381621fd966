"""A Modbus client on a serial port or TCP, and the flags that describe the way to a device."""

import functools
import inspect
import io
import logging
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Annotated, Any
from urllib.parse import urlsplit

import serial
import typer
from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient

from flowcomp_tools.errors import BadInput, NoAnswer

PASSWORD_VARIABLE = "FLOWCOMP_PASSWORD"
USER_VARIABLE = "FLOWCOMP_USER"
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # its failures reach the user as our own messages


class Parity(StrEnum):
    NONE = "none"
    EVEN = "even"
    ODD = "odd"


@dataclass(frozen=True)
class Link:
    port: Annotated[str, typer.Argument(metavar="PORT", help="A serial port, or tcp://host:port.")]
    address: Annotated[int, typer.Option(min=1, max=247, help="The station address.")] = 1
    baud: Annotated[int, typer.Option(min=1200, max=115200, help="The serial line's speed.")] = 19200
    parity: Annotated[Parity, typer.Option(case_sensitive=False, help="Its parity.")] = Parity.EVEN
    stop_bits: Annotated[int, typer.Option(min=1, max=2, help="Its stop bits.")] = 1
    timeout: Annotated[float, typer.Option(min=0.05, max=60, help="Seconds to wait for a reply.")] = 2.0
    user: Annotated[
        str, typer.Option(metavar="NAME", envvar=USER_VARIABLE, help="Who logs in, if anything is changed.")
    ] = ""

    @property
    def is_tcp(self) -> bool:
        return self.port.lower().startswith("tcp://")

    def silence(self) -> NoAnswer:
        if self.is_tcp:
            return NoAnswer(
                f"no answer from {self.port}. Check the host and the port number, the cable, that the site "
                "file has a [network] address, and that fewer than 4 other clients are connected."
            )
        return NoAnswer(
            f"no answer from address {self.address} on {self.port} at {self.baud} baud, {self.parity} "
            "parity. Check that this is the Modbus port and not the console; --baud, --parity and --address "
            "against the site file; and the wiring: power, A and B swapped, ground, termination."
        )

    def open(self) -> ModbusBaseSyncClient:
        """It repeats nothing by itself, since a repeated command could issue two tickets."""
        return self._open_tcp() if self.is_tcp else self._open_serial()

    def _open_tcp(self) -> ModbusBaseSyncClient:
        host, port = split_address(self.port, 502)
        client = ModbusTcpClient(host, port=port, timeout=self.timeout, retries=0)
        if not client.connect():  # type: ignore[no-untyped-call]
            raise self.silence()
        return client

    def _open_serial(self) -> ModbusBaseSyncClient:
        # A pty refuses parity, and has no need of it.
        pty = os.name == "posix" and os.path.realpath(self.port).startswith(("/dev/pts/", "/dev/ttys"))
        parity = "N" if pty else self.parity[0].upper()
        wait = self.timeout + 512 * 11 / self.baud
        line: dict[str, Any] = {
            "baudrate": self.baud,
            "parity": parity,
            "stopbits": self.stop_bits,
            "timeout": wait,
        }
        client = ModbusSerialClient(self.port, retries=0, **line)
        try:  # the client's own connect hides why it failed
            client.socket = serial.Serial(self.port, exclusive=True, **line)
        except Exception as error:  # pyserial lets termios's own errors through
            raise NoAnswer(
                f"cannot open {self.port}: {_why(error)}. Check the port's name, the cable, and your right "
                "to use it. A network address is written tcp://host:port."
            ) from None
        return client


def _why(error: Exception) -> str:
    """On Windows, pyserial gives the cause only as text."""
    if "exclusively lock" in str(error) or "PermissionError(" in str(error):
        return "another program is using it"
    if "FileNotFoundError(" in str(error):
        return "there is no such port"
    if "configure port" in str(error):
        return "it is not a serial port"
    return os.strerror(error.args[0]) if error.args and isinstance(error.args[0], int) else str(error)


def split_address(text: str, default_port: int) -> tuple[str, int]:
    """The host and port of tcp://host:port, or of host:port."""
    try:
        parts = urlsplit(text if "://" in text else f"tcp://{text}")
        if parts.hostname and parts.path in ("", "/"):
            parts.hostname.encode("idna")  # only for its refusal
            return parts.hostname, default_port if parts.port is None else parts.port
    except ValueError:
        pass
    raise BadInput(f"{text} is not an address: write it like tcp://192.168.1.20:502")


def flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command PORT and the line's flags in place of its first parameter, a Link.

    If that parameter has a default, PORT may be left out, and the command then gets None.
    """
    first, *own = inspect.signature(command).parameters.values()
    port, *line = inspect.signature(Link).parameters.values()
    port = port.replace(default=first.default)

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        link = Link(**{field.name: given.pop(field.name) for field in fields(Link)})
        command(link if link.port is not None else None, **given)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (port, *own, *line)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def at_terminal() -> bool:
    """Whether there is someone to ask."""
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":  # NUL, which a scheduled task may be given, passes for a terminal there
        return not isinstance(sys.stdin.buffer.raw, io.FileIO)
    return True


def password() -> str:
    """From the environment, or asked for. Never an argument, which other users of the computer could see."""
    if given := os.environ.get(PASSWORD_VARIABLE):
        return given
    if not at_terminal():
        raise BadInput(f"this needs the device's password: set {PASSWORD_VARIABLE}")
    return _typed_password()


@functools.cache
def _typed_password() -> str:
    return str(typer.prompt("Password", hide_input=True, err=True))
