"""RQ's part: a ticket calls a worker to a lane. The jobs themselves are in the day, so a lost ticket loses nothing."""

from collections.abc import Iterable

from rq import Queue
from rq.exceptions import NoSuchJobError
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer

from services.store.connection import Store
from services.store.state import Urgency

QUEUES = {
    Urgency.RECOVERY: "rerail-days",
    Urgency.WHAT_IF: "rerail-what-ifs",
    Urgency.OVERTAKEN_PREVIEW: "rerail-overtaken-previews",
    Urgency.FIRST_PLAN: "rerail-first-plans",
}

WORK = "services.worker.attempt.work_on"
"""The name by which a worker knows a ticket from a stranger's job."""


def queue_key(urgency: Urgency) -> str:
    return f"{Queue.redis_queue_namespace_prefix}{QUEUES[urgency]}"


def issue(store: Store, transaction: Store, urgency: Urgency, day: str, lane: str) -> str:
    """Queue a ticket as part of `transaction`, and return its id."""
    queue = Queue(QUEUES[urgency], connection=store, serializer=JSONSerializer)
    # Leases bound a solve, so RQ's own timeout is off.
    return queue.enqueue_job(queue.create_job(WORK, args=(day, lane), timeout=-1), pipeline=transaction).id


def withdraw(transaction: Store, urgency: Urgency, ticket: str) -> None:
    transaction.lrem(queue_key(urgency), 0, ticket)
    transaction.delete(Ticket.key_for(ticket))


def draw(store: Store, urgencies: Iterable[Urgency], seconds: float) -> tuple[Urgency, Ticket] | None:
    """Take the first ticket of the first of these queues that has one, waiting that long for it."""
    queues = {queue_key(urgency): urgency for urgency in urgencies}
    drawn = store.blpop(list(queues), seconds)
    if not drawn:
        return None
    try:
        ticket = Ticket.fetch(drawn[1].decode(), connection=store, serializer=JSONSerializer)
    except NoSuchJobError:
        return None
    store.delete(ticket.key)
    return queues[drawn[0].decode()], ticket


def first_in_line(store: Store) -> dict[Urgency, bytes]:
    """The ticket at the front of each queue that has any."""
    with store.pipeline(transaction=False) as reads:
        for urgency in Urgency:
            reads.lindex(queue_key(urgency), 0)
        return {urgency: ticket for urgency, ticket in zip(Urgency, reads.execute(), strict=True) if ticket}


def is_queued(store: Store, urgency: Urgency, ticket: str | None) -> bool:
    return ticket is not None and store.lpos(queue_key(urgency), ticket) is not None


def position(store: Store, urgency: Urgency, ticket: str | None) -> int:
    """1 for the next to be served. A lane that is being worked on gets its ticket later, at the back."""
    ahead = sum(store.llen(queue_key(other)) for other in Urgency if other < urgency)
    place = store.lpos(queue_key(urgency), ticket) or 0 if ticket else store.llen(queue_key(urgency))
    return int(ahead + place + 1)
