"""RQ's part: a ticket calls a worker to a lane. The jobs themselves are in the day, so a lost ticket loses nothing."""

from rq import Queue
from rq.serializers import JSONSerializer

from services.store.connection import Store
from services.store.state import MAIN

QUEUES = ("rerail-days", "rerail-what-ifs")
"""Workers empty the first before they look at the second."""

WORK = "services.worker.attempt.work_on"
FAILED_TICKET_SECONDS = 3600


def queue_key(lane: str) -> str:
    return f"{Queue.redis_queue_namespace_prefix}{_queue_name(lane)}"


def issue(store: Store, transaction: Store, day: str, lane: str) -> str:
    """Queue a ticket as part of `transaction`, and return its id."""
    queue = Queue(_queue_name(lane), connection=store, serializer=JSONSerializer)
    # Leases bound a solve, so RQ's own timeout is off.
    ticket = queue.create_job(WORK, args=(day, lane), timeout=-1, result_ttl=0, failure_ttl=FAILED_TICKET_SECONDS)
    return queue.enqueue_job(ticket, pipeline=transaction).id


def is_queued(store: Store, lane: str, ticket: str | None) -> bool:
    return ticket is not None and store.lpos(queue_key(lane), ticket) is not None


def position(store: Store, lane: str, ticket: str | None) -> int:
    """1 for the next to be served. A lane that is being worked on gets its ticket later, at the back."""
    ahead = 0 if lane == MAIN else store.llen(queue_key(MAIN))
    place = store.lpos(queue_key(lane), ticket) or 0 if ticket else store.llen(queue_key(lane))
    return int(ahead + place + 1)


def _queue_name(lane: str) -> str:
    return QUEUES[lane != MAIN]
