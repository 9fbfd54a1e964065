"""Read a model's answer as runs and the links between them."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field

from rsrp.flows.flow import Shortage
from rsrp.revision.choice.model.columns import GoesOn, RunsBlock, RunsEmpty, RunsSection, StaysAboard, WaitsOutside
from rsrp.revision.choice.model.couplings import Couples
from rsrp.revision.choice.model.model import Model
from rsrp.revision.choice.model.stations import Leaves, Queue, Stranded, Waits
from rsrp.revision.choice.offers.courses import TrainCourse, TripSection
from rsrp.revision.choice.offers.empty_runs import CONVOY
from rsrp.revision.choice.offers.fleet import Composition
from rsrp.revision.choice.offers.pieces import piece_of
from rsrp.revision.choice.offers.turns import flips
from rsrp.revision.runs import End, RevisedTrip, again_with_links, couple
from rsrp.revision.state.setting import Setting
from shared.lp import Floats
from shared.rules.track_graph import leaving_at

USED = 1e-4
SLIGHT = 0.2
"""A trip without a train is offered to the routing only if its delay costs at most this share of losing it.

The routing does not see what a delay costs.
"""


@dataclass
class Choices:
    runs: list[RevisedTrip]
    """The runs of the whole day, past ones included."""
    trains: dict[RevisedTrip, Composition] = field(default_factory=dict)
    """The composition of each run ahead that is meant to run. The routing may yet find a train for the others."""
    sent_back: list[tuple[str, str]] = field(default_factory=list)
    """Units that were fetched in vain, each with its depot."""
    breaches: list[Shortage | Stranded] = field(default_factory=list)
    waits_outside: bool = False
    """A train waits outside a full station, which is no open choice but a last resort."""
    is_outline: bool = False
    """The choices were made for whole trains only, since there was no time to choose their compositions."""
    cost: float = 0.0
    """The whole cost, as the model sees it."""
    bound: float | None = None
    """A lower bound on the whole cost, if the model held all the choices that are open."""
    caps: list[str] = field(default_factory=list)


def as_in_force(setting: Setting) -> Choices:
    return Choices(again_with_links(setting.in_force))


def empty_run_of(empty: TripSection, taken: Container[str]) -> RevisedTrip:
    """A chosen empty run. Its base has the unhindered times, so that slow running is not counted again later."""
    base = leaving_at(empty.course.trip, empty.departure)
    while base.id in taken:
        base = base.replace(id=base.id + "+")
    run = RevisedTrip.whole(base)
    if empty.arrival != base.arrival:
        run.trip = piece_of(empty.course, 0, empty.times).trip.replace(id=base.id)
    return run


def _is_single(section: TripSection) -> bool:
    """Does the section start within a single track? A train that is held there blocks the track until it leaves."""
    course, first = section.course, section.first
    return bool(course.setting.restrictions.single_tracks_through(*course.stations[first - 1 : first + 2]))


class ChoiceReader:
    def __init__(self, model: Model, values: Floats) -> None:
        self.model, self.setting, self.turns = model, model.setting, model.turns
        self.choices = Choices([])
        self.used = defaultdict[type, list](list)  # type: ignore[type-arg]
        for column in (values > USED).nonzero()[0]:
            meaning = model.flow.meanings[column]
            if isinstance(meaning, RunsEmpty):
                counts = range(round(values[column]), 0, -meaning.coupled)
                self.used[RunsEmpty] += [
                    meaning._replace(train=meaning.train * min(n, meaning.coupled)) for n in counts
                ]
            else:
                self.used[type(meaning)].append(meaning)
        self.by_start: dict[End, RevisedTrip] = {}
        self.by_end: dict[End, RevisedTrip] = {}

    def read(self) -> Choices:
        shortages = (each for each in self.used[Shortage] if each.station)
        self.choices.breaches = [*shortages, *self.used[Stranded]]
        self.choices.waits_outside = any(
            each.train not in self.turns.course(each.train.run.base.id).under_way for each in self.used[WaitsOutside]
        )
        pairs = list(self._pairs())
        # A train that waits for the rest of its own trip is held, not turned.
        held = {waits.end for waits, leaves in pairs if waits.end == leaves.start and waits.queue.may_gain}
        self._add_the_runs({each.end for each in self.used[GoesOn]}, held)
        self._add_the_empty_runs()
        self._link([pair for pair in pairs if pair[0].end in self.by_end and pair[1].start in self.by_start])
        self._board(pairs)
        return self.choices

    def _add(self, run: RevisedTrip, train: Composition | None = None, name: str | None = None) -> None:
        self.choices.runs.append(run)
        if train and not run.left:
            self.choices.trains[run] = train
        self.by_start[(name, 0) if name else run.start] = self.by_end[(name, 1) if name else run.end] = run

    def _add_the_runs(self, goes_on: set[End], held: set[End]) -> None:
        open_trips = self.model.candidates.trips
        sections = defaultdict[str, list[RunsSection]](list)
        for each in sorted(self.used[RunsSection], key=lambda each: each.section.first):
            sections[each.section.course.trip.id].append(each)
        trains = {run: train for each in self.used[RunsBlock] for run, train in zip(*each, strict=True)}
        on_the_way = {train.run for trip in open_trips.values() for train in trip.course.under_way}
        for old in self.setting.in_force:
            is_closed = old.base.id not in open_trips
            if (old.left and old not in on_the_way) or old in trains or (is_closed and self._is_worth_keeping(old)):
                self._add(old.again(), trains.get(old))
        for name, trip in open_trips.items():
            self._add_the_pieces(trip.course, sections[name], goes_on, held)

    def _add_the_empty_runs(self) -> None:
        taken = {*self.setting.bases, *(run.id for run in self.choices.runs), *self.setting.effects.trips}
        count = defaultdict[TripSection, int](int)
        for each in self.used[RunsEmpty]:
            section = each.convoy[min(count[each.convoy[0]], len(each.convoy) - 1)]
            count[each.convoy[0]] += not each.name
            self._add(run := empty_run_of(section, taken), each.train, each.name)
            taken.add(run.id)
            self.model.candidates.ways.chosen[run] = section
        if any(number >= CONVOY for number in count.values()):
            self.choices.caps.append(f"no more than {CONVOY} empty trains leave a depot for another in one convoy")

    def _is_worth_keeping(self, run: RevisedTrip) -> bool:
        """A run without a train stays if the routing may yet find it one."""
        trip = run.trip
        between_depots = self.setting.has_depot(trip.origin) and self.setting.has_depot(trip.destination)
        return run.base.id in self.setting.timetable or bool(run.units and between_depots)

    def _add_the_pieces(
        self, course: TrainCourse, used: Sequence[RunsSection], goes_on: set[End], held: set[End]
    ) -> None:
        waiting = {each.train.run: each.train for each in self.used[WaitsOutside]}
        trains = (waiting.get(train.run, train) for train in course.under_way)
        pieces = [(course.at[t.run.first], list(t.times), self.model.fleet.of(t.run.riding), t.run) for t in trains]
        for section, train in used:
            end = course.end(section.first)
            so_far = next((piece for piece in pieces if piece[0] + len(piece[1]) - 1 == section.first), None)
            if so_far and (end in goes_on or (end in held and so_far[2] == train and not _is_single(section))):
                so_far[1][-1:] = [(so_far[1][-1][0], section.departure), *section.times[1:]]
            else:
                pieces.append((section.first, list(section.times), train, None))
        for first, times, train, old in pieces:
            self._add(self._after_the_plan(course, piece_of(course, first, times), old), train)
        if not pieces and all(course.may_run) and course.earliest[0][1] >= self.setting.now:
            whole = course.section(0, course.last, course.earliest[0][1])
            if isinstance(whole, TripSection):
                run = self._after_the_plan(course, piece_of(course, 0, whole.times), None)
                delay = course.lateness(0, whole.times) / 60 * self.setting.scenario.costs.per_delay_minute
                if self._is_worth_keeping(run) and delay <= SLIGHT * sum(course.losses):
                    self._add(run)

    def _after_the_plan(self, course: TrainCourse, run: RevisedTrip, under_way: RevisedTrip | None) -> RevisedTrip:
        """Tie a piece to those of the plan in force, which give it its planned units."""
        ahead = [old for old in course.runs if not old.left or old is under_way]
        run.was_start = next((old for old in ahead if old.first == run.first), None)
        run.was_end = next((old for old in ahead if old.last == run.last), None)
        if under_way:
            run.trip = run.trip.replace(id=under_way.id)
            run.units, run.left, run.riding = under_way.units, True, under_way.riding
        else:
            overlapping = (old for old in ahead if old.first < run.last and run.first < old.last and not old.left)
            run.units = getattr(run.was_start or next(overlapping, None), "units", None)
        old = run.was_start
        if (
            old
            and old is run.was_end
            and course.times_of(old) == course.times_of(run)
            and old.trip.demand == run.trip.demand
        ):
            run.trip = old.trip
        return run

    def _pairs(self) -> Iterator[tuple[Waits, Leaves]]:
        """Which train takes which trip. Every pairing costs the same, so known turns and lines come first.

        At a plain station the train that has waited longest leaves first, which is what the rows for rule 10 assume.
        """
        steps = [*self.used[Waits], *self.used[Leaves], *(step for each in self.used[Couples] for step in each.steps)]
        queues = defaultdict[Queue, list[Waits | Leaves]](list)
        for step in (*steps, *(each.coupled_to for each in self.used[StaysAboard] if each.coupled_to)):
            queues[step.queue].append(step)
        planned = {(run.end, each.start) for run in self.setting.present.runs for each in run.after}
        for queue, members in queues.items():
            waiting = sorted((step for step in members if isinstance(step, Waits)), key=lambda step: step.time)
            leaving = sorted((step for step in members if isinstance(step, Leaves)), key=lambda step: step.time)
            options = [(waits, leaves) for leaves in leaving for waits in waiting if waits.time <= leaves.time]
            if not (isinstance(queue.name, str) and self.setting.line.is_plain(queue.name)):
                options.sort(key=lambda pair: ((pair[0].end, pair[1].start) not in planned, self._unlikeness(*pair)))
            for waits, leaves in options:
                if waits in waiting and leaves in leaving:
                    rest = [each for each in waiting if each != waits], [each for each in leaving if each != leaves]
                    if all(one.time <= other.time for one, other in zip(*rest, strict=True)):
                        waiting, leaving = rest
                        yield waits, leaves

    def _unlikeness(self, waits: Waits, leaves: Leaves) -> int:
        if leaves.start in self.turns.onward.get(waits.end, ()):
            return 0
        one, other = (self.setting.bases.get(name) for name in (waits.end[0], leaves.start[0]))
        return 1 if one and other and one.line == other.line else 2

    def _link(self, pairs: Sequence[tuple[Waits, Leaves]]) -> None:
        partner: dict[Waits | Leaves, RevisedTrip] = {waits: self.by_start[leaves.start] for waits, leaves in pairs}
        partner |= {leaves: self.by_end[waits.end] for waits, leaves in pairs}
        coupled = set()
        for meeting, steps in self.used[Couples]:
            if all(step in partner for step in steps):
                coupled.update(steps)
                portions = [partner[step] for step in steps]
                if len(meeting.leaving) == 2:
                    self._couple([self.by_end[meeting.arriving[0]]], portions, meeting.backwards)
                else:
                    self._couple(portions, [self.by_start[meeting.leaving[0]]], meeting.backwards)
        for waits, leaves in pairs:
            if coupled.isdisjoint((waits, leaves)):
                run, following = self.by_end[waits.end], self.by_start[leaves.start]
                run.lead_to(following, self._reverses(run, following))
        inner = {run for block, _ in self.used[RunsBlock] for run in block[:-1]}
        for old in self.setting.present.runs:
            self._keep_links(old, old in inner)

    def _keep_links(self, old: RevisedTrip, is_in_a_block: bool) -> None:
        """Keep a run's link from the plan in force if it is inside a block, is past, or joins two idle trips."""
        run, trains = self.by_end.get(old.end), self.choices.trains
        followers = [self.by_start[each.start] for each in old.after if each.start in self.by_start]
        if not (run and followers):
            return
        if gone := [each for each in followers if each.left and each.riding]:
            self._keep_the_past(run, old, gone)
        elif old.next and not (run.after or followers[0].before or followers[0].left):
            both_idle = not (run.left or run in trains or followers[0] in trains)
            if is_in_a_block or (both_idle and run.trip.arrival <= followers[0].trip.departure):
                run.lead_to(followers[0], old.reverses)

    def _keep_the_past(self, run: RevisedTrip, old: RevisedTrip, gone: list[RevisedTrip]) -> None:
        if len(old.after) == 1:
            arriving = [self.by_end[each.end] for each in old.after[0].before if each.riding]
            couple(arriving, gone, old.backwards)
            if old.next:
                run.reverses = old.reverses
        elif not old.waiting:
            couple([run], gone, old.backwards)
        elif run.next and gone[0].riding == gone[0].units:  # One portion has left, and the other has a trip.
            rest = run.next
            backwards = old.backwards - {rest.start} | (
                {rest.start} if run.reverses != (old.end in old.backwards) else set()
            )
            couple([run], [gone[0] if each.left else rest for each in old.after], frozenset(backwards))
        else:
            run.riding = old.waiting

    def _couple(self, arriving: list[RevisedTrip], leaving: list[RevisedTrip], timetabled: frozenset[End]) -> None:
        """The trunk is read as in the timetable, and each portion so that it keeps its direction of travel."""
        if len(arriving) == 1:
            trunk = arriving[0].end
            flipped = {run.start for run in leaving if self._reverses(arriving[0], run)}
            backwards = (trunk in timetabled) != (flips(arriving[0].trip) != flips(arriving[0].base))
            portions = {run.start for run in leaving}
        else:
            trunk = leaving[0].start
            flipped = {run.end for run in arriving if self._reverses(run, leaving[0])}
            backwards, portions = trunk in timetabled, {run.end for run in arriving}
        couple(arriving, leaving, frozenset({trunk, *(portions - flipped)} if backwards else flipped))

    def _reverses(self, run: RevisedTrip, following: RevisedTrip) -> bool:
        known = self.turns.onward.get(run.end, {}).get(following.start)
        return (known.reverses if known else self.setting.graph.reverses(run.trip, following.trip)) != flips(run.trip)

    def _board(self, pairs: Sequence[tuple[Waits, Leaves]]) -> None:
        """Units that were fetched stay with their trip or take another. The rest go back."""
        staying = {each.run for each in self.used[StaysAboard]}
        moved = {waits.end[0]: leaves.start for waits, leaves in pairs if waits.end[1] < 0}
        for old in (old for old in self.setting.present.runs if old.riding and not old.left):
            station, retired = old.trip.origin, self.model.fleet.retired
            if kept := self.by_start.get(old.start):
                kept.riding = []
            if not self.setting.has_depot(station):
                if (start := moved.get(old.id, old.start)) not in self.by_start:
                    self._add(old.again())
                self.by_start[start].riding = old.riding
                continue
            riding = [unit for unit in old.riding if unit not in retired] if old in staying else []
            if kept:
                kept.riding = riding
            self.choices.sent_back += [(unit, station) for unit in reversed(old.riding) if unit not in riding]
