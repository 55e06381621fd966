"""The site's [[user]] tables. They are public, so no key is among them: the ledger keeps those."""

from flowcomp.settings import config, tables
from flowcomp.settings.setting import ADMINISTRATOR, LOGIN, ROLES, SettingError, declare, table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST = 16
NAME_BYTES = 24
KEPT_BYTES = 64 + NAME_BYTES  # what a user's key takes in the state


def _logged(old: "Any", new: "Any") -> "list[list[Any]]":
    """An event has a user as [name, the role's place in ROLES]."""
    pair = [user and [user["name"], ROLES.index(user["role"])] for user in (old, new)]
    return [pair] if old != new else []


SETTINGS = table(
    "", 760, declare("user", "blocks", None, _logged, LOGIN, doc="The named users, each with a role")
) + table(
    "login.",
    770,
    declare("shared_password", "flag", True, None, LOGIN, doc="Set it false to let only named users log in"),
)
COLUMNS = (
    declare("name", "text", doc="Required. The user's name"),
    declare("role", "choice", None, ROLES, doc="Required. What the user may do"),
)


def roles(settings: config.Settings) -> dict[str, int]:
    """Each user's rank, by name. Raises SettingError."""
    found: dict[str, int] = {}
    for n, user in enumerate(tables.rows("user", settings.site["user"], COLUMNS, MOST), 1):
        name = user["name"]
        if not name or name != name.strip() or len(name.encode()) > NAME_BYTES:
            raise SettingError("user %d: name: give 1 to %d bytes, with no space at an end" % (n, NAME_BYTES))
        if name.lower() in [other.lower() for other in found]:
            raise SettingError("user %d: name: another user has this name" % n)
        if not user["role"]:
            raise SettingError("user %d: role: give one of %s" % (n, ", ".join(ROLES)))
        found[name] = 1 + ROLES.index(user["role"])
    if not (settings.site["login.shared_password"] or ADMINISTRATOR in found.values()):
        raise SettingError("login.shared_password: without it, one [[user]] must be an administrator")
    limit = config.size_limit(len(settings.runs))
    if len(settings.public) + KEPT_BYTES * len(found) > limit:
        raise SettingError("user: with the users' keys, the settings take over %d bytes" % limit)
    return found
