"""The flow computer as a Modbus station: who answers a request, and which exception a refusal becomes."""

from flowcomp.hosts.session import Session
from flowcomp.hosts.standard import StandardMap
from flowcomp.modbus import functions
from flowcomp.modbus.errors import DEVICE_FAILURE, ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusError
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer


class Server:
    def __init__(self, computer: "Computer") -> None:
        self.computer = computer
        self.ticks_us, self.ticks_ms = computer.board.ticks_us, computer.board.ticks_ms
        self._dialects = computer.parts.hooks["answer"]
        self._standard = StandardMap(computer)

    def uptime(self) -> int:
        return self.computer.uptime

    def line(self) -> tuple[int, int, int, str]:
        site = self.computer.settings.site
        return site["modbus.address"], site["modbus.baud"], site["modbus.frame_gap_ms"], site["modbus.echo"]

    def diagnostic_register(self) -> int:
        return self.computer.site_alarms()

    def session(self, port: str) -> Session:
        return Session(port)

    def answer(self, request: bytes, session: Session) -> bytes:
        """Every request gets a reply, if only an exception. The session keeps its reason in words."""
        try:
            for dialect in self._dialects:
                reply: bytes | None = dialect(self.computer, session, request)
                if reply:
                    return reply
            return functions.answer(self._standard, session, request)
        except ModbusError as error:
            code, reason = error.args
        except NotAllowed as error:
            code, reason = ILLEGAL_FUNCTION, str(error)
        except ValueError as error:
            code, reason = ILLEGAL_VALUE, str(error)
        except OSError as error:
            code, reason = DEVICE_FAILURE, "the store failed: %s" % error
        except Exception as error:
            code, reason = DEVICE_FAILURE, repr(error)
            self.computer.flag(alarms.FIRMWARE_ERROR, reason)
        session.refusal = reason
        return bytes([request[0] | 0x80, code])
