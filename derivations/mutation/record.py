"""The outcomes of a run, kept in a file as they come, so that the run can stop and go on."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..code.loader import path_of
from .slips import Slip
from .trial import Effect, Outcome


@cache
def source_key(module: str) -> str:
    path = path_of(module)
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path.exists() else ""


class Record:
    """One line of JSON a slip. A later line for the same slip replaces an earlier one.

    A line counts only while the slip's module is as it was, so a run can go on after the source has changed.
    """

    def __init__(self, path: Path | None) -> None:
        self._path, self.outcomes = path, dict[str, Outcome]()
        for line in path.read_text(encoding="utf-8").splitlines() if path and path.exists() else ():
            with suppress(json.JSONDecodeError):  # A run that was killed may have left half a line.
                row = json.loads(line)
                if row["source"] == source_key(row["module"]):
                    self.outcomes[row["slip"]] = Outcome(Effect[row["effect"]], row["caught_by"], row["seconds"])

    def add(self, slip: Slip, outcome: Outcome) -> None:
        self.outcomes[str(slip)] = outcome
        if self._path:
            row = {"slip": str(slip), **outcome._asdict(), "effect": outcome.effect.name}
            row |= {"module": slip.module, "source": source_key(slip.module)}
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps(row)}")


def table(outcomes: list[Outcome]) -> str:
    rows = ["| Slips that | Count | Fail a claim |", "|---|--:|--:|"]
    for effect in Effect:
        caught = [bool(outcome.caught_by) for outcome in outcomes if outcome.effect == effect]
        is_tried = caught and effect == Effect.CHANGES
        share = f"{sum(caught):,} ({sum(caught) / len(caught):.1%})" if is_tried else "not tried"
        rows.append(f"| {effect.value.capitalize()} | {len(caught):,} | {share} |")
    return "\n".join(rows)
