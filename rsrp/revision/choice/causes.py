"""Why a timetabled trip does not run all the way, or not on time, in words."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from rsrp.revision.choice.offers.courses import TrainCourse
from rsrp.revision.choice.offers.turns import Turns
from rsrp.revision.events.restrictions import Obstacle, describe
from rsrp.revision.runs import RevisedTrip

TOO_LATE = "word that came after its departure time"


def causes_of(turns: Turns, runs: Iterable[RevisedTrip], earlier: Mapping[str, str]) -> dict[str, str]:
    """The cause for each such trip. A trip whose pieces are unchanged keeps the cause that it had."""
    setting, pieces, causes = turns.setting, defaultdict[str, list[RevisedTrip]](list), {}
    for run in runs:
        pieces[run.base.id].append(run)
    for name in setting.timetable:
        own = pieces[name]
        is_whole = len(own) == 1 and not (own[0].starts_short or own[0].ends_short)
        if is_whole and own[0].is_as_timetabled:
            continue
        course = turns.course(name)
        is_as_it_was = [(run.first, run.last) for run in own] == [(run.first, run.last) for run in course.runs]
        cause = _withdrawn_by(course) if not is_whole else None
        cause = cause or _held_up_by(course) or (earlier.get(name) if is_as_it_was or not any(course.wanted) else None)
        if cause or not is_whole:
            causes[name] = cause or _for_want_of_a_train(course, own)
    return causes


def _withdrawn_by(course: TrainCourse) -> str | None:
    return next(filter(None, (course.effects.forbids(point.place) for point in course.points[:-1])), None)


def _held_up_by(course: TrainCourse) -> str | None:
    """The obstacle that the trip would meet if it ran as early as it can, or else a restriction near its way."""
    setting, legs = course.setting, list(course.restricted_legs())
    for leg in legs:
        if isinstance(met := course.section(leg, leg + 1, course.earliest[leg][1]), Obstacle):
            return describe(met.event, setting.scenario)
    for leg in legs:
        for event in setting.restrictions.on_segment(course.segment(leg)):
            if event.start <= course.latest(leg + 1) and course.earliest[leg][1] < event.until:
                return describe(event, setting.scenario)
    return None


def _for_want_of_a_train(course: TrainCourse, pieces: list[RevisedTrip]) -> str:
    setting = course.setting
    if not any(course.wanted) or (course.earliest[0][1] < setting.now and not course.runs):
        return TOO_LATE
    if not pieces or pieces[0].starts_short:
        return f"the lack of a train at {setting.scenario.name_of(course.stations[0])}"
    return f"the need to turn or put away its train at {setting.scenario.name_of(pieces[0].trip.destination)}"
