"""RS-485 ports, with frames that go out while the cycle runs.

UART.write() would wait for the last byte, so a timer's interrupt feeds the transmitter instead. USART2
drives its direction pin itself. The other UART's pin for that is taken on both boards, so there the interrupt
lets go of the line, within a character of the last stop bit.
"""

import stm
from machine import UART, Pin, mem32
from pyb import Timer

from boards.stm32 import pins

_HOST_UART = 2
_PARITY = {"none": None, "even": 0, "odd": 1}

_UE = 1 << 0  # CR1
_DEAT = 16 << 21  # CR1: take the line one bit before the start bit
_DEM = 1 << 14  # CR3
_TC = 1 << 6  # ISR
_TXE = 1 << 7  # ISR


class Rs485:
    latency_us = 0

    def __init__(
        self, direction_pin: str, baud: int, parity: str, stop_bits: int, uart: int = _HOST_UART
    ) -> None:
        # An H7's divider stops at 1,526 baud, so a slower line halves the USART's clock.
        halved = baud < 2400 and hasattr(stm, "USART_PRESC")
        self._uart = UART(
            uart,
            2 * baud if halved else baud,
            bits=8,
            parity=_PARITY[parity],
            stop=stop_bits,
            timeout=0,
            rxbuf=512,
        )
        own = uart == _HOST_UART
        usart = stm.USART2 if own else getattr(stm, "UART%d" % uart)
        control = usart + stm.USART_CR1
        mem32[control] &= ~_UE  # these bits can be set only while it is off
        if own:
            mem32[control] |= _DEAT
            mem32[usart + stm.USART_CR3] |= _DEM
        if halved:
            mem32[usart + stm.USART_PRESC] = 1  # type: ignore[attr-defined]
        mem32[control] |= _UE
        self._direction = None if own else pins.output(direction_pin, 0)
        if own:
            pins.alternate(direction_pin, 7, Pin.PULL_DOWN)
        self._status = usart + stm.USART_ISR  # type: ignore[attr-defined]
        self._transmit = usart + stm.USART_TDR  # type: ignore[attr-defined]
        self._reply = b""
        self._sent = 0
        # A character is ten bits or more, so the next one is always ready before the line runs dry.
        self._timer = Timer(7 if own else 6, freq=baud // 8)

    def read(self) -> "bytes | None":
        waiting = self._uart.any()  # asked for more, read() would wait
        return self._uart.read(waiting) if waiting else None

    def write(self, data: bytes) -> None:
        self._timer.callback(None)
        self._reply = bytes(data)
        self._sent = 0
        if self._direction:
            self._direction(1)
        self._timer.callback(self._feed)

    def sending(self) -> bool:
        return self._sent < len(self._reply) or not mem32[self._status] & _TC

    def _feed(self, timer: Timer) -> None:
        """Runs in a hard interrupt, and must not allocate."""
        while self._sent < len(self._reply):
            if not mem32[self._status] & _TXE:
                return
            mem32[self._transmit] = self._reply[self._sent]
            self._sent += 1
        if self._direction:
            if not mem32[self._status] & _TC:
                return
            self._direction(0)
        timer.callback(None)
