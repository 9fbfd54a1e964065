"""Undo: publishing an earlier version again. What a realtime feed has reported since is still true, and is kept."""

from contextlib import suppress

from rsrp.revision import check_disruption
from services.formats.realtime.message import sent_at
from services.resources import Version, compact
from services.store import events, publishing, reading
from services.store.attempts import interrupt
from services.store.dispatch import logbook, marks
from services.store.editing import Edit
from services.store.lineage import lineage_of
from services.store.plans import stored as plans
from services.store.refusals import StateConflict
from services.store.requests import intake
from services.store.state import pack
from shared.disruption import Disruption
from shared.errors import InputError
from shared.scenario import Scenario


def restore(
    edit: Edit, number: int, terms: intake.JobTerms, based_on: int | None = None, keep_feed: bool = True
) -> Version:
    """Publish version `number` as the newest. No later disruption stays in force, but for a feed's with `keep_feed`."""
    day, request = edit.day, f"restore {number}"
    scenario, plan = plans.opened(edit.store, reading.published(edit.store, edit.name, number))
    if (earlier := intake.repeated(edit, terms, request)) and earlier.version:
        return reading.version(edit.store, edit.name, earlier.version)
    lineage, log = lineage_of(edit.store, edit.name, number), reading.disruption_log(edit.store, edit.name)
    if based_on is not None:
        _refuse_if_people_have_acted(edit, based_on, log)

    restored = {
        job.id: log.get(job.id) or reading.what_if_of(edit.store, job.id).disruption for job in lineage.disruptions
    }
    same_day = lineage.base_job == day.base_job
    kept = _later_messages(edit, log, restored) if keep_feed and same_day else []
    _take_out_all_but(edit, kept, f"undone by the restore of version {number}")
    edit.transaction.delete(edit.keys.log)
    if restored or kept:
        edit.transaction.rpush(edit.keys.log, *restored, *kept)

    # A job that is over at once gives the version its `job_id`, and the request its idempotency.
    outcome = {"plan_status": plan.status, "cost": plan.cost, "lower_bound": plan.lower_bound, "disruption_id": None}
    job = intake.new_job(edit, "disruption", terms, status="succeeded", finished_at=edit.time, based_on=number)
    job = job.model_copy(update=outcome | {"version": day.version + 1})
    undone = [disruption.id for job_id, disruption in log.items() if job_id not in restored and job_id not in kept]
    facts = {"restored_from": number, "first_version": lineage.first_version, "undone": undone}
    version = publishing.summary_of(edit, [job], plan, scenario.now, kept=[log[each].id for each in kept], **facts)
    if not same_day:
        _go_back_to_the_scenario_of(edit, lineage.base_job)
    edit.publish(version, publishing.as_next_version(edit, scenario, plan, base=number))
    edit.add(job, pack(Disruption(now=scenario.now or 0, events=[])))
    intake.remember(edit, terms, request, job)
    if not day.waiting and (day.held or _has_refusals_ahead(edit)):
        intake.solve_again(edit, terms)
    _warn_the_previews(edit, scenario)
    counts = f"disruptions undone: {len(undone)}, realtime messages kept: {len(kept)}"
    logbook.note(edit, "restore", terms.posted_by, f"restored version {number} as version {day.version} ({counts})")
    return version


def _refuse_if_people_have_acted(edit: Edit, based_on: int, log: dict[str, Disruption]) -> None:
    """Versions and jobs that only pass on a feed do not count, or no restore would get through a busy one."""
    day, messages = edit.day, {each.id for each in log.values() if sent_at(each)}
    since = (reading.version(edit.store, edit.name, number) for number in range(max(1, based_on + 1), day.version + 1))
    if based_on > day.version or any(
        each.restored_from or each.first_version == each.version or set(each.disruptions) - messages for each in since
    ):
        news = f"version {day.version} is the newest"
    elif any(each == day.base_job or (each in log and not sent_at(log[each])) for each in day.waiting):
        news = "a disruption is being solved"
    else:
        return
    raise StateConflict("day-moved-on", f"the restore was asked for on version {based_on}, and {news}")


def _later_messages(edit: Edit, log: dict[str, Disruption], restored: dict[str, Disruption]) -> list[str]:
    """The jobs of the realtime messages that the restored version lacks, but for any about a trip that is undone."""
    base, in_force = reading.scenario_of(edit.store, edit.day.base_job), dict(restored)
    for job_id, disruption in log.items():
        if job_id not in restored and sent_at(disruption):
            with suppress(InputError):
                check_disruption(base, disruption, list(in_force.values()))
                in_force[job_id] = disruption
    return [job_id for job_id in in_force if job_id not in restored]


def _take_out_all_but(edit: Edit, kept: list[str], reason: str) -> None:
    """The kept jobs that have ended are held, so that the next solve takes them in again."""
    day = edit.day
    interrupt(edit, "started again, on a restored version")
    intake.cancel_all(edit, [each for each in day.waiting if each not in kept], reason)
    publishing.let_go(
        edit, edit.jobs([each for each in day.held if each not in kept]), status="cancelled", reason=reason
    )
    publishing.drop_the_proposal(edit)
    day.held = [each for each in kept if each not in day.waiting]
    day.held_changes += 1


def _has_refusals_ahead(edit: Edit) -> bool:
    """The restored plan may have orders that were refused since."""
    marked = marks.marked(edit.store, edit.name).values()
    return any(order.state == "refused" and order.last_moment >= (edit.day.now or 0) for order in marked)


def _go_back_to_the_scenario_of(edit: Edit, base_job: str) -> None:
    """The day was begun again since. Its previews were made for the other scenario."""
    day, base = edit.day, reading.scenario_of(edit.store, base_job)
    intake.cancel_all(edit, [job_id for lane in day.lanes.values() for job_id in lane.jobs], "the day was restored")
    day.base_job, day.base_digest, day.previews = base_job, intake.digest_of(compact(base)), {}
    day.name, day.date, day.timezone = base.name, base.date, base.timezone
    events.announce(edit.transaction, "day", edit.name, compact(day.summary(edit.name)))


def _warn_the_previews(edit: Edit, restored: Scenario) -> None:
    """One that was made after a mistyped clock would move the clock ahead again."""
    for job in edit.jobs([preview.job for preview in edit.day.previews.values()]):
        disruption = reading.what_if_of(edit.store, job.id).disruption
        edit.update(job, warnings=intake.slips_in(edit, disruption, edit.day.now, lambda: restored))
