"""A value kept twice. A power cut can spoil only the copy being written, and a flipped bit only one."""

import struct
from binascii import crc32

from flowcomp.runtime import values
from flowcomp.runtime.emit import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.runtime.hardware import Store

MAGIC = b"FCL"
VERSION = 1
HEADER, HEADER_BYTES = ">3sBH", 6  # magic, version, length of the payload


def frame(length: int) -> bytearray:
    """Room for a payload of that length, from HEADER_BYTES on."""
    data = bytearray(HEADER_BYTES + length + 4)
    struct.pack_into(HEADER, data, 0, MAGIC, VERSION, length)
    return data


class Mirror:
    def __init__(self, store: "Store", address: int, size: int) -> None:
        self.store = store
        self.size = size
        # The copy that may be bad is written first, so that the good one is never at risk alone.
        self.first, self.second = address, address + size

    @native
    def save(self, data: bytearray, checked: memoryview) -> None:
        """`data` comes from `frame`, and `checked` is a view of it without its last four bytes."""
        struct.pack_into(">I", data, -4, crc32(checked))
        self.store.write(self.first, data)  # save_pieces would add 3 % to every cycle
        try:
            self.store.write(self.second, data)
        except OSError as error:
            self.swap()
            raise error  # machine code has no bare raise

    def framed(self, payload: list[bytes]) -> list[bytes]:
        """The pieces of a payload, between their header and their checksum."""
        length = sum(map(len, payload))
        if HEADER_BYTES + length + 4 > self.size:
            raise ValueError("the state has outgrown its place in the store")
        return values.with_crc([struct.pack(HEADER, MAGIC, VERSION, length)] + payload)

    def save_pieces(self, pieces: list[bytes]) -> None:
        for _ in range(2):  # if a copy fails, it is left as the first
            address = self.first
            for piece in pieces:
                self.store.write(address, piece)
                address += len(piece)
            self.swap()

    def swap(self) -> None:
        self.first, self.second = self.second, self.first
