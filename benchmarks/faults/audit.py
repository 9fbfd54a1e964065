"""Holding a day's export against what the service acknowledged."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from benchmarks.faults.traffic import ControlRoom
from services.client import Client
from services.serving.children import wait_until
from services.store.requests.archive import Manifest
from shared import verify
from shared.rules.event_log import applied


class AuditLine(NamedTuple):
    what: str
    number: int
    lost: list[str]
    doubled: list[str]


def audit(room: ControlRoom) -> list[AuditLine]:
    with room.client as client:
        for job in list(client.jobs(day=room.day)):
            client.wait(job.id, timeout=120)
        with zipfile.ZipFile(io.BytesIO(client.export_day(room.day))) as export:
            day = Manifest.model_validate_json(export.read("day.json"))
        histories = _histories(client, day)
        wait_until(lambda: day.day.version in room.streamed or room.resets[-1:] == [len(room.streamed)], 60)
    published = [name for version in day.versions for name in version.disruptions]
    undone = {name for version in day.versions for name in version.undone}
    dropped = [job.disruption_id for job in day.jobs if job.status == "cancelled" and job.disruption_id in undone]
    restores = [version for version in day.versions if version.restored_from]
    marks = [[(each.id, each.sent, each.confirmed) for each in kept] for kept in (room.marks.values(), day.marks)]
    return [
        _once_each("disruptions: published, or undone while waiting", room.disruptions, [*published, *dropped]),
        _once_each("restores", map(repr, room.restores), map(repr, restores)),
        _once_each("marked orders, with the times of their marks", *marks),
        _once_each(
            "restores in the log",
            (each.version for each in room.restores),
            (each.version for each in day.logbook if each.action == "restore"),
        ),
        histories,
        _stream(room, day.day.version),
    ]


def _stream(room: ControlRoom, newest: int) -> AuditLine:
    """Each version comes once and in order. Only at a `reset` may the stream leave some out."""
    wanted: list[int] = []
    for start, end in pairwise([0, *room.resets, len(room.streamed)]):
        if heard := room.streamed[start:end]:
            wanted += range(heard[0] if start else 1, (newest if end not in room.resets else heard[-1]) + 1)
    return _once_each("versions in the event stream", set(wanted), room.streamed)


def _once_each(what: str, acknowledged: Iterable[object], found: Iterable[object]) -> AuditLine:
    wanted, there = Counter(map(str, acknowledged)), Counter(map(str, found))
    return AuditLine(what, wanted.total(), list((wanted - there).elements()), list((there - wanted).elements()))


def _histories(client: Client, day: Manifest) -> AuditLine:
    """Each version must be a valid plan for just the disruptions of the one that it follows, and its own."""
    in_force: dict[int, list[str]] = {0: []}
    lost, doubled = [], []
    for version in day.versions:
        number = version.version
        in_force[number] = [*in_force[version.restored_from or number - 1], *version.disruptions]
        scenario, plan = client.scenario(version.day, number), client.schedule(version.day, number)
        line = _once_each("", in_force[number], (each.id for each in applied(scenario) if each.id))
        faults = [] if plan.status == "needs_attention" else [fault.message for fault in verify(scenario, plan)]
        lost += [f"version {number}: {each}" for each in (*line.lost, *faults)]
        doubled += [f"version {number}: {each}" for each in line.doubled]
    return AuditLine("versions: replayed, and with just their disruptions", len(day.versions), lost, doubled)
