"""The store's transactions, in any order that callers and workers could produce."""

from contextlib import suppress
from functools import partial

from hypothesis import given
from hypothesis import strategies as st

import rsrp
from services.settings import Settings
from services.store import attempts, reading
from services.store.connection import connect
from services.store.editing import Edit, edit
from services.store.plans import stored
from services.store.refusals import StateConflict
from services.store.requests import intake
from services.store.state import MAIN
from shared import Scenario, parse
from shared.disruption import Disruption
from tests.services.processes import SMALL_DAY, new_name

TERMS = intake.JobTerms(posted_by=None, time_limit=1, gap=0, most_waiting=100)
STEPS = st.lists(
    st.tuples(st.sampled_from(["post", "take", "deliver", "fail", "cancel"]), st.integers(0, 5)), min_size=10
)


def test_every_job_ends_and_each_disruption_is_published_once_or_not_at_all(processes):
    processes.redis("--appendonly", "no")
    settings = Settings(redis_url=processes.environment["RERAIL_REDIS_URL"])
    store, scenario = connect(settings), parse(Scenario, SMALL_DAY)
    plan = rsrp.solve(scenario)

    @given(STEPS)
    def play(steps):
        day = new_name()
        jobs, workers = [edit(store, day, partial(intake.begin_day, scenario=scenario, terms=TERMS)).id], []

        def step(editing, what, pick):
            claim, batch = workers[-1 - pick % len(workers)] if workers else (None, None)
            if what == "post":
                jobs.append(intake.post_disruption(editing, Disruption(now=0, events=[]), TERMS).id)
            elif what == "cancel":
                intake.cancel(editing, jobs[pick % len(jobs)], None)
            elif what == "take":
                claim = attempts.Claim(day, MAIN, new_name())
                workers.extend((claim, batch) for batch in [attempts.take(editing, claim, settings)] if batch)
            elif what == "fail" and claim:
                attempts.fail(editing, claim, "a crash", settings)
            elif claim:
                numbered = plan.replace(version=batch.version + 1)
                result = attempts.Solved(
                    numbered, None, 0, stored.packed(store, day, scenario, numbered, batch.version)
                )
                attempts.deliver(editing, claim, result, settings)

        for what, pick in steps:
            with suppress(StateConflict):
                edit(store, day, partial(step, what=what, pick=pick))
        for what in ("take", "deliver") * (len(jobs) + 1):
            edit(store, day, partial(step, what=what, pick=0))

        ended, versions = reading.stored_jobs(store, jobs), reading.versions(store, day)
        applied = [(job.id, job.version) for job in ended[1:] if job.status in ("succeeded", "superseded")]
        assert all(job.finished for job in ended)
        assert [(name, each.version) for each in versions for name in each.disruptions] == applied
        assert list(reading.disruption_log(store, day)) == [job_id for job_id, _ in applied]

    play()


def test_a_change_that_stumbles_over_a_job_of_a_later_state_is_run_again(processes):
    processes.redis("--appendonly", "no")
    settings = Settings(redis_url=processes.environment["RERAIL_REDIS_URL"])
    store, seen = connect(settings), []
    edit(store, "d", partial(intake.begin_day, scenario=parse(Scenario, SMALL_DAY), terms=TERMS))

    def look_for_the_newest_job(editing):
        if not seen:  # As another process would, between the reading of the state and that of the job.
            other = Edit(store, store.pipeline(), "d", store.get(editing.keys.state))
            other.transaction.multi()
            seen.append(intake.post_disruption(other, Disruption(now=0, events=[]), TERMS).id)
            other.commit()
        return editing.day.lanes[MAIN].jobs.index(seen[0])

    assert edit(store, "d", look_for_the_newest_job) == 1
