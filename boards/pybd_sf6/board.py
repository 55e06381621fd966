"""The Pyboard D SF6W: one meter run and a prover. docs/reference/hardware.md has the wiring."""

import time

from boards.stm32 import pins
from boards.stm32.board import Stm32Board


class Board(Stm32Board):
    name = "pybd_sf6"
    max_runs = 1
    watchdog_ms = 1700  # 1.15 to 3.2 s, as its oscillator runs at 17 to 47 kHz
    max_cycle_ms = 1000

    pulse_inputs = {"pulse1": (3, 1, "PB4", 2), "pulse1b": (1, 2, "PA9", 1)}
    period_inputs = {"period1": ((5, 1, "PA0", 2), (2, 1, "PA5", 1))}
    detector_pins = (("PB10", 1), ("PB11", 1))
    launch_pins = ("PB0", "PB1")
    store_bus = 2
    store_selects = ("PB12", "PB5")
    converter_bus = ("PA4", "PA7", "PA6")
    rtd_selects = ("PB8", "PB9", "PC4")
    loop_selects = ("PC5",)
    contact_pins = ("PE0", "PE1")
    output_pins = ("PD0", "PD8", "PE15", "PH2", "PH3", "PH6", "PH7")
    direction_pin = "PA1"
    bus_uart, bus_direction_pin = 7, "PD3"
    seal_pin = "PA10"

    def __init__(self) -> None:
        pins.output("PF2", 1)  # EN_3V3: the 3V3 pins, which feed the chips, are off after a reset
        time.sleep_ms(10)
        super().__init__()
