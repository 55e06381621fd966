"""What `flowcomp sim` runs: PTY HOST PORT SEALED CHECKSUM BUS, then two lines of input in hexadecimal.

They are the folder and the site. MicroPython takes no argument over 255 bytes.
"""

import sys
from binascii import unhexlify

from boards.desktop.board import Board
from flowcomp import app


def main() -> None:
    pty, host, port, sealed, checksum, bus = sys.argv[1:]
    folder, site = [unhexlify(sys.stdin.readline().strip()) for _ in range(2)]
    board = Board(folder.decode(), int(pty), host, int(port), int(bus))
    board.seal = sealed == "1"
    app.run(board, site, unhexlify(checksum))  # type: ignore[arg-type]
