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
        declare("name", "text", "", access=LOGIN, doc="Printed on tickets"),
        declare("units", "choice", "usc", UNITS, DEPLOY, doc="°F, psig, bbl, lb; or °C, kPa gauge, m³, kg"),
        declare("cycle_ms", "integer", 250, (50, 5000), DEPLOY, doc="The period of the cycle"),
        declare("atmosphere_kpa", "number", 101.325, (50, 110), doc="Absolute less gauge pressure"),
        declare("utc_offset_minutes", "integer", 0, (-720, 840), LOGIN, doc="Contract time less UTC"),
        declare("contract_hour", "integer", 0, (0, 23), LOGIN, doc="When a day and a month begin"),
    )
    + table(
        "modbus.",
        100,
        declare("address", "integer", 1, (1, 247), LOGIN, doc="The station address"),
        declare("baud", "integer", 19200, _BAUDS, DEPLOY, doc="The serial line's speed"),
        declare("parity", "choice", "even", _PARITIES, DEPLOY, doc="The serial line's parity"),
        declare("stop_bits", "integer", 1, (1, 2), DEPLOY, doc="The serial line's stop bits"),
        declare("word_order", "choice", "ABCD", WORD_ORDERS, LOGIN, doc="A is the most significant byte"),
        declare("dialect", "choice", "standard", _DIALECTS, LOGIN, doc="Enron adds its ranges to the map"),
        declare("login_seconds", "integer", 300, (1, 3600), doc="A login ends this long after a write"),
        declare("block", "blocks", access=LOGIN, doc="Chosen values at addresses of the site's own"),
        declare("echo", "choice", "auto", _ECHOES, doc="Whether the serial line gives back what is sent"),
        declare("frame_gap_ms", "integer", 50, (0, 2000), LOGIN, doc="The longest pause inside a request"),
    )
    + table(
        "network.",
        200,
        declare("address", "text", access=DEPLOY, doc="dhcp or an IPv4 address; turns Modbus TCP on"),
        declare("netmask", "text", "255.255.255.0", access=DEPLOY, doc="For a fixed address"),
        declare("gateway", "text", "0.0.0.0", access=DEPLOY, doc="For a fixed address"),
        declare("port", "integer", 502, (1, 65535), DEPLOY, doc="The Modbus TCP port"),
    )
    + table(
        "board.",
        300,
        declare("oscillator_ppm", "number", 0.0, (-500, 500), DEPLOY, doc="How fast the oscillator runs"),
        declare("mains_hz", "integer", 60, (50, 60), DEPLOY, doc="The hum that the converters reject"),
        declare("rtd_reference_ohms", "number", None, (10, 1e5), DEPLOY, doc="The measured reference"),
        declare("loop_shunt_ohms", "number", None, (1, 1000), DEPLOY, doc="The measured loop shunt"),
        declare("pt1000_reference_ohms", "number", None, (10, 1e5), DEPLOY, doc="That of a Pt1000's input"),
    )
    + table(
        "places.",
        400,
        declare("ctpl", "integer", 5, (4, 10), doc="Decimal places of CTPL, in the cycle and on tickets"),
        declare("meter_factor", "integer", 4, (4, 8), doc="Of a ticket's meter factor"),
        declare("ccf", "integer", 5, (4, 10), doc="Of a ticket's combined correction factor"),
        declare("csw", "integer", 5, (4, 8), doc="Of a ticket's S&W factor"),
        declare("volume", "integer", None, (0, 6), doc="Of a ticket's volumes; else 2 for bbl, 3 for m³"),
        declare("mass", "integer", 0, (0, 3), doc="Of a ticket's mass"),
        declare("temperature", "integer", None, (0, 4), doc="Of its temperature; else 0.1 °F or 0.05 °C"),
        declare("pressure", "integer", 0, (0, 3), doc="Of its pressures"),
        declare("density", "integer", 1, (0, 4), doc="Of its densities in kg/m³"),
    )
)
