"""What a solve's process does with a ticket: take the lane's jobs, solve them, and deliver the plan."""

from collections.abc import Callable
from functools import partial

from redis import RedisError

from services.logs import log
from services.settings import Settings
from services.store import attempts, replication
from services.store.attempts import Batch, Claim
from services.store.connection import Store
from services.store.editing import Edit, edit
from services.worker.heartbeat import Heartbeat
from services.worker.solving import BatchSolve, when_the_store_is_there
from shared.errors import InputError, SolverError

LONGEST_REASON = 2_000


def work_on(store: Store, claim: Claim, settings: Settings) -> bool:
    """False if the attempt came to nothing. The next one then gets a fresh process, in case this one was at fault."""
    batch = edit(store, claim.day, partial(attempts.take, claim=claim, settings=settings))
    if batch is None:
        return True
    with Heartbeat(store, claim, batch, settings) as heartbeat:
        ending = _solve(store, claim, batch, heartbeat, settings)
        heartbeat.solving = False
        return bool(when_the_store_is_there(store, partial(_end, store, claim, ending)))


def _end(store: Store, claim: Claim, ending: Callable[[Edit], object]) -> object:
    """Repeating is safe: once the write has landed, the ticket no longer holds the lane."""
    replication.require_a_settled_master(store)
    return edit(store, claim.day, ending)


def _solve(
    store: Store, claim: Claim, batch: Batch, heartbeat: Heartbeat, settings: Settings
) -> Callable[[Edit], object]:
    """Solve, and return the change to the day that ends the attempt."""
    failure = partial(attempts.fail, claim=claim, settings=settings)
    try:
        result = BatchSolve(store, batch, settings).run(heartbeat.note, heartbeat.should_stop)
    except RedisError:
        return partial(attempts.hand_back, claim=claim)
    except InputError as error:
        return partial(failure, reason=str(error)[:LONGEST_REASON], for_good=True)
    except SolverError as error:
        return partial(failure, reason=f"the solver gave no plan: {error}"[:LONGEST_REASON])
    except Exception as error:
        log.exception("solve failed", extra={"job_id": batch.jobs[-1].id, "day": claim.day})
        return partial(failure, reason=f"{type(error).__name__}: {error}"[:LONGEST_REASON])
    return partial(attempts.deliver, claim=claim, result=result, settings=settings)
