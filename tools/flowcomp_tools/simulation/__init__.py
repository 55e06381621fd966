"""Runs the firmware without a board: simulated, emulated, or on a recording."""
