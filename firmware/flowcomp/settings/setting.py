"""What a setting is. Checks, Modbus registers, audit events and the reference page all come from it."""

import sys

from flowcomp.runtime.declaring import documented, kept

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# Who may change a setting.
LOGIN = "login"
SEAL = "seal"  # it affects quantity: a login and an open seal switch
DEPLOY = "deploy"  # only a deployment

# A role may do all that those before it may. Its rank is its place in ROLES, from 1.
ROLES = ("operator", "technician", "administrator")
ANYONE, OPERATOR, TECHNICIAN, ADMINISTRATOR = range(4)

TEXT_BYTES = 32
CURVE_POINTS = 12

# Kinds, and the registers that each takes. `limits` is (least, most) for numbers, the options of a
# choice, and the kinds of board input that an input accepts. Blocks that affect quantity have there a
# function, which gives the audit trail the old and new values in which two of them differ.
WORDS = {
    "number": 4,
    "integer": 2,
    "flag": 1,
    "choice": 1,
    "text": TEXT_BYTES // 2,
    "input": 4,
    "output": 4,
    "range": 8,
    "curve": 8 * CURVE_POINTS,
    "blocks": 1,
}

Setting = documented("Setting", ("offset", "key", "kind", "default", "limits", "access", "doc"))


class SettingError(ValueError):
    """The message names the key and the mend."""


def declare(
    key: str, kind: str, default: "Any" = None, limits: "Any" = None, access: str = SEAL, doc: str = ""
) -> Setting:
    """A default of None means that the setting may be left out."""
    return Setting(*kept(0, key, kind, default, limits, access, doc))


def least_role(key: str) -> int:
    """Who may change that setting."""
    if key in ("user", "login.shared_password", "modbus.login_seconds"):
        return ADMINISTRATOR
    return OPERATOR if key in ("ticket.seal_off", "ticket.seal_on") else TECHNICIAN


def table(prefix: str, offset: int, *settings: Setting) -> tuple[Setting, ...]:
    """Lay one table of the site file out from a register offset.

    The offset also identifies a setting in stored settings and events, so a table only grows at its end.
    """
    placed = []
    for setting in settings:
        # Once asked for as a name, a key is kept only once and is compared at a glance.
        hasattr(sys, prefix + setting.key)
        placed.append(Setting(offset, prefix + setting.key, *setting[2:]))
        offset += WORDS[setting.kind]
    return tuple(placed)


def first_near(declared: "Sequence[Setting]", offset: int) -> int:
    """The place of the last setting that begins at or before `offset`. They are in order of offset."""
    low, high = 0, len(declared)
    while high - low > 1:
        middle = (low + high) // 2
        if declared[middle].offset <= offset:
            low = middle
        else:
            high = middle
    return low
