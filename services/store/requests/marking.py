"""Marking orders. A refusal, or the lifting of one, changes what the plan may do, and so queues a job."""

from services.dispatching import LoggedOrder
from services.orders import Mark, MarkedOrder, Marking, OrderList
from services.resources import compact
from services.store import events
from services.store.dispatch import logbook, marks
from services.store.editing import Edit
from services.store.refusals import unknown_day
from services.store.requests import intake
from services.store.requests.intake import JobTerms


def mark(edit: Edit, chosen: OrderList, marking: Marking, terms: JobTerms, now: int | None = None) -> OrderList:
    """Give the chosen orders the marking's state. `now` is the time from which a refusal's plan is made."""
    if edit.state is None:
        raise unknown_day(edit.name)
    by = terms.posted_by or marking.by
    kept = edit.store.hmget(edit.keys.marks, [order.id for order in chosen.orders])
    before = [
        marks.with_marks_of(order, MarkedOrder.model_validate_json(stored) if stored else None)
        for order, stored in zip(chosen.orders, kept, strict=True)
    ]
    after = [marks.with_state(order, marking.state, Mark(by=by, at=edit.time), marking.reason) for order in before]
    pairs = list(zip(before, after, strict=True))
    changed = [new for old, new in pairs if (old.state, old.reason) != (new.state, new.reason)]
    answer = chosen.model_copy(update={"orders": after})
    if any((old.state == "refused") != (new.state == "refused") for old, new in pairs):
        answer = answer.model_copy(update={"job_id": intake.solve_again(edit, terms, now).id})
        edit.day.refusal_job = answer.job_id
    elif marking.state == "refused":
        answer = answer.model_copy(update={"job_id": _job_that_did_without(edit, terms, now)})
    if changed:
        marks.keep(edit, changed)
        events.announce(edit.transaction, "marks", edit.name, compact(answer))
        _note(edit, by, marking, changed)
    edit.confirm()
    return answer


def _job_that_did_without(edit: Edit, terms: JobTerms, now: int | None) -> str:
    """A repeated refusal gets the job of the latest one, or a new job if that one failed or was cancelled."""
    earlier = edit.jobs([edit.day.refusal_job] if edit.day.refusal_job else [])
    if not earlier or earlier[0].status in ("failed", "cancelled"):
        earlier = [intake.solve_again(edit, terms, now)]
    edit.day.refusal_job = earlier[0].id
    return earlier[0].id


def _note(edit: Edit, by: str | None, marking: Marking, changed: list[MarkedOrder]) -> None:
    orders = [LoggedOrder(id=each.id, time=each.time, station=each.station, text=each.text) for each in changed]
    text = f"marked {len(orders)} order{'s' * (len(orders) > 1)} as {marking.state}"
    reason = marking.reason if marking.state == "refused" else None
    logbook.note(edit, "mark", by, text, state=marking.state, reason=reason, orders=orders)
