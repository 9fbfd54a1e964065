"""A day as one ZIP file, for backup and for moving it to another store.

It holds `day.json`, `jobs/ID.json` with each job's input, and each version's plan and scenario in `versions/N/`: as
`plan.json` and `scenario.json` where the store has them whole, and otherwise as `plan.diff` and `scenario.diff`. The
newest version is there whole as well. `checksums.json` tells which files are still as the store had them, and so need
not be replayed on import. Format 1 differs only in that every version is whole.
"""

import gzip
import io
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from services.dispatching import LogEntry
from services.orders import MarkedOrder
from services.resources import DaySummary, Job, Version, compact
from services.store import events, layout, reading
from services.store.connection import Store
from services.store.dispatch import logbook, marks, overdue
from services.store.editing import Edit
from services.store.plans.archived import ArchivedVersions, member, version_files
from services.store.plans.stored import Packed
from services.store.refusals import StateConflict
from services.store.requests import intake
from services.store.state import DayState, pack
from services.what_if import WhatIf
from shared.errors import Flaw, InputError
from shared.record import Record, empty
from shared.scenario import Scenario

MOST_COMPRESSION = 30
"""An archive may unpack to this many times its size; plans and scenarios come to about ten."""


class Manifest(Record):
    format: Literal[1, 2]
    day: DayState
    jobs: list[Job]
    versions: list[Version]
    log: list[str]
    idempotency: dict[str, str]
    marks: list[MarkedOrder] = empty()
    overdue: list[MarkedOrder] = empty()
    logbook: list[LogEntry] = empty()

    def flaws(self) -> Iterator[Flaw]:
        kinds = {job.id: job.kind for job in self.jobs}
        if len(kinds) < len(self.jobs):
            yield Flaw("jobs", "lists a job twice")
        if kinds.get(self.day.base_job) != "plan":
            yield Flaw("day.base_job", "is not among the jobs")
        if any(kinds.get(job_id, "plan") == "plan" for job_id in self.log):
            yield Flaw("log", "names a disruption that is not among the jobs")
        if any(kinds.get(job_id) != "disruption" for job_id in self.day.held):
            yield Flaw("day.held", "names a disruption that is not among the jobs")
        if [each.number for each in self.logbook] != list(range(1, len(self.logbook) + 1)):
            yield Flaw("logbook", "should be numbered from 1, with no entry left out")
        if any(" " not in entry or entry.split(" ")[0] not in kinds for entry in self.idempotency.values()):
            yield Flaw("idempotency", "names a job that is not among the jobs")
        if [each.version for each in self.versions] != list(range(1, self.day.version + 1)):
            yield Flaw("versions", f"should run from 1 to {self.day.version}")
        if any(each.job_id not in kinds for each in self.versions):
            yield Flaw("versions", "names a job that is not among the jobs")
        if self.jobs and self.jobs[0].kind != "plan":
            yield Flaw("jobs", "should begin with that of a first plan")
        if self.day.planned and not self.versions:
            yield Flaw("versions", "is empty, though the day has a plan")


@dataclass(frozen=True)
class Archive:
    """Checked, with every document packed as the store keeps it."""

    manifest: Manifest
    inputs: dict[str, bytes]
    versions: list[Packed]


def manifest_of(edit: Edit) -> Manifest:
    """What-ifs that were not adopted are left out, and so is the proposal's plan, which an import solves again."""
    store, keys, name = edit.store, edit.keys, edit.name
    jobs = [job for job in reading.jobs_of(store, name) if job.kind != "what_if" or job.version]
    ids = {job.id for job in jobs}
    idempotency = {key.decode(): entry.decode() for key, entry in store.hgetall(keys.idempotency).items()}
    edit.confirm()
    return Manifest(
        format=2,
        day=edit.day.model_copy(update={"lanes": {}, "previews": {}, "proposal": None}),
        jobs=jobs,
        versions=reading.versions(store, name),
        log=reading.texts(store.lrange(keys.log, 0, -1)),
        idempotency={key: entry for key, entry in idempotency.items() if entry.split(" ")[0] in ids},
        marks=list(marks.marked(store, name).values()),
        overdue=list(overdue.as_of(store, name, edit.day.version).values()),
        logbook=logbook.entries(store, name),
    )


def write_archive(store: Store, day: str, manifest: Manifest, most_bytes: int, largest_document: int) -> bytes:
    """Refuses to write a file that an import with the same limits would refuse."""
    for compression in (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED):  # The second is for a day that packs too well.
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", compression, compresslevel=3) as archive:
            for name, text in _members(store, day, manifest):
                archive.writestr(name, text)
        if content.tell() > most_bytes:
            break
        if _unpacks_within_bounds(archive, content.tell(), largest_document):
            return content.getvalue()
    advice = "raise RERAIL_MAX_ARCHIVE_BYTES and RERAIL_MAX_SCENARIO_BYTES, here and where it is to be imported"
    raise StateConflict("export-too-large", f"the export of {content.tell():,} bytes could not be imported; {advice}")


def _members(store: Store, day: str, manifest: Manifest) -> Iterator[tuple[str, bytes]]:
    """Inputs and versions never change, so they need not be read in the manifest's transaction."""
    yield "day.json", manifest.model_dump_json(indent=1).encode()
    for job in manifest.jobs:
        yield f"jobs/{job.id}.json", gzip.decompress(reading.job_input(store, job.id))
    yield from version_files(store, day, len(manifest.versions))


def _unpacks_within_bounds(archive: zipfile.ZipFile, size: int, largest_document: int) -> bool:
    sizes = [entry.file_size for entry in archive.infolist()]
    return max(sizes, default=0) <= largest_document and sum(sizes) <= MOST_COMPRESSION * size + 2**24


def read_archive(content: bytes, largest_document: int) -> Archive:
    """Validate it, and replay the newest plan and each that has no matching checksum. Raises `InputError`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not _unpacks_within_bounds(archive, len(content), largest_document):
                raise InputError.at("", "unpacks to far more than an exported day does", "the archive")
            manifest = member(archive, Manifest, "day.json")
            inputs = {
                job.id: pack(member(archive, Scenario if job.kind == "plan" else WhatIf, f"jobs/{job.id}.json"))
                for job in manifest.jobs
            }
            versions = ArchivedVersions(archive, len(manifest.versions), largest_document)
            return Archive(manifest, inputs, [versions.next(each.version) for each in manifest.versions])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError.at("", f"is not the ZIP file of an exported day: {error}", "the archive") from None


def create_day(edit: Edit, archive: Archive, terms: intake.JobTerms) -> DaySummary:
    """Create a day from an archive. Its unfinished jobs are queued again; a job whose id is taken gets another."""
    if edit.state:
        raise StateConflict("day-exists", f"day {edit.name!r} exists; import under another name, or delete it first")
    manifest = archive.manifest
    ids = {job.id: uuid.uuid4().hex if edit.store.exists(layout.job(job.id)) else job.id for job in manifest.jobs}
    fresh: dict[str, object] = {
        "identity": uuid.uuid4().hex,
        "base_job": ids[manifest.day.base_job],
        "newest": None,
        "lanes": {},
        "previews": {},
        "proposal": None,
        "held": [ids[job_id] for job_id in manifest.day.held],
        "refusal_job": ids.get(manifest.day.refusal_job or ""),
    }
    edit.state = manifest.day.model_copy(update=fresh)
    for version, packed in zip(manifest.versions, archive.versions, strict=True):
        renamed = {"day": edit.name, "job_id": ids.get(version.job_id, version.job_id)}
        edit.publish(version.model_copy(update=renamed), packed)
    edit.day.planned, edit.day.now = manifest.day.planned, manifest.day.now
    for job in manifest.jobs:
        moved = {"id": ids[job.id], "day": edit.name, "superseded_by": ids.get(job.superseded_by or "")}
        waiting = {} if job.finished else {"status": "queued", "stage": None}
        edit.add(job.model_copy(update=moved | waiting), archive.inputs[job.id])
    for job_id in manifest.log:
        edit.transaction.rpush(edit.keys.log, ids[job_id])
    for key, entry in manifest.idempotency.items():
        job_id, request = entry.split(" ", 1)
        edit.transaction.hset(edit.keys.idempotency, key, f"{ids[job_id]} {request}")
    marks.keep(edit, manifest.marks)
    overdue.keep(edit, manifest.overdue, edit.day.version)
    for logged in manifest.logbook:
        edit.transaction.rpush(edit.keys.logbook, compact(logged))
    if edit.day.held and not edit.day.waiting:
        intake.solve_again(edit, terms)
    summary = edit.day.summary(edit.name)
    events.announce(edit.transaction, "day", edit.name, compact(summary))
    return summary
