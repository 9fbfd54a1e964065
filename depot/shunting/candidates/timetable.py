"""What the timetabled trains take of a station, whatever is shunted."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable

from depot.shunting.candidates.occupation import Headways, Load, SwitchRun, TrackWait, place
from depot.shunting.station.records import ShuntStation, StationTrain, in_seconds
from depot.shunting.station.routes import LayoutNetwork
from shared.clock import clock
from shared.rules.trains import TOLERANCE


class StationTimetable:
    """Each `*_conflict` method says what stands in the way of a claim, or None."""

    def __init__(self, station: ShuntStation, network: LayoutNetwork) -> None:
        self._station = station
        self.headways = Headways(station.layout.norms)
        self.runs: list[SwitchRun] = []
        self.waits: dict[str, list[tuple[TrackWait, str]]] = defaultdict(list)
        self.loads: dict[str, list[tuple[Load, str]]] = defaultdict(list)
        for train in station.timetable:
            self._add_runs(train, network)
            self._add_stop(train)
        self.runs.sort(key=lambda run: run.time)
        self._times = [run.time for run in self.runs]
        self._reach = self.headways.longest + max((run.extra_headway for run in self.runs), default=0)
        self._known: dict[TrackWait | Load, str | None] = {}

    def run_conflict(self, run: SwitchRun) -> str | None:
        near = slice(
            bisect_left(self._times, run.time - self._reach), bisect_right(self._times, run.time + self._reach)
        )
        for other in self.runs[near]:
            if self.headways.conflict(run, other):
                verb = "arrives" if other.arrives else "leaves"
                return f"its route is taken by train {other.train}, which {verb} at {clock(other.time)}"
        return None

    def wait_conflict(self, wait: TrackWait) -> str | None:
        if wait not in self._known:
            self._known[wait] = next(
                (
                    f"it and train {train} ({clock(other.start)}) block each other at platform {wait.track}"
                    for other, train in self.waits[wait.track]
                    if wait.crosses(other)
                ),
                None,
            )
        return self._known[wait]

    def load_conflict(self, load: Load) -> str | None:
        if load not in self._known:
            room = self._station.section[load.track].length_m - load.metres + TOLERANCE
            causes = (
                f"train {train} needs {load.track} at {clock(max(other.start, 0))}"
                for other, train in self.loads[load.track]
                if other.start <= load.end and load.start <= other.end and other.metres > room
            )
            self._known[load] = f"{load.track} is too short" if room < 0 else next(causes, None)
        return self._known[load]

    def closure_conflict(self, tracks: Iterable[str], start: int, end: int) -> str | None:
        for track in tracks:
            for closed in self._station.section[track].closed:
                if closed.start <= end and start < closed.until and closed.start < closed.until:
                    return f"{track} is closed from {clock(closed.start)} until {clock(closed.until)}"
        return None

    def _add_runs(self, train: StationTrain, network: LayoutNetwork) -> None:
        driving = in_seconds(self._station.layout.norms.driving)
        for arrives, name, time, side, line in (
            (True, train.id, train.arrival, train.enters_at, train.from_line),
            (False, train.departure_id, train.departure, train.leaves_at, train.to_line),
        ):
            if time is not None and side is not None:
                path = network.train_path(train.platform, side, line)
                self.runs.append(
                    SwitchRun(time, arrives, path.claims, train.platform, name, in_seconds(train.extra_headway))
                )
                start = time - driving if arrives else time
                for track in path.passed:
                    load = Load(start, start + driving, track, self._station.section[track].length_m)
                    self.loads[track].append((load, name))

    def _add_stop(self, train: StationTrain) -> None:
        """The part of a train that continues holds its platform from arrival to departure."""
        if train.arrival is None or train.departure is None:
            return
        assert train.enters_at and train.leaves_at
        kept = [position for position in range(len(train.units)) if position not in train.brought]
        came = place(train.enters_at, train.arrival, min(kept, default=0))
        goes = place(train.leaves_at, -train.departure, len(train.attaches) if train.shunt_side == "a" else 0)
        self.waits[train.platform].append(
            (TrackWait(train.arrival, train.departure, train.platform, came, goes), train.id)
        )
        metres = self._station.length_of([train.units[position] for position in kept])
        metres = metres or train.length_m or self._station.section[train.platform].length_m
        self.loads[train.platform].append((Load(train.arrival, train.departure, train.platform, metres), train.id))
