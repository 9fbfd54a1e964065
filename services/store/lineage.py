"""What a version descends from. After a restore, that is not simply the versions before it."""

from collections import defaultdict
from dataclasses import dataclass

from services.resources import Job
from services.store import reading
from services.store.connection import Store


@dataclass(frozen=True)
class Lineage:
    base_job: str
    """The job whose input is the scenario that it all began with."""
    first_version: int
    disruptions: list[Job]
    """The jobs of those that it covers, in the order in which they were applied."""


def lineage_of(store: Store, day: str, version: int) -> Lineage:
    versions, jobs = reading.versions(store, day), reading.jobs_of(store, day)
    place = {job.id: number for number, job in enumerate(jobs)}
    line = [version]
    while True:
        summary = versions[line[-1] - 1]
        earlier = summary.restored_from or jobs[place[summary.job_id]].based_on
        if not earlier or earlier >= line[-1]:
            break
        line.append(earlier)
    plans = [job for job in jobs[: place[summary.job_id] + 1] if job.kind == "plan"]
    # An id is free again once a restore has undone it, and a message that a restore kept is in two versions.
    with_id = defaultdict[str | None, list[Job]](list)
    for job in sorted((job for job in jobs if job.version), key=lambda job: job.version or 0):
        with_id[job.disruption_id].append(job)
    covered = [
        job
        for number in reversed(line)
        for name in versions[number - 1].disruptions
        for job in [job for job in with_id[name] if (job.version or 0) <= number][-1:]
    ]
    return Lineage(plans[-1].id, line[-1], covered)


def first_version(store: Store, day: str, version: int) -> int:
    """The first plan that a version descends from. A version of format 1 does not say so itself."""
    return reading.version(store, day, version).first_version or lineage_of(store, day, version).first_version
