"""Hold a statement against what the day knows, and give the events that make the two agree."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

from services.formats.realtime.reading.events import cuts_to, delay_of
from services.formats.realtime.reading.state import Author, KnownState
from services.formats.realtime.reading.statements import Statement
from shared.disruption import Event, Reinstate
from shared.railway import Trip

BY_TRIP_UPDATES = frozenset({Author(is_realtime=True, alert=None)})
BEGUN = "withdraws what the plan's train has already begun to run"
WAVER = 60
"""From one stop to the next, a forecast that moves by fewer seconds than this is taken not to move."""


@dataclass
class TripNews:
    events: dict[str, list[Event]] = field(default_factory=dict)
    """By the part of the trip."""
    notes: list[str] = field(default_factory=list)
    """Why some of the statement cannot be applied."""
    difference: str | None = None
    """How the plan in force disagrees with the statement, if it does."""


def compare(
    statement: Statement,
    state: KnownState,
    threshold: int,
    authors: Collection[Author] = BY_TRIP_UPDATES,
    alert: str | None = None,
) -> TripNews:
    """The statement may take back what `authors` have withdrawn, and nobody else's."""
    return _StatementCheck(statement, state, threshold).news(authors, alert)


class _StatementCheck:
    def __init__(self, statement: Statement, state: KnownState, threshold: int) -> None:
        self.statement, self.state, self.threshold = statement, state, max(1, threshold)
        self.is_exact = not threshold
        self.calls, self.legs = statement.trip.calls, state.legs(statement.trip)
        self.runs = [
            not leg.withdrawn if said is None else said for said, leg in zip(statement.runs, self.legs, strict=True)
        ]
        self._behind = dict(self._ends_behind())
        self.late = self._lateness()
        self.notes: list[str] = []

    def news(self, authors: Collection[Author], alert: str | None) -> TripNews:
        self._keep_the_past()
        news, first, is_reinstated, is_delayed = TripNews(notes=self.notes), 0, False, False
        for part in self.statement.trip.parts:
            legs = range(first, first := first + len(part.stops) + 1)
            # An event that names a trip's first part may reach the later ones, so those then need their own.
            events = self._withdrawals(part, legs, authors, alert, is_reinstated)
            is_reinstated = is_reinstated or any(isinstance(event, Reinstate) for event in events)
            is_delayed = is_delayed or self._delay_has_moved(legs)
            if is_delayed and any(self.runs[leg] for leg in legs):
                late = [self.late[leg] if self.runs[leg] else None for leg in legs]
                events.append(delay_of(part, late, self.is_exact, self._waits_at(legs)))
            if events:
                news.events[part.id] = events
        if self.state.plan_is_current:
            news.difference = next(self._differences_from_the_plan(), None)
        if self._is_early():
            self.notes.append("is early, and the plan keeps to the timetable")
        return news

    def _lateness(self) -> list[tuple[int, int]]:
        """By leg. What is not told stays as reported, but is no later than what is told next."""
        late, most = [each for leg in self.legs for each in leg.late], None
        for end, said in reversed(list(enumerate(told := list(self._forecast())))):
            most = most if said is None else said
            if most is not None:
                late[end] = min(most, late[end]) if said is None else said
        for end, planned in self._behind.items():
            if self._timetabled(end) + late[end] >= self.state.now:
                late[end] = max(0, planned - self._timetabled(end))
        parts = [part for part, _ in self.statement.trip.legs]
        for end in range(1, len(late)):
            gap = self._timetabled(end) - self._timetabled(end - 1)
            # Whether a join waits for a late portion is for the recovery to choose.
            joins = told[end] is None and parts[end // 2] is not parts[(end - 1) // 2]
            if not joins and self.runs[end // 2] and self.runs[(end - 1) // 2] and late[end] + gap < late[end - 1]:
                # An arrival that comes before the last departure is wrong; a departure waits for its arrival.
                late[end] = late[end - 1] - (0 if end % 2 else gap)
        return list(zip(late[::2], late[1::2], strict=True))

    def _ends_behind(self) -> Iterator[tuple[int, int]]:
        """The ends of legs before the first stop with a forecast that the plan has passed, each with its time then.

        Producers drop the stops that are behind the train, so no lateness may put the train back before them.
        """
        for index, leg in enumerate(self.legs[: min(self.statement.named, default=0)]):
            for side, time in enumerate(leg.planned or ()):
                if time < self.state.now and (index + side) not in self.statement.named:
                    yield 2 * index + side, time

    def _waits_at(self, legs: range) -> int | None:
        """The first call of a part that the plan has the train beyond, though its own forecast there is still ahead."""
        for call in (call for call in self.statement.named if legs.start <= call <= legs.stop):
            leg, side = (call, 0) if call < legs.stop and self.runs[call] else (call - 1, 1)
            planned = self.legs[leg].planned if leg in legs and self.runs[leg] else None
            if planned and planned[side] < self.state.now <= self._timetabled(2 * leg + side) + self.late[leg][side]:
                return call - legs.start
        return None

    def _forecast(self) -> Iterator[int | None]:
        """By end. Feeds give each stop its own seconds, which would all be stored, and show as holds."""
        told, held = [*chain(*zip(self.statement.leaves_late, self.statement.arrives_late, strict=True))], None
        for said, following in pairwise([*told, None]):
            late = None if said is None else max(0, said)
            if late is None or held is None or following is None or abs(late - held) >= min(WAVER, self.threshold):
                held = late
            yield held

    def _timetabled(self, end: int) -> int:
        """The ends of the legs are counted through: 0 is the first departure, 1 the first arrival, and so on."""
        return self.calls[end // 2 + 1].arrival if end % 2 else self.calls[end // 2].departure

    def _is_past(self, leg: int) -> bool:
        return self.calls[leg].departure + self.late[leg][0] < self.state.now

    def _keep_the_past(self) -> None:
        runs, is_missed = self.runs, False
        for index, leg in enumerate(self.legs):
            is_missed = (
                leg.withdrawn
                and runs[index]
                and not leg.begun
                and (self._is_past(index) or (is_missed and self.calls[index].passes))
            )
            if is_missed:
                runs[index] = False
                self.notes.append("runs where it was withdrawn, and that time has passed")
            elif leg.begun and not leg.withdrawn and not runs[index]:
                # The train goes on to its next stop, or to where the trip is said to start.
                last = runs.index(True, index) if any(runs[index:]) else index + 1
                runs[index:last] = [True] * (last - index)
                self.notes.append(BEGUN)

    def _withdrawals(
        self, part: Trip, legs: range, authors: Collection[Author], alert: str | None, afresh: bool
    ) -> list[Event]:
        before = [not self.legs[leg].withdrawn for leg in legs]
        brings_back = any(self.runs[leg] and self.legs[leg].withdrawn for leg in legs)
        if brings_back and (reason := refusal(self.state.authors[part.id], authors)):
            self.notes.append(reason)
            self.runs[legs.start : legs.stop] = [self.runs[leg] and ran for leg, ran in zip(legs, before, strict=True)]
            brings_back = False
        events = cuts_to(part, self.runs[legs.start : legs.stop], alert)
        if brings_back:
            return [Reinstate(trips=[part.id]), *events]
        in_force = [] if afresh else cuts_to(part, before, alert)
        return [event for event in events if event not in in_force]

    def _told(self, legs: range) -> Iterator[tuple[int, int, int, bool]]:
        """Each leg's end that has a forecast: the leg, which end, the lateness, and whether the train stops running."""
        for leg in filter(self.runs.__getitem__, legs):
            for end, said in enumerate((self.statement.leaves_late[leg], self.statement.arrives_late[leg])):
                if said is not None and 2 * leg + end not in self._behind:
                    yield leg, end, self.late[leg][end], bool(end) and not any(self.runs[leg + 1 : legs.stop][:1])

    def _differs(self, leg: int, end: int, late: int, is_last: bool, other: int) -> bool:
        """Of the times that have passed, only a last arrival still matters: the train's next trip depends on it."""
        is_ahead = self._timetabled(2 * leg + end) + max(late, other) >= self.state.now
        return abs(late - other) >= self.threshold and (is_ahead or is_last)

    def _delay_has_moved(self, legs: range) -> bool:
        return any(self._differs(*told, self.legs[told[0]].late[told[1]]) for told in self._told(legs))

    def _differences_from_the_plan(self) -> Iterator[str]:
        for index, (said, leg) in enumerate(zip(self.statement.runs, self.legs, strict=True)):
            if said and leg.planned is None and not self._is_past(index):
                yield "runs where the plan has no train for it"
            elif said is False and leg.planned:
                yield BEGUN
        for index, end, late, is_last in self._told(range(len(self.legs))):
            if planned := self.legs[index].planned:
                in_plan = (planned.arrival if end else planned.departure) - self._timetabled(2 * index + end)
                if self._differs(index, end, late, is_last, in_plan):
                    yield "is held longer in the plan" if in_plan > late else "is later than the plan's train has run"

    def _is_early(self) -> bool:
        said = self.statement.leaves_late
        early = (leg for leg, late in enumerate(said) if late is not None and -late >= max(60, self.threshold))
        return any(self.runs[leg] and not self._is_past(leg) for leg in early)


def refusal(theirs: Collection[Author], ours: Collection[Author] = BY_TRIP_UPDATES) -> str | None:
    """Why what `theirs` have withdrawn cannot be brought back."""
    others = [author for author in theirs if author not in ours]
    if not theirs:
        return "is an added trip whose disruption was withdrawn"
    if any(not author.is_realtime for author in others):
        return "runs where the control room has withdrawn it; a reinstate event takes that back"
    return "runs where an alert has withdrawn it" if others else None
