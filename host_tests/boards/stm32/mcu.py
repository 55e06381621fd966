"""A model of an STM32's timers, USART and interrupts at their registers. Times are in nanoseconds."""

import sys

from host_tests.boards.stm32 import facts
from host_tests.boards.stm32.facts import CCER, CCMR1, CCMR2, CCR1, CNT, CR2, DIER, SMCR, SR

if sys.implementation.name == "micropython":
    from micropython import heap_lock, heap_unlock
else:
    heap_lock = heap_unlock = int

# Added to every address. Arithmetic on one then allocates on a 64-bit desktop, as it does on the board.
FAR = 1 << 64
NEVER = float("inf")
_ACCESS_NS = 2000  # of Python between two registers, in which edges and interrupts may come


class Wave:
    """Rising edges on some pins. `edges` is how many there have been."""

    def __init__(self, mcu, pins):
        self._mcu, self.pins = mcu, pins
        self.edges = 0
        self.period = self.next = NEVER

    def set(self, hertz):
        self.period = 1e9 / hertz if hertz else NEVER
        self.next = self._mcu.now + 0.37 * self.period

    def advance(self):
        count = int((self._mcu.now - self.next) // self.period) + 1
        last = self.next + (count - 1) * self.period
        self.next = last + self.period
        self.edges += count
        for pin in self.pins:
            self._mcu.edge(pin, True, count, last)


class Timer:
    def __init__(self, mcu, number):
        self._mcu, self.number = mcu, number
        self.hertz = mcu.facts["timer_hertz"][number]
        self.registers = dict.fromkeys((CR2, SMCR, DIER, SR, CCMR1, CCMR2, CCER, CNT), 0)
        self.registers.update({CCR1 + 4 * index: 0 for index in range(4)})
        self.reload = None  # until its clock is on
        self.handlers = {}
        self.next_update = self.update_period = NEVER

    def _count(self, at):
        if self.registers[SMCR] & 7 == 7:
            return self.registers[CNT]
        assert self.registers[SMCR] & 7 in (0, 6), "this slave mode would reset or gate the clock"
        # It starts 0.3 s short of a 30-bit wrap.
        return int((at - 3e8) * self.hertz * (1 + self._mcu.ppm / 1e6) // 1e9) % (self.reload + 1)

    def _mode(self, channel):
        return self.registers[CCMR1 if channel < 3 else CCMR2] >> (channel - 1) % 2 * 8 & 0xFF

    def _wants(self, channel, rising):
        polarity = self.registers[CCER] >> 4 * (channel - 1) & 0b1010
        return polarity == 0b1010 or (polarity == 0) == rising

    def edge(self, source, rising, count, at):
        if self.reload is None:
            return
        if self._mode(source) >> 4 == 0b1111:  # the filter's sampling; its constant delay is left out
            at -= at % (32e9 / self.hertz)
        if source < 3 and self.registers[SMCR] == (4 + source) << 4 | 7 and self._wants(source, rising):
            self.registers[CNT] = (self.registers[CNT] + count) % (self.reload + 1)
        for channel, selection in (source, 1), ((source - 1 ^ 1) + 1, 2):
            if self._mode(channel) & 3 == selection and self._wants(channel, rising):
                self._capture(channel, count, at)

    def trigger(self, master, count, at):
        selected = self.registers[SMCR] >> 4
        if self.registers[SMCR] & 7 and selected < 4 and facts.TIM2_TRIGGERS[selected] == master:
            for channel in range(1, 5):
                if self._mode(channel) & 3 == 3:
                    self._capture(channel, count, at)

    def _capture(self, channel, count, at):
        registers = self.registers
        if not registers[CCER] >> 4 * (channel - 1) & 1:
            return
        registers[CCR1 + 4 * (channel - 1)] = self._count(at)
        if count > 1 or registers[SR] >> channel & 1:
            registers[SR] |= 0x100 << channel
        registers[SR] |= 1 << channel
        if channel == 1 and registers[CR2] >> 4 == 0b011:
            self._mcu.timers[2].trigger(self.number, count, at)

    def read(self, offset):
        assert self.reload is not None, "the timer's clock is off"
        if offset >= CCR1:
            self.registers[SR] &= ~(2 << (offset - CCR1) // 4)
        return self._count(self._mcu.now) if offset == CNT else self.registers[offset]

    def write(self, offset, value):
        assert self.reload is not None, "the timer's clock is off"
        old = self.registers[offset]
        if offset == SR:
            value &= old
        elif offset == SMCR:
            assert not (value & 7 and (old ^ value) >> 4), "the trigger must change with slave mode off"
        elif offset in (CCMR1, CCMR2):
            for half in 0, 1:  # a channel that is on keeps its source
                if self.registers[CCER] >> 4 * (half + (2 if offset == CCMR2 else 0)) & 1:
                    value = value & ~(3 << 8 * half) | old & 3 << 8 * half
        self.registers[offset] = value


class Usart:
    def __init__(self, mcu):
        self._mcu = mcu
        self.driven = []  # (time, level) of a direction pin that software drives
        self.registers = {facts.USART_CR1: 0, facts.USART_CR3: 0, facts.USART_PRESC: 0}
        self.sent = []  # (start, end, byte, whether the line was driven)
        self.arriving = []  # (end, byte)
        self.set_baud = self.frame_bits = None

    def baud(self):
        return self.set_baud / (1, 2, 4, 6)[self.registers[facts.USART_PRESC]]

    def receive(self, data):
        span = 1e9 * self.frame_bits / self.baud()
        self.arriving += [(self._mcu.now + (index + 1) * span, byte) for index, byte in enumerate(data)]

    def on_the_line(self):
        """The bytes that were sent wholly while software held the line."""
        edges = self.driven + [(NEVER, 0)]
        held = [(edges[i][0], edges[i + 1][0]) for i in range(len(edges) - 1) if edges[i][1]]
        return bytes([byte for a, b, byte, _ in self.sent if any(on <= a and b <= off for on, off in held)])

    def _has_room(self):
        depth = self._mcu.facts["usart_fifo"]
        return len(self.sent) < depth or self.sent[-depth][0] <= self._mcu.now

    def read(self, offset):
        if offset != facts.USART_ISR:
            return self.registers[offset]
        return self._has_room() << 7 | (not self.sent or self.sent[-1][1] <= self._mcu.now) << 6

    def write(self, offset, value):
        enabled = self.registers[facts.USART_CR1] & 1
        if offset == facts.USART_TDR:
            assert enabled and self._has_room(), "a byte was lost"
            start = max(self._mcu.now, self.sent[-1][1] if self.sent else 0)
            wired = self._mcu.direction_pin, self._mcu.functions.get(self._mcu.direction_pin)
            driven = self.registers[facts.USART_CR3] >> 14 & 3 == 1 and wired in facts.USART2_DE
            self.sent.append((start, start + 1e9 * self.frame_bits / self.baud(), value, driven))
        elif not enabled:
            self.registers[offset] = value
        elif offset == facts.USART_CR1:  # the rest is fixed while it is on
            self.registers[offset] = self.registers[offset] & ~1 | value & 1


class Mcu:
    """Also stands in for `machine.mem32`."""

    def __init__(self, board_facts, ppm):
        self.facts, self.ppm = board_facts, ppm
        self.now = 0.0
        self.latency = 10_000  # from an interrupt's flag to its handler
        self.interrupts = 0
        self.functions = {}  # pin: alternate function
        self.levels = {}  # pin: what the field drives it to
        self.direction_pin = None
        self.waves = []
        self.changes = []  # (time, pin, level), in order
        self.timers = {number: Timer(self, number) for number in board_facts["timer_hertz"]}
        self.usart, self.bus = Usart(self), Usart(self)
        self._blocks = {facts.BASES[f"TIM{number}"]: timer for number, timer in self.timers.items()}
        self._blocks[facts.BASES["USART2"]] = self.usart
        self._handling = False
        self._due = NEVER

    def open_uart(self, number):
        if number == 2:
            return self.usart
        self._blocks[facts.BASES[f"UART{number}"]] = self.bus
        return self.bus

    def edge(self, pin, rising, count, at):
        route = self.facts["channels"].get((pin, self.functions.get(pin)))
        if route:
            self.timers[route[0]].edge(route[1], rising, count, at)

    def run(self, span):
        end = self.now + span
        while True:
            moments = [end, self.timers[6].next_update, self.timers[7].next_update]
            moments.append(NEVER if self._handling else self._due)
            moments += [change[0] for change in self.changes[:1]]
            if self.timers[2].registers[DIER] & 4:
                moments += [wave.next for wave in self.waves]
            self.now = max(self.now, min(moments))
            self._catch_up()
            if not self._handling:
                self._interrupt()
            if self.now >= end:
                return

    def _catch_up(self):
        for wave in self.waves:
            if wave.next <= self.now:
                wave.advance()
        while self.changes and self.changes[0][0] <= self.now:
            at, pin, level = self.changes.pop(0)
            self.levels[pin] = level
            self.edge(pin, bool(level), 1, at)
        for pacer in self.timers[6], self.timers[7]:
            while pacer.next_update <= self.now:
                pacer.next_update += pacer.update_period
                pacer.registers[SR] |= 1

    def _interrupt(self):
        pending = [timer for timer in self.timers.values() if timer.registers[SR] & timer.registers[DIER]]
        if not pending:
            self._due = NEVER
            return
        self._due = min(self._due, self.now + self.latency)
        if self.now < self._due:
            return
        self._handling = True
        for timer in pending:
            for bit in 0, 4, 3, 2, 1:  # MicroPython's order: the update, then the newest channel first
                if timer.registers[SR] & timer.registers[DIER] & 1 << bit:
                    timer.registers[SR] &= ~(1 << bit)
                    handler, argument = timer.handlers[bit]
                    self.interrupts += 1
                    heap_lock()
                    try:
                        handler(argument)
                    finally:
                        heap_unlock()
        self._handling = False
        self._due = NEVER

    def unlocked(self, function, first, second):
        """The model may allocate inside an interrupt, where the code under test may not."""
        if not self._handling:
            return function(self, first, second)
        heap_unlock()
        try:
            return function(self, first, second)
        finally:
            heap_lock()

    def _access(self, address, value):
        self.run(_ACCESS_NS)
        block, offset = self._blocks[address - FAR & ~0x3FF], address & 0x3FF
        if value is not None:
            return block.write(int(str(offset)), value & 0xFFFFFFFF)
        value = int(str(block.read(int(str(offset)))))  # through text: MicroPython keeps a big integer big
        assert not self._handling or value < 2**30, "this would allocate on the board"
        return value

    def __getitem__(self, address):
        return self.unlocked(Mcu._access, address, None)

    def __setitem__(self, address, value):
        self.unlocked(Mcu._access, address, value)
