"""The settings of the whole site. Offsets from 1000 belong to the prover."""

from flowcomp.settings.setting import DEPLOY, LOGIN, declare, table

UNITS = ("usc", "metric")
WORD_ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
_BAUDS = (1200, 115200)
_PARITIES = ("none", "even", "odd")
_ECHOES = ("auto", "always", "never")
_DIALECTS = ("standard", "enron")

SETTINGS = (
    table(
        "site.",
        0,
        declare("name", "text", "", access=LOGIN, doc="The site's name, printed on tickets"),
        declare("units", "choice", "usc", UNITS, DEPLOY,
            doc="usc is °F, psig, bbl and lb; metric is °C, kPa gauge, m³ and kg"),
        declare("cycle_ms", "integer", 250, (50, 5000), DEPLOY,
            doc="The time from one calculation of the flow to the next, in milliseconds"),
        declare("atmosphere_kpa", "number", 101.325, (50, 110),
            doc="The air pressure at the site, used to turn absolute pressures into gauge"),
        declare("utc_offset_minutes", "integer", 0, (-720, 840), LOGIN,
            doc="Minutes from UTC to local time, such as -360; for a site with no timezone"),
        declare("contract_hour", "integer", 0, (0, 23), LOGIN,
            doc="The hour of local time at which a contract day and a month begin"),
    )
    + table(
        "modbus.",
        100,
        declare("address", "integer", 1, (1, 247), LOGIN,
            doc="The flow computer's own Modbus address on the serial line"),
        declare("baud", "integer", 19200, _BAUDS, DEPLOY, doc="The speed of the serial line to the host"),
        declare("parity", "choice", "even", _PARITIES, DEPLOY,
            doc="The parity of the serial line to the host"),
        declare("stop_bits", "integer", 1, (1, 2), DEPLOY,
            doc="The stop bits of the serial line to the host"),
        declare("word_order", "choice", "ABCD", WORD_ORDERS, LOGIN,
            doc="The order of a 32-bit value's bytes; A is the most significant"),
        declare("dialect", "choice", "standard", _DIALECTS, LOGIN,
            doc="Choose enron to serve Enron's ranges, archives and events as well"),
        declare("login_seconds", "integer", 300, (1, 3600),
            doc="A login ends this many seconds after its last write"),
        declare("block", "blocks", access=LOGIN,
            doc="Values laid out at addresses that you choose, to suit a host's poll list"),
        declare("echo", "choice", "auto", _ECHOES,
            doc="Whether the serial adapter or radio gives back what the device sends"),
        declare("frame_gap_ms", "integer", 50, (0, 2000), LOGIN,
            doc="How many milliseconds to wait for the rest of a request that comes in pieces"),
    )
    + table(
        "network.",
        200,
        declare("address", "text", access=DEPLOY,
            doc="dhcp or a fixed IPv4 address. Without one, Modbus TCP is off"),
        declare("netmask", "text", "255.255.255.0", access=DEPLOY,
            doc="The network's mask; used only with a fixed address"),
        declare("gateway", "text", "0.0.0.0", access=DEPLOY,
            doc="The router's address; used only with a fixed address"),
        declare("port", "integer", 502, (1, 65535), DEPLOY, doc="The Modbus TCP port"),
    )
    + table(
        "board.",
        300,
        declare("oscillator_ppm", "number", 0.0, (-500, 500), DEPLOY,
            doc="How fast the board's oscillator runs, in ppm; corrects a densimeter's period"),
        declare("mains_hz", "integer", 60, (50, 60), DEPLOY,
            doc="The mains frequency, whose hum is filtered out of RTDs and loops"),
        declare("rtd_reference_ohms", "number", None, (10, 1e5), DEPLOY,
            doc="The measured value of the Pt100 inputs' reference resistors; 3,000 Ω if left out"),
        declare("loop_shunt_ohms", "number", None, (1, 1000), DEPLOY,
            doc="The measured value of the loop inputs' shunts; 75 Ω if left out"),
        declare("pt1000_reference_ohms", "number", None, (10, 1e5), DEPLOY,
            doc="The measured value of a Pt1000 input's reference resistor; 15,000 Ω if left out"),
    )
    + table(
        "places.",
        400,
        declare("ctpl", "integer", 5, (4, 10), doc="Decimal places of CTPL, in the cycle and on tickets"),
        declare("meter_factor", "integer", 4, (4, 8), doc="Decimal places of a ticket's meter factor"),
        declare("ccf", "integer", 5, (4, 10), doc="Decimal places of a ticket's combined correction factor"),
        declare("csw", "integer", 5, (4, 8), doc="Decimal places of a ticket's S&W factor"),
        declare("volume", "integer", None, (0, 6),
            doc="Decimal places of a ticket's volumes; if left out, 2 for bbl and 3 for m³"),
        declare("mass", "integer", 0, (0, 3), doc="Decimal places of a ticket's mass"),
        declare("temperature", "integer", None, (0, 4),
            doc="Decimal places of a ticket's temperature; if left out, to 0.1 °F or 0.05 °C"),
        declare("pressure", "integer", 0, (0, 3), doc="Decimal places of a ticket's pressures"),
        declare("density", "integer", 1, (0, 4), doc="Decimal places of a ticket's densities in kg/m³"),
    )
)  # fmt: skip
