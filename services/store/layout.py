"""Where everything is kept in Redis. Values are JSON, gzipped where they are large."""

from dataclasses import dataclass

STORE_FORMAT = 2

FORMAT = "rerail:format"
DAYS = "rerail:days"
"""Day names, by the time of their last change."""
BUSY_DAYS = "rerail:busy"
"""The days that have unfinished jobs."""
JOBS = "rerail:jobs"
"""Job ids by their number, as are all indexes of jobs."""
JOB_NUMBER = "rerail:job-number"
EVENTS = "rerail:events"
WHOLE_VERSIONS = "rerail:whole-versions"
"""A hash: for each day that format 1 stored, the next version that is yet to be turned into a difference."""
COUNTERS = "rerail:tallies"
WORKERS = "rerail:workers"
FEED = "rerail:feed"
"""A hash: of the GTFS feed that days are begun from, the `terms`, `zip`, `table:NAME` and last `failure`."""
FEED_DAYS = "rerail:feed:days"
"""A hash: by name, what each of the last days that were begun from the feed was made from."""
FEED_LEASE = "rerail:feed:lease"
"""Exists while a worker is beginning a day."""
HEADER_TIME = "rerail:header-time"
"""A sorted set with one member, whose score is the latest time that a realtime header has had."""
PROBE = "rerail:probe"
"""Never exists."""


def job(job_id: str) -> str:
    """A hash: the `job`, its `number`, its `input` and its `progress`."""
    return f"rerail:job:{job_id}"


def jobs_with(status: str) -> str:
    return f"rerail:jobs:{status}"


def lease(ticket: str) -> str:
    """Exists while the worker that holds this ticket gives signs of life."""
    return f"rerail:lease:{ticket}"


def receipt(name: str) -> str:
    """Written with a change, and deleted when the replicas are asked for it."""
    return f"rerail:receipt:{name}"


def served(address: str, second: int) -> str:
    """Names the plans that a realtime feed showed under that second's header. It expires within a minute."""
    return f"rerail:served:{address}:{second}"


def what_if(job_id: str) -> str:
    """A hash like a version's, of the plan that a what-if found."""
    return f"rerail:what-if:{job_id}"


_DAY_KEYS = (
    *("state", "jobs", "log", "idempotency", "versions"),
    *("marks", "overdue", "overdue_up_to", "logbook", "proposal"),
)


@dataclass(frozen=True)
class DayKeys:
    day: str

    @property
    def state(self) -> str:
        """The key that every transaction on the day watches and writes."""
        return f"rerail:day:{self.day}"

    @property
    def jobs(self) -> str:
        return f"{self.state}:jobs"

    @property
    def log(self) -> str:
        """The ids of the jobs whose disruptions are applied or will be, oldest first."""
        return f"{self.state}:log"

    @property
    def idempotency(self) -> str:
        return f"{self.state}:idempotency"

    @property
    def marks(self) -> str:
        """A hash: each order that was sent, confirmed or refused, by its id."""
        return f"{self.state}:marks"

    @property
    def overdue(self) -> str:
        """A hash: each order that fell due unsent, by its id."""
        return f"{self.state}:overdue"

    @property
    def overdue_up_to(self) -> str:
        """The version up to which `overdue` is complete."""
        return f"{self.state}:overdue-up-to"

    @property
    def logbook(self) -> str:
        """A list of what people did, oldest first."""
        return f"{self.state}:logbook"

    @property
    def proposal(self) -> str:
        """A hash like a version's, of the plan that waits for approval."""
        return f"{self.state}:proposal"

    @property
    def all_but_versions(self) -> list[str]:
        return [getattr(self, name) for name in _DAY_KEYS]

    @property
    def versions(self) -> str:
        """The summary of each published plan, oldest first."""
        return f"{self.state}:versions"

    def version(self, number: int) -> str:
        """A hash: a published `plan` and its `scenario`, each whole or as a difference, and their `tag`."""
        return f"{self.state}:version:{number}"
