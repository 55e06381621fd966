"""A deployment installs this as the board's boot.py."""

import micropython

micropython.kbd_intr(-1)  # Ctrl-C here would skip main.py, and with it the seal

try:
    import pyb

    # Stock MicroPython also offers its flash as a USB drive, through which a sealed board could be changed.
    pyb.usb_mode("VCP")
except ImportError:
    pass

# This file only grows at its end: release 0.1.0 does not start without it, so an upgrade appends to it.
import os  # noqa: E402

# On FAT a rename over a file is two steps, and the power can go between them.
if "main.new" in os.listdir() and "main.py" not in os.listdir():
    os.rename("main.new", "main.py")
