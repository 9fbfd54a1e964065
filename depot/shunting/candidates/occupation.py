"""What a move or a train takes of the station, and when two such claims conflict (den Hartog 2010, section 6).

Times are seconds. Intervals include both ends, so at one instant entering comes before leaving.
"""

from typing import NamedTuple

from depot.shunting.station.records import in_seconds
from shared.layout import Norms, Side

NEVER_LEAVES = 1 << 40
"""The end of a stay that lasts beyond the plan."""
_FAR = 1 << 23
_RANKS = 1 << 16


def place(side: Side, time: int, rank: int) -> int:
    """A number that grows from side `a` to side `b` of a track, for a unit that enters by `side` at `time`.

    The later a unit enters, the nearer its side it stands; `rank` orders units that enter together. With the time
    negated, it is where a unit must stand to leave by `side` at that time.
    """
    return (_FAR + time) * _RANKS * (1 if side == "b" else -1) + rank


class SwitchRun(NamedTuple):
    """A train or a leg on its path, timed as an arrival or as a departure."""

    time: int
    arrives: bool
    claims: int
    platform: str | None = None
    train: str | None = None
    """None for a shunt move."""
    extra_headway: int = 0


class TrackWait(NamedTuple):
    """A unit or a train on a platform or track, with its `place` by the way it came and by the way it goes."""

    start: int
    end: int
    track: str
    came: int
    goes: int

    def crosses(self, other: "TrackWait") -> bool:
        """Does one of the two box the other in?"""
        together = self.track == other.track and self.start <= other.end and other.start <= self.end
        return together and (self.came - other.came) * (self.goes - other.goes) < 0


class Load(NamedTuple):
    """Metres taken on a track. Passing a track takes all of it."""

    start: int
    end: int
    track: str
    metres: float


class Gate(NamedTuple):
    """The use of one end of a track: for a while to reverse, or for an instant to enter or leave."""

    start: int
    end: int
    track: str
    side: Side
    reverses: bool

    def groups(self, other: "Gate") -> bool:
        if self.track != other.track or self.start > other.end or other.start > self.end:
            return False
        return (self.reverses and other.reverses) or (self.side == other.side and (self.reverses or other.reverses))


class Headways:
    """The least gaps between two runs."""

    def __init__(self, norms: Norms) -> None:
        driving = in_seconds(norms.driving)
        self._opposite = in_seconds(norms.arrival_after_opposite_departure)
        self._after = {
            (True, True): in_seconds(norms.arrival_after_arrival),
            (False, False): in_seconds(norms.departure_after_departure),
            (False, True): in_seconds(norms.arrival_after_departure),
            (True, False): in_seconds(norms.departure_after_arrival),
        }
        # Whatever the norms say, two shunt moves are never on the same switch at once.
        self._clear = {(True, True): driving, (False, False): driving, (False, True): 2 * driving, (True, False): 0}
        self.longest = max(self._opposite, 2 * driving, *self._after.values())
        self.between_own_moves = max(
            self._opposite - 2 * driving, *(gap - self._clear[kinds] for kinds, gap in self._after.items())
        )
        """The seconds that a unit must stand for its next move to keep the headways from its last one."""

    def barred(self, run: SwitchRun, arrives: bool) -> tuple[int, int]:
        """The first and last second at which a shunt move may not arrive, or else leave, by a switch of `run`."""
        before, after = (
            max(self._after[kinds], 0 if run.train else self._clear[kinds]) + run.extra_headway
            for kinds in ((arrives, run.arrives), (run.arrives, arrives))
        )
        first, last = run.time - before + 1, run.time + after - 1
        return (min(first, run.time), max(last, run.time)) if (before if arrives else after) else (first, last)

    def barred_at_platform(self, run: SwitchRun) -> tuple[int, int]:
        """The first and last second at which a shunt move may not leave the platform at which `run` arrives, or
        arrive at the one that `run` leaves, by whichever side."""
        gap = self._opposite + run.extra_headway
        return (run.time - gap + 1, run.time - 1) if run.arrives else (run.time + 1, run.time + gap - 1)

    def conflict(self, first: SwitchRun, second: SwitchRun) -> bool:
        if (first.time, not first.arrives) > (second.time, not second.arrives):
            first, second = second, first
        kinds = first.arrives, second.arrives
        if first.claims & second.claims:
            least = max(self._after[kinds], 0 if first.train or second.train else self._clear[kinds])
        elif kinds == (False, True) and first.platform is not None and first.platform == second.platform:
            least = self._opposite
        else:
            return False
        return second.time - first.time < least + max(first.extra_headway, second.extra_headway)
