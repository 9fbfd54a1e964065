"""Writing a plan and its scenario to the store, and reading them back whole.

A day's first version is stored whole. Every other version is a difference from an earlier one, and so is the plan of a
what-if or a proposal.
"""

import gzip
import uuid
from dataclasses import dataclass
from typing import Literal, NamedTuple

from services.resources import compact
from services.store import layout
from services.store.connection import Store
from services.store.plans import differences
from services.store.plans.differences import Lines
from services.store.plans.scenario_text import read_scenario, scenario_lines
from services.store.recent import Recent
from services.store.refusals import NotFound, Replaced
from services.store.state import gzipped
from shared.plan import Plan
from shared.scenario import Scenario

Part = Literal["plan", "scenario"]
PARTS: tuple[Part, ...] = ("plan", "scenario")

STRIDE = 32
"""Every 32nd version builds on the one 32 before it, so that version 2,000 is 80 differences away from the first."""

_LINES = Recent[Lines](8)
_GZIPPED = Recent[bytes](8)
_OPENED = Recent[tuple[Scenario, Plan]](4)


@dataclass(frozen=True)
class StoredPlan:
    """A plan with its scenario. No other content ever has the same `tag`, which is entity tag and cache key."""

    day: str
    key: str
    tag: str
    version: int | None
    solved_on: int | None = None
    """For the plan of a what-if or a proposal, the version that it was made from."""


class Packed(NamedTuple):
    """The fields of the hash that holds a plan."""

    plan: bytes
    scenario: bytes
    tag: str


def new_tag() -> str:
    """The tag is random, since a failover can lose an unacknowledged version, whose number is then given out again."""
    return uuid.uuid4().hex[:20]


def find(store: Store, day: str, key: str, version: int | None, solved_on: int | None = None) -> StoredPlan:
    return StoredPlan(day, key, _tag(store, day, key), version, solved_on)


def version(store: Store, day: str, number: int) -> StoredPlan:
    return find(store, day, layout.DayKeys(day).version(number), number)


def _tag(store: Store, day: str, key: str) -> str:
    if tag := store.hget(key, "tag"):
        return str(tag.decode())
    raise NotFound("no-plan", f"that plan of day {day!r} is no longer kept")


def base_for(number: int) -> int:
    """The version that a new one is stored as a difference from; 0 for none. A first plan is unlike all recoveries."""
    return max(2, number - STRIDE) if number % STRIDE == 0 else number - 1


def packed(store: Store, day: str, scenario: Scenario, plan: Plan, base: int) -> Packed:
    """Pack both as differences from version `base`, or whole if that is 0. This process keeps them in its caches."""
    tag, blobs = new_tag(), []
    for part in PARTS:
        new = differences.split(compact(plan)) if part == "plan" else scenario_lines(scenario)
        if base:
            text = differences.difference(base, lines(store, version(store, day, base), part), new)
        else:
            new = differences.split(text := b"".join(new))
        blobs.append(as_stored(text))
        _LINES.put((tag, part), new)
    _OPENED.put(tag, (scenario, plan))
    return Packed(blobs[0], blobs[1], tag)


def as_stored(text: bytes) -> bytes:
    """A difference is small enough to be worth packing as tightly as gzip can."""
    return gzip.compress(text, mtime=0) if differences.is_difference(text) else gzipped(text)


def keep(transaction: Store, key: str, plan: Packed) -> None:
    transaction.hset(key, mapping=plan._asdict())


def blob(store: Store, stored: StoredPlan, part: Part) -> bytes:
    """The document or its difference, as it is stored but unzipped."""
    tag, found = store.hmget(stored.key, "tag", part)
    if found is None:
        raise NotFound("no-plan", f"that {part} is no longer kept")
    if tag.decode() != stored.tag:
        raise Replaced("the plan was solved again while it was being read")
    return gzip.decompress(found)


def lines(store: Store, stored: StoredPlan, part: Part) -> Lines:
    steps, at = [], stored
    while (found := _LINES.get((at.tag, part))) is None:
        if not differences.is_difference(text := blob(store, at, part)):
            found = differences.split(text)
            break
        steps.append(text)
        at = version(store, stored.day, differences.base_of(text))
    for text in reversed(steps):
        found = differences.applied(found, text)
    return _LINES.put((stored.tag, part), found)


def document(store: Store, stored: StoredPlan, part: Part) -> bytes:
    return b"".join(lines(store, stored, part))


def gzipped_document(store: Store, stored: StoredPlan, part: Part) -> bytes:
    return _GZIPPED.get_or_make((stored.tag, part), lambda: gzipped(document(store, stored, part)))


def plan_of(store: Store, stored: StoredPlan) -> Plan:
    known = _OPENED.get(stored.tag)
    return known[1] if known else Plan.model_validate_json(document(store, stored, "plan"))


def opened(store: Store, stored: StoredPlan) -> tuple[Scenario, Plan]:
    return _OPENED.get_or_make(
        stored.tag, lambda: (read_scenario(lines(store, stored, "scenario")), plan_of(store, stored))
    )
