"""Runs before the rest of the firmware is loaded, so that all of it can come from ROMFS."""

from boards.pybd_sf6 import rom

rom.use()
