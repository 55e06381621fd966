"""Where the firmware, the boards and the examples lie, in a checkout or an installed package."""

import os
from pathlib import Path

import flowcomp

_HERE = Path(__file__).resolve().parent
ROOT = _HERE / "_bundle" if (_HERE / "_bundle").is_dir() else _HERE.parents[1]
PACKAGE = Path(flowcomp.__file__).resolve().parent
MAIN = ROOT / "firmware" / "main.py"
READER = ROOT / "firmware" / "image.py"
BOARDS = ROOT / "boards"
EXAMPLES = ROOT / "examples"


def cache() -> Path:
    """The user's folder for what is fetched or built once."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "flowcomp"
