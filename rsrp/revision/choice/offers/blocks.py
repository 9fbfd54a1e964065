"""Away from the disruption, trains keep their times and turns. A chain of such runs is one choice: a block."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise

from rsrp.revision.choice.offers.fleet import Composition, TrainMenu, without
from rsrp.revision.runs import End, RevisedTrip
from rsrp.revision.state.setting import Setting

Block = Sequence[RevisedTrip]


def blocks_of(setting: Setting, open_trips: Container[str], loose_ends: Container[End]) -> Iterator[Block]:
    def is_closed(run: RevisedTrip) -> bool:
        return not run.left and run.base.id not in open_trips

    def stays_linked(run: RevisedTrip | None) -> bool:
        following = run.next if run else None
        if not (run and following and is_closed(run) and is_closed(following)):
            return False
        is_one_train = bool(run.units) == bool(following.units)
        return run.end not in loose_ends and not following.riding and is_one_train

    for run in setting.present.runs:
        if is_closed(run) and not stays_linked(run.previous):
            block = [run]
            while stays_linked(block[-1]):
                block += block[-1].after
            yield block


def ways_to_run(
    setting: Setting, fleet: TrainMenu, block: Block, menu: Sequence[Composition]
) -> list[list[Composition]]:
    """The compositions of a block's runs, two ways for each one of the `menu` that it may begin with.

    Either the train stays as it is, or it becomes the planned one as soon as it can.
    """
    planned = [fleet.like(run.base.fixed or run.units or ()) for run in block]
    ways: dict[tuple[Composition, ...], None] = {}
    for first in menu:
        trains = [first]
        for (run, following), wanted in zip(pairwise(block), planned[1:], strict=True):
            may_shunt = setting.has_depot(run.trip.destination) and run.trip.shunt_side != "none"
            may_gain = following.trip.departure - setting.shunt(following.trip.origin) >= setting.now
            changes = _towards(trains[-1], wanted) if may_shunt and wanted and not fleet.is_coarse else ()
            fitting = (each for each in changes if may_gain or len(each) <= len(trains[-1]))
            trains.append(next((each for each in fitting if fleet.admits(following.trip, each)), trains[-1]))
        ways |= dict.fromkeys([tuple(trains), (first,) * len(block)])
    return [list(way) for way in ways if all(map(_may_run, [fleet] * len(way), block, way))]


def _may_run(fleet: TrainMenu, run: RevisedTrip, train: Composition) -> bool:
    fixed = run.base.fixed
    return fleet.admits(run.trip, train) and (fixed is None or run.starts_short or fleet.like(fixed) == train)


def _towards(train: Composition, wanted: Composition) -> Iterator[Composition]:
    """The next composition on the way to the `wanted` one. A train cannot both gain and lose units at one turn."""
    surplus, lacking = without(train, wanted), without(wanted, train)
    if not surplus or not lacking:
        yield wanted
    elif surplus != train:
        yield without(train, surplus)
    else:
        yield tuple(sorted([*train, lacking[0]]))
