"""How units and times are written."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

UNIT_NAMES = {
    "usc": {"volume": "bbl", "mass": "lb", "temperature": "°F", "pressure": "psig"},
    "metric": {"volume": "m³", "mass": "kg", "temperature": "°C", "pressure": "kPa"},
}


def counted(run: Mapping[str, Any]) -> str:
    """The unit of IV, of K-factors and of flow limits, for anything that has `units` and `quantity`."""
    return UNIT_NAMES[run["units"]][run.get("quantity") or "volume"]


def iv(run: Mapping[str, Any]) -> str:
    """The short name of what its meter indicates."""
    return "IM" if run.get("quantity") == "mass" else "IV"


def edition(product: str, chosen: str) -> str | None:
    """None for a product that has no editions to choose from."""
    return chosen if product in ("crude", "refined", "lube") else None


def product(record: Mapping[str, Any]) -> str:
    """The edition is named only where it is not the usual one."""
    return f"{record['product']}" + " (1980 tables)" * (record.get("edition") == "1980")


def iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def at_offset(seconds: int, minutes: int) -> str:
    """In ISO 8601, with the offset; Z for none."""
    if not minutes:
        return iso(seconds)
    return datetime.fromtimestamp(seconds, timezone(timedelta(minutes=minutes))).isoformat()
