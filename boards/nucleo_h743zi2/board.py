"""ST's NUCLEO-H743ZI2: two meter runs, a prover and Ethernet. docs/reference/hardware.md has the wiring."""

import network
import uctypes

from boards.common import lwip
from boards.stm32.board import Stm32Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flowcomp.runtime.hardware import Listener
    from flowcomp.settings.config import Settings


def _flash(size: int) -> bytearray:
    """The start of MicroPython's own code, as 5 KB of bytes that take no heap."""
    return uctypes.bytearray_at(0x08000000, size)


class Board(Stm32Board):
    name = "nucleo_h743zi2"
    max_runs = 2
    watchdog_ms = 2800  # 2.66 to 3.05 s, as its oscillator runs at 29.4 to 33.6 kHz
    max_cycle_ms = 2000

    pulse_inputs = {
        "pulse1": (3, 1, "PA6", 2),
        "pulse1b": (1, 1, "PE9", 1),
        "pulse2": (4, 1, "PD12", 2),
        "pulse2b": (8, 1, "PC6", 3),
    }
    period_inputs = {
        "period1": ((12, 2, "PB15", 2), (5, 1, "PA0", 2)),
        "period2": ((15, 1, "PE5", 4), (5, 4, "PA3", 2)),
    }
    detector_pins = (("PB10", 1), ("PB11", 1))
    launch_pins = ("PE7", "PE8")
    store_bus = 3
    store_selects = ("PD14", "PD15")
    converter_bus = ("PF7", "PF9", "PF8")
    rtd_selects = ("PE2", "PE3", "PE4", "PE6", "PF0", "PF1")
    loop_selects = ("PF2", "PG0")
    contact_pins = ("PE11", "PE12", "PE13", "PE14")
    output_pins = ("PD0", "PD1", "PD3", "PD7", "PD11", "PD13", "PE15", "PF3", "PF10", "PG12", "PG14", "PF14")
    direction_pin = "PD4"
    bus_uart, bus_direction_pin = 8, "PE10"
    seal_pin = "PG1"

    def _listen(self, settings: "Settings") -> "Listener | None":
        site = settings.site
        address = site["network.address"]
        if address is None:
            return None
        try:
            lan = network.LAN()
            # The link and the lease come up in the background; ifconfig("dhcp") would wait for them.
            lan.active(True)
            if address != "dhcp":
                gateway = site["network.gateway"]
                lan.ifconfig((address, site["network.netmask"], gateway, gateway))  # type: ignore[attr-defined]
            return lwip.listen("0.0.0.0", site["network.port"], self.ticks_ms, _flash)
        except OSError as error:
            print("Ethernet did not start, so there is no Modbus TCP:", error)  # metering goes on
            return None
