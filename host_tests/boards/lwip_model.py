"""MicroPython's `socket` over lwIP as stm32 configures it, and the hosts at the other end.

The figures are those of extmod/lwip-include/lwipopts_common.h and lwIP's opt.h. This runs on MicroPython too.
"""

import errno

HEAP, SEND_BUFFER, SEGMENTS, CONNECTIONS = 8000, 6400, 32, 5
HEADERS = 80  # what a segment takes beside its data; a datagram takes 12 less
LINGER_MS = 10000


class Blocked(BaseException):
    """Not an Exception, which the firmware's loop would swallow."""


class Segment:
    def __init__(self, block, capacity):
        self.block, self.capacity, self.data, self.due = block, capacity, b"", None


class Stack:
    """Stands in for the module `socket`, and for its listening and datagram sockets."""

    AF_INET, SOCK_STREAM, SOCK_DGRAM, SOL_SOCKET, SO_REUSEADDR = 2, 1, 2, 1, 4

    def __init__(self):
        self.ms, self.blocks, self.links, self.backlog = 0, [(0, 120)], [], []  # DHCP has the first block

    def allocate(self, size):
        """First fit."""
        start = 0
        for index, (begin, end) in enumerate(self.blocks + [(HEAP, HEAP)]):
            if begin - start >= size:
                self.blocks.insert(index, (start, start + size))
                return start, start + size
            start = end
        return None

    def connect(self, **options):
        """None if lwIP has no connection left, and so ignores the SYN."""
        if len(self.links) == CONNECTIONS:
            return None
        link = Link(self, **options)
        self.links.append(link)
        self.backlog.append(link)
        return link

    def run(self, ms):
        self.ms += ms
        for link in self.links[:]:
            link.transmit()

    def getaddrinfo(self, host, port, *_):
        return [(self.AF_INET, self.SOCK_STREAM, 0, "", (host, port))]

    def socket(self, *_):
        return self

    def setblocking(self, *_):
        pass

    setsockopt = bind = listen = setblocking

    def accept(self):
        if not self.backlog:
            raise OSError(errno.EAGAIN, "")
        return self.backlog.pop(0), None

    def sendto(self, data, address):
        assert address[0] == "127.0.0.1"
        block = self.allocate(len(data) + HEADERS - 12)
        if not block:
            raise OSError(errno.ENOMEM, "")
        self.blocks.remove(block)
        raise OSError(errno.EHOSTUNREACH, "")


class Link:
    """A connection. The host takes `window` bytes in all, and acknowledges each segment after `delay_ms`."""

    def __init__(self, stack, window=1 << 29, delay_ms=1, mss=800):
        self.stack, self.window, self.delay_ms, self.mss = stack, window, delay_ms, mss
        self.asked = self.got = b""
        self.segments = []
        self.hung_up = self.closed = False
        self._progress_ms = 0

    def ask(self, request):
        self.asked += request
        if self.closed:
            self.free()

    def transmit(self):
        now, segments = self.stack.ms, self.segments
        if segments and segments[0].due is not None and now >= segments[0].due:
            self.stack.blocks.remove(segments.pop(0).block)
            self._progress_ms = now
        if segments and segments[0].due is None and len(segments[0].data) <= self.window:
            self.window -= len(segments[0].data)
            self.got += segments[0].data
            segments[0].due = now + self.delay_ms
        if self.closed and (not segments or now - self._progress_ms >= LINGER_MS):
            self.free()

    def free(self):
        while self.segments:
            self.stack.blocks.remove(self.segments.pop().block)
        if self in self.stack.links:
            self.stack.links.remove(self)

    # The board's end.

    def setblocking(self, blocking):
        assert not blocking

    def recv(self, limit):
        if not (self.asked or self.hung_up):
            raise OSError(errno.EAGAIN, "")
        data, self.asked = self.asked[:limit], self.asked[limit:]
        return data

    def send(self, data):
        taken = min(len(data), SEND_BUFFER - sum(len(segment.data) for segment in self.segments))
        if not taken:
            raise OSError(errno.EAGAIN, "")
        data, segments = data[:taken], self.segments
        while data:
            last = segments[-1] if segments else None
            if not last or last.due is not None or len(last.data) == last.capacity:
                # Behind unacknowledged bytes, Nagle's rule makes lwIP take a whole segment's room.
                capacity = self.mss if segments else min(len(data), self.mss)
                if not self._add_segment(capacity):
                    raise Blocked("send waits for memory")
            fitting = segments[-1].capacity - len(segments[-1].data)
            segments[-1].data += data[:fitting]
            data = data[fitting:]
        self.transmit()
        return taken

    def close(self):
        self.closed, self._progress_ms = True, self.stack.ms
        if self.asked:
            self.free()  # with a reset
        elif not self.segments or self.segments[-1].due is not None:
            self._add_segment(0)  # the FIN

    def _add_segment(self, capacity):
        if sum(len(link.segments) for link in self.stack.links) == SEGMENTS:
            return False
        block = self.stack.allocate(capacity + HEADERS)
        if block:
            self.segments.append(Segment(block, capacity))
        return bool(block)
