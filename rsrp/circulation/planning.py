"""`plan_circulation`: a plan with slack if the fleet allows one, and otherwise the tightest that the rules allow."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from rsrp.circulation.journey import Journey
from rsrp.circulation.links import TrainLinks
from rsrp.circulation.model import FlowModel, FlowStep, StepKind
from rsrp.circulation.paths import FreePaths
from rsrp.circulation.problem import LONGEST_TURN, FlowAttempt, Supply
from rsrp.circulation.solving import UnitFlow, after_working, solve_flow
from rsrp.circulation.stock import DepotStock, StockMove
from rsrp.circulation.timing import RunTiming, allowances, running_line
from rsrp.circulation.turns import TURNING, linked, regular_turns
from rsrp.flows.grid import Composition

SECONDS = 30
"""Seconds of processor time for each search that only improves on a flow already found."""
PATH_ROUNDS = 6
"""The most times that the flow is solved in order to find every empty run a free path."""
MANY_TRAINS, VERY_MANY_TRAINS = 300, 2_000
QUICK_TURN = 20 * 60
"""With many trains, a line's regular turns that leave less than this to spare are made before the rest is chosen."""


@dataclass(frozen=True)
class PlannedCirculation:
    links: TrainLinks
    stock: DepotStock
    compositions: dict[Journey, Composition]
    """Each trip's composition, with the fewest units that will do. Empty runs are not listed."""
    cancelled: list[list[Journey]]
    """The trains for which no unit was found."""
    small_depots: list[str]
    small_stations: list[str]
    """The stations that have too few platforms."""
    without_a_path: list[Journey]
    """The empty runs that no trip can do without, and for which the line has no room."""


class PathedFlow(NamedTuple):
    flow: UnitFlow
    links: TrainLinks
    moves: list[FlowStep]
    without_a_path: list[Journey]

    @property
    def faults(self) -> tuple[int, int, int]:
        """The places that hold too many, the trips without a unit, and the empty runs without a free path."""
        return *self.flow.shortfall, len(self.without_a_path)


def plan_circulation(stated: TrainLinks, supply: Supply) -> PlannedCirculation:
    pathed = pathed_flow(stated, supply, FlowAttempt())
    if _outruns_a_unit(pathed.links, supply):
        pathed = pathed_flow(stated, supply, FlowAttempt(prefers_depots=True))
    flow, links, moves, without_a_path = pathed
    lacking = flow.lacking_room(after_working(SECONDS)) if any(flow.shortfall) else ([], [])
    starts = flow.starts
    if any(journey.demand for journey in links.journeys):
        seated = _flow(FlowModel(links, supply, FlowAttempt(tight=True, for_seats=True)))
        if seated.shortfall <= flow.shortfall:
            starts, moves = seated.starts, seated.steps
    stock = DepotStock(starts, _stock_moves(moves, supply))
    return PlannedCirculation(links, stock, flow.compositions, flow.cancelled, *lacking, without_a_path)


def pathed_flow(stated: TrainLinks, supply: Supply, attempt: FlowAttempt) -> PathedFlow:
    """The best flow, with its empty runs on free paths. Where one has none in time, it is allowed longer next round."""
    paths = cache(lambda: FreePaths(running_line(stated, supply), others=supply.other_trains))
    found: list[PathedFlow] = []
    deadline = after_working(SECONDS)
    while len(found) < PATH_ROUNDS:
        flow = best_flow(stated, supply, attempt)
        links, moves, runs = linked(flow)
        late = list(RunTiming(links, moves, runs, supply).on_free_paths(paths().copy())) if runs else []
        found.append(PathedFlow(flow, links, moves, [run for _, run in late]))
        if not late or deadline.passed or flow.shortfall > found[0].flow.shortfall:
            break
        attempt = replace(attempt, slower=allowances(attempt.slower, late, stated, supply, paths()))
    return min(found, key=lambda each: each.faults)


def best_flow(stated: TrainLinks, supply: Supply, attempt: FlowAttempt) -> UnitFlow:
    """A flow with slack. If that leaves trips without a unit, a tight one is tried, then one without quick turns."""
    trains = sum(not stated.after[journey] for journey in stated.journeys)
    quick = _with_quick_turns(stated, supply) if trains > MANY_TRAINS and not attempt.prefers_depots else stated
    best = _flow(_model(quick, supply, attempt))
    for links in (quick, stated) if trains > VERY_MANY_TRAINS else (stated,):
        if any(best.shortfall):
            model = _model(links, supply, replace(attempt, tight=True))
            if (tight := solve_flow(model, after_working(SECONDS), needed=False)) and tight.shortfall < best.shortfall:
                best = tight
    return best


def _with_quick_turns(stated: TrainLinks, supply: Supply) -> TrainLinks:
    links = stated.copy()
    dividing = {trip.line for joint in stated.couplings() for trip in (*joint.arriving, *joint.leaving)}
    for one, other in regular_turns(stated, supply, QUICK_TURN):
        if other.origin not in supply.platforms and other.line not in dividing:
            links.link(one, other, TURNING)
    return links


def _model(links: TrainLinks, supply: Supply, attempt: FlowAttempt) -> FlowModel:
    return FlowModel(links, supply, attempt, list(regular_turns(links, supply, LONGEST_TURN)))


def _flow(model: FlowModel) -> UnitFlow:
    if not (flow := solve_flow(model, after_working(SECONDS))):
        raise RuntimeError("no flow was found, though cancelling every train is one")
    return flow


def _outruns_a_unit(links: TrainLinks, supply: Supply) -> bool:
    """A unit with few km left is of use only if trains go into the depots, where another can take over."""
    least = min((unit.km_left for unit in supply.fleet.units if unit.km_left is not None), default=None)
    return least is not None and any(sum(trip.km for trip in train) > least for train in links.trains())


def _stock_moves(steps: list[FlowStep], supply: Supply) -> list[StockMove]:
    moves = []
    for kind, trip, composition, station, *_ in steps:
        shunt, leaves = supply.depots[station].shunt_seconds, kind is StepKind.FROM_DEPOT
        time = trip.departure - shunt if leaves else trip.arrival + shunt
        moves += [StockMove(time, leaves, trip.id, station, each) for each in composition]
    return sorted(moves)
