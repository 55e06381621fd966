"""Offsets in the 16 MB of RAM that QEMU keeps in a file, which the host and the board both see.

The second megabyte is the file system.
"""

SIZE = 0x1000000
FIRST_TICKS = 0  # two 32-bit words: where ticks_us and ticks_ms start at a reset
CLOCK = 8  # 64 bits, signed: seconds that the board's clock is ahead of the host's
SEAL = 16  # a byte: not zero while the seal switch is closed
ASKING = 17  # a byte: the host sets it when MESSAGE is a command, the board clears it when it is the reply
HEAP = 20  # 32 bits: the bytes of RAM that the interpreter takes for its heap
SEED = 32  # 32 bytes from the host's generator, which stand in for a hardware one
MESSAGE = 256  # a length byte, then text
STORE = 0x400000
STORE_SIZE = 0x400000
INBOX = 0x800000  # files for port/mount.py to unpack
