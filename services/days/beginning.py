"""Begin a service day from the stored feed. A worker runs this module as a process, since an import takes seconds.

Any number of processes may do this at once. A day is written in one transaction, which does nothing if another came
first, so it is begun exactly once.
"""

import hashlib
import sys
from itertools import islice

from redis import RedisError

from rsrp.night.under_way import DAY, first_move
from rsrp.tomorrow import Tomorrow, first_day, next_day
from services import settings as configuration
from services.days import dates
from services.days.dates import FeedTerms, Origin, Task
from services.days.feed import FeedFiles, stored_files, unpacked
from services.days.resources import BegunDay
from services.formats.realtime.message import day_start, sent_at
from services.logs import log, start_logging
from services.settings import Settings
from services.store import layout, reading
from services.store.connection import Store, connect
from services.store.editing import Edit, edit
from services.store.housekeeping import store_time
from services.store.requests.intake import JobTerms, begin_day
from shared import InputError, Plan, Scenario
from shared.clock import clock
from shared.rules.stays import joined_stays

LEAD_SECONDS = 15 * 60
"""No empty run leaves sooner than this after its day is made, so that the drivers can be told."""
KEPT_ORIGINS = 7
WEEK = 7


def carry_out(store: Store, settings: Settings, now: float) -> None:
    """Do the task that is next at the POSIX time `now`, if there is one. A failure is stored for the status."""
    if not (stored := stored_files(store)) or not (task := dates.next_task(store, stored[0], now)):
        return
    terms, content, tables = stored
    try:
        with unpacked(content, tables, terms.options) as files:
            _Beginning(store, settings, terms, task, now).carry_out(files)
    except InputError as error:
        failure = f"Day {task.date} cannot be begun: {str(error).splitlines()[0]}"
        log.error(failure, extra={"day": task.date.isoformat()})
        store.hset(layout.FEED, "failure", failure)
    else:
        store.hdel(layout.FEED, "failure")


class _Beginning:
    def __init__(self, store: Store, settings: Settings, terms: FeedTerms, task: Task, now: float) -> None:
        self.store, self.settings, self.terms, self.now = store, settings, terms, now
        self.date, self.name, self.origin = task.date, task.date.isoformat(), task.origin
        before = dates.day_before(store, task.date)
        scenario, plan = reading.newest(store, *before) if before else (None, None)
        self.follows = before[0] if before and plan else None
        self.version = before[1].version if before and plan else 0
        self.before = (scenario, plan) if scenario and plan else None
        self.ending = _ending(*self.before) if self.before else ""

    def carry_out(self, files: FeedFiles) -> None:
        origin = self.origin
        is_current = origin and (origin.ending, origin.feed) == (self.ending, self.terms.digest)
        if origin and (is_current or not self._may_begin_again(origin)):
            seen = {"version": self.version, "feed": self.terms.digest, "is_outdated": origin.ending != self.ending}
            self.store.hset(layout.FEED_DAYS, self.name, origin.model_copy(update=seen).model_dump_json())
            return
        made = self._made(files)
        if edit(self.store, self.name, lambda editing: self._begin(editing, made), self.settings.replicas_needed):
            log.info("day begun again" if origin else "day begun", extra={"day": self.name, "follows": self.follows})
            for note in (note for note in made.notes if note.startswith("warning: ")):
                log.warning(note.removeprefix("warning: "), extra={"day": self.name})

    def _may_begin_again(self, origin: Origin) -> bool:
        """Only while nothing has moved and nobody has worked on the day. A realtime feed will repeat what it said."""
        reported = reading.disruption_log(self.store, self.name).values()
        is_marked = self.store.exists(layout.DayKeys(self.name).marks)
        return self.now < origin.first_move and all(map(sent_at, reported)) and not is_marked

    def _made(self, files: FeedFiles) -> Tomorrow:
        _, *later = week = list(islice(self.terms.dates_from(self.date), WEEK))
        imported, following = files.imported(self.date), files.imported(later[0]).scenario if later else None
        timetable, notes = imported.scenario, []
        since_midnight = round(self.now) - day_start(timetable, "")
        first = min(trip.departure for trip in timetable.trips if not trip.optional)
        if since_midnight > first:
            notes.append(f"warning: the day was begun at {clock(since_midnight)}, after its first train had left")
        if self.before:
            not_before = 0 if notes else max(0, since_midnight + LEAD_SECONDS)
            scenario, of_the_night = next_day(*self.before, timetable, following, not_before=not_before)
            if files.has_fleet and (others := sorted(timetable.unit.keys() ^ scenario.unit.keys())):
                notes.append(f"the fleet is that of the day before, and differs from the table in {', '.join(others)}")
        else:  # A proposed fleet must do for the busiest day of the week.
            rest_of_the_week = (files.imported(date).scenario for date in ([] if files.has_fleet else week))
            fleet_of = max((timetable, *rest_of_the_week), key=lambda day: len(day.units))
            scenario, of_the_night = first_day(timetable, fleet_of, following)
            notes += [note for note in imported.notes if note.startswith("assumed") and fleet_of is timetable]
        notes += [f"left out {trip}: {reason}" for trip, reason in islice(imported.left_out.items(), 10)]
        return Tomorrow(scenario, [*notes, *of_the_night])

    def _begin(self, editing: Edit, made: Tomorrow) -> bool:
        origin, settings = self.origin, self.settings
        if editing.state and not (origin and origin.base_job == editing.day.base_job and self._may_begin_again(origin)):
            return False
        terms = JobTerms(
            self.terms.given_by,
            settings.time_limit,
            settings.gap,
            settings.max_waiting_jobs,
            approval=settings.approval,
        )
        job = begin_day(editing, made.scenario, terms, replace=bool(editing.state))
        record = Origin(
            begun=BegunDay(day=self.name, follows=self.follows, notes=made.notes),
            base_job=job.id,
            feed=self.terms.digest,
            version=self.version,
            ending=self.ending,
            first_move=day_start(made.scenario, "") + first_move(made.scenario),
        )
        editing.transaction.hset(layout.FEED_DAYS, self.name, record.model_dump_json())
        for old in sorted(self.store.hkeys(layout.FEED_DAYS))[:-KEPT_ORIGINS]:
            editing.transaction.hdel(layout.FEED_DAYS, old)
        return True


def _ending(scenario: Scenario, plan: Plan) -> str:
    """A digest of what the next day takes from this one: the last tracks, who comes in after midnight, and faults."""
    last = [stay for stay in joined_stays(scenario, plan) if stay.departure is None]
    places = sorted((stay.unit, stay.station or "", stay.track or "", max(stay.arrival or 0, DAY)) for stay in last)
    failed = sorted(unit.id for unit in scenario.history.failed) if scenario.history else []
    visits = sorted((visit.unit, visit.met) for visit in plan.visits)
    return hashlib.sha256(repr((places, failed, visits, scenario.decisions)).encode()).hexdigest()


def main() -> None:
    settings = configuration.load()
    start_logging(settings.log_level)
    store = connect(settings)
    try:
        carry_out(store, settings, store_time(store))
    except RedisError as error:
        log.warning("the store is away; the day will be begun when it is back", extra={"cause": str(error)})
        sys.exit(1)
    except Exception:
        log.exception("beginning a day failed")
        sys.exit(1)


if __name__ == "__main__":
    main()
