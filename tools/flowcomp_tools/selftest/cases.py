"""The worked examples, from the files in examples/, each of which names its source."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_FILES = ("mpms_11_1", "mpms_11_2_4", "mpms_11_5_2", "mpms_12_2_1", "tables_1980", "other_liquids")


@dataclass(frozen=True)
class Case:
    standard: str
    id: str
    procedure: str
    inputs: dict[str, Any]
    exact: dict[str, str] = field(default_factory=dict)  # what the standard rounds, as printed
    figures: dict[str, str] = field(default_factory=dict)  # the rest, to be met to eight digits
    refused: list[str] = field(default_factory=list)  # the reasons, any of which will do


def load() -> list[Case]:
    cases = []
    for name in _FILES:
        book = json.loads((Path(__file__).parent / "examples" / f"{name}.json").read_text("utf-8"))
        for entry in book["cases"]:
            entry.pop("inputs_from_listing", None)
            if "rows" not in entry:
                cases.append(Case(book["standard"], **entry))
            for x, factor in entry.get("rows", {}).items():
                inputs = entry["inputs"] | {"x": float(x)}
                label = f"{entry['id']} at {x}"
                cases.append(Case(book["standard"], label, entry["procedure"], inputs, {"factor": factor}))
    return cases
