"""The flow computer as a Modbus station: who answers a request, and which exception a refusal becomes."""

from flowcomp.hosts.session import Session
from flowcomp.hosts.standard import StandardMap
from flowcomp.modbus import functions
from flowcomp.modbus.errors import DEVICE_FAILURE, ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusError
from flowcomp.runtime import steps
from flowcomp.runtime.emit import native
from flowcomp.runtime.errors import NotAllowed
from flowcomp.settings import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.device.computer import Computer
    from flowcomp.runtime.steps import Steps


class Server:
    def __init__(self, computer: "Computer") -> None:
        self.computer = computer
        self.ticks_us, self.ticks_ms = computer.board.ticks_us, computer.board.ticks_ms
        self._dialects = computer.parts.hooks["answer"]
        self._standard = StandardMap(computer)

    @native
    def uptime(self) -> int:
        return self.computer.uptime

    @native
    def line(self) -> tuple[int, int, int, str]:
        site = self.computer.settings.site
        return site["modbus.address"], site["modbus.baud"], site["modbus.frame_gap_ms"], site["modbus.echo"]

    def diagnostic_register(self) -> int:
        return self.computer.site_alarms()

    def session(self, port: str) -> Session:
        return Session(port)

    def answer(self, request: bytes, session: Session) -> bytes:
        """As `take`, but it waits for the job."""
        reply = self.take(request, session)
        if not reply:
            steps.finish(self.computer.jobs.pop())
        return reply or self.outcome(session)

    @native
    def take(self, request: bytes, session: Session) -> bytes:
        """Every request gets a reply, if only an exception: here, or from `outcome` once its job is done."""
        session.signer = None
        try:
            for dialect in self._dialects:
                reply: bytes | None = dialect(self.computer, session, request)
                if reply:
                    break
            else:
                reply = functions.answer(self._standard, session, request)
        except Exception as error:
            return self._refuse(request, session, error)
        if not session.job:
            return reply
        job, session.job = session.job, None
        self.computer.jobs.append(self._work(job, request, session, reply))
        return b""

    def outcome(self, session: Session) -> bytes:
        return session.reply

    def _work(self, job: "Steps[None]", request: bytes, session: Session, reply: bytes) -> "Steps[None]":
        session.reply = reply
        try:
            yield from job
        except Exception as error:
            session.reply = self._refuse(request, session, error)

    def _refuse(self, request: bytes, session: Session, error: Exception) -> bytes:
        """The session keeps the reason in words."""
        if isinstance(error, ModbusError):
            code, reason = error.args
        elif isinstance(error, NotAllowed):
            code, reason = ILLEGAL_FUNCTION, str(error)
        elif isinstance(error, ValueError):
            code, reason = ILLEGAL_VALUE, str(error)
        elif isinstance(error, OSError):
            code, reason = DEVICE_FAILURE, "the store failed: %s" % error
        else:
            code, reason = DEVICE_FAILURE, repr(error)
            self.computer.flag(alarms.FIRMWARE_ERROR, reason)
        session.refusal = reason
        return bytes([request[0] | 0x80, code])
