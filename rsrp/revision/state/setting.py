"""What every step of a revision needs to know."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from rsrp.revision.events.effects import Effects
from rsrp.revision.events.restrictions import Restrictions
from rsrp.revision.runs import RevisedTrip
from rsrp.revision.state.present import Present
from rsrp.revision.state.told import Told
from shared.railway import Coupling, Trip
from shared.rules.track_graph import TrackGraph
from shared.rules.trains import Way
from shared.scenario import Scenario

ShuntOrders = dict[tuple[str, str, Way], list[str]]
"""By timetabled trip, station and way: the types, front first, that a train gives to a depot or takes from it."""


@dataclass(frozen=True)
class Setting:
    scenario: Scenario
    """The one that the plan in force solves, with the track closures and the prices that now hold."""
    now: int
    timetable: dict[str, Trip]
    couplings: list[Coupling]
    """Those of the timetable."""
    graph: TrackGraph
    effects: Effects
    restrictions: Restrictions
    present: Present
    in_force: list[RevisedTrip]
    """Every run of the day so far, and those that the plan in force intends."""
    orders: ShuntOrders | None
    """Those of the plan in force, after `now`. None in a first plan, where nobody has been told anything."""
    told: Told = field(default_factory=Told)
    """The orders that people were given or have refused."""

    @cached_property
    def pieces(self) -> dict[str, list[RevisedTrip]]:
        """The runs in force of each timetabled trip and empty run, in the order of their places."""
        found = defaultdict[str, list[RevisedTrip]](list)
        for run in sorted(self.in_force, key=lambda run: run.first):
            found[run.base.id].append(run)
        return dict(found)

    @cached_property
    def bases(self) -> dict[str, Trip]:
        """The timetable, and the empty runs of earlier recoveries as first timed."""
        return self.timetable | {run.base.id: run.base for run in self.in_force}

    @property
    def is_first_plan(self) -> bool:
        """Then only empty runs are open to choice: the trips keep their times and their turns."""
        return self.orders is None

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
        return self.scenario.depot[station].shunt_seconds if self.has_depot(station) else 0
