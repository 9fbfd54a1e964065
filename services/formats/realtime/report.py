"""What became of each entity of a message."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

from pydantic import Field

from services.formats.text import counted, some
from shared.record import Record


class EntityResult(NamedTuple):
    kind: str
    """The field of the entity that is set, such as `trip_update`."""
    name: str
    is_applied: bool
    notes: Sequence[str]


class Report(Record):
    """What became of the entities of one message."""

    updates: int
    """All of them: the sum of the next three."""
    applied: int
    """Those that gave an event."""
    unchanged: int
    """Those that agree with the plan, to within the threshold."""
    unmatched: int
    """Those that are not applied."""
    reasons: dict[str, list[str]] = Field(default_factory=dict)
    """The trip ids, or else the entity ids, of the unmatched, by reason."""
    in_part: dict[str, list[str]] = Field(default_factory=dict)
    """The same for those that are applied, but not all of which is."""
    recognised: dict[str, str] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """For each `trip_id` that matched nothing, the trip that its route, direction, start time and date named."""
    alerts: int = 0
    """How many of the entities are alerts."""
    others: int = 0
    """How many are neither alerts nor trip updates."""

    @classmethod
    def of(cls, results: Sequence[EntityResult]) -> Self:
        reasons, in_part = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        for result in results:
            for note in dict.fromkeys(result.notes):
                (in_part if result.is_applied else reasons)[note].append(result.name)
        applied = sum(result.is_applied for result in results)
        unmatched = sum(bool(result.notes) and not result.is_applied for result in results)
        return cls(
            updates=len(results),
            applied=applied,
            unchanged=len(results) - applied - unmatched,
            unmatched=unmatched,
            reasons=reasons,
            in_part=in_part,
            alerts=sum(result.kind == "alert" for result in results),
            others=sum(result.kind not in ("alert", "trip_update") for result in results),
        )

    def __str__(self) -> str:
        kinds = {
            "trip update": self.updates - self.alerts - self.others,
            "alert": self.alerts,
            "other item": self.others,
        }
        read = ", ".join(counted(count, kind) for kind, count in kinds.items() if count) or "0 trip updates"
        lines = [f"{read}: {self.applied} applied, {self.unchanged} unchanged, {self.unmatched} unmatched"]
        lines += (f"- {reason}: {len(names)} ({some(names)})" for reason, names in self.reasons.items())
        lines += (f"- applied, but {reason}: {len(names)} ({some(names)})" for reason, names in self.in_part.items())
        if pairs := [f"{name} is {trip}" for name, trip in self.recognised.items()]:
            cause = "its id is unknown, so route, direction, start time and date named the trip"
            lines.append(f"- {cause}: {len(pairs)} ({some(pairs)})")
        return "\n".join(lines)
