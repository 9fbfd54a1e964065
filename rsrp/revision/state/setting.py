"""What every step of a revision needs to know."""

from collections import defaultdict
from collections.abc import Container
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

from rsrp.revision.events.effects import Effects
from rsrp.revision.events.restrictions import Restrictions
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.present import Present
from rsrp.revision.state.told import Told
from shared.railway import Coupling, Trip
from shared.rules.line import RunningLine
from shared.rules.track_graph import TrackGraph
from shared.rules.trains import Way
from shared.scenario import Scenario

ShuntOrders = dict[tuple[str, str, Way], list[str]]
"""By timetabled trip, station and way: the types, front first, that a train gives to a depot or takes from it."""


@dataclass(frozen=True)
class Setting:
    scenario: Scenario
    """The scenario that the plan in force solves, with the track closures and the prices that now hold."""
    now: int
    timetable: dict[str, Trip]
    couplings: list[Coupling]
    """The couplings of the timetable."""
    graph: TrackGraph
    line: RunningLine
    effects: Effects
    restrictions: Restrictions
    present: Present
    in_force: list[RevisedTrip]
    """Every run of the day so far, and those that the plan in force intends."""
    orders: ShuntOrders | None
    """The depot moves of the plan in force after `now`. None in a first plan, where nobody has been told anything."""
    told: Told = field(default_factory=Told)
    """The orders that people were given or have refused."""
    outside: list[RevisedTrip] = field(default_factory=list)
    """In a setting that is narrowed to a part of the day, the runs in force that are not in the part."""
    narrowed_from: "Setting | None" = None

    @property
    def day(self) -> "Setting":
        """The setting of the whole day, which is this one unless it is narrowed to a part."""
        return self.narrowed_from or self

    def narrowed(self, part: Container[RevisedTrip]) -> "Setting":
        """A setting whose `in_force`, `present.runs` and `orders` hold only these runs. All else stays whole."""
        present = copy(self.present)
        present.runs = [run for run in present.runs if run in part]
        ends = {(run.base.id, run.trip.origin, Way.OUT) for run in present.runs}
        ends |= {(run.base.id, run.trip.destination, Way.IN) for run in present.runs}
        return replace(
            self,
            present=present,
            in_force=[run for run in self.in_force if run in part],
            orders=self.orders and {end: types for end, types in self.orders.items() if end in ends},
            outside=[run for run in self.in_force if run not in part],
            narrowed_from=self,
        )

    @cached_property
    def pieces(self) -> dict[str, list[RevisedTrip]]:
        """The runs in force of each timetabled trip and empty run, in the order of their places."""
        if self.narrowed_from:
            return self.narrowed_from.pieces
        found = defaultdict[str, list[RevisedTrip]](list)
        for run in sorted(self.in_force, key=lambda run: run.first):
            found[run.base.id].append(run)
        return dict(found)

    @cached_property
    def bases(self) -> dict[str, Trip]:
        """The timetable, and the empty runs of earlier recoveries as first timed."""
        if self.narrowed_from:
            return self.narrowed_from.bases
        return self.timetable | {run.base.id: run.base for run in self.in_force}

    @property
    def is_first_plan(self) -> bool:
        """In a first plan only empty runs are open to choice: the trips keep their times and their turns."""
        return self.orders is None

    @cached_property
    def notice_ends(self) -> int:
        """The first moment at which something may start that the plan in force does not have."""
        return self.now + (0 if self.is_first_plan else round(60 * self.scenario.notice_minutes))

    def has_depot(self, station: str) -> bool:
        return station in self.scenario.depot

    def can_turn(self, station: str) -> bool:
        return station not in self.scenario.station or self.scenario.station[station].can_turn is not False

    def platforms(self, station: str) -> int | None:
        return self.scenario.station[station].platforms if station in self.scenario.station else None

    def turn(self, station: str) -> int:
        return self.scenario.turn_seconds(station)

    def shunt(self, station: str) -> int:
        """The seconds between platform and track."""
        return self._shunt_seconds.get(station, 0)

    @cached_property
    def _shunt_seconds(self) -> dict[str, int]:
        return {depot.station: depot.shunt_seconds for depot in self.scenario.depots}
