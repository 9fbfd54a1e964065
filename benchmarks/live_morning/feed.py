"""A synthetic GTFS-Realtime feed that follows the trains of the newest plan, with their own delays and noise."""

import json
import random
from collections.abc import Iterator
from typing import Any

from benchmarks.live_morning.desks import DayVersion
from rsrp.reporting.pieces import DayPieces
from services.formats.realtime.message import day_start

LATE_SHARE = 0.08
"""This share of the trips falls behind on its way, whatever the plan says."""
OWN_DELAY = (120, 540)
"""The least and the most seconds by which such a trip is late."""
NOISE = 45
"""The standard deviation of each forecast, in seconds. It is drawn anew for every message."""


class NoisyFeed:
    def __init__(self, seed: int) -> None:
        self.seed, self.random = seed, random.Random(f"feed {seed}")
        self._version: DayVersion | None = None

    def message(self, version: DayVersion, now: int) -> bytes:
        """For each train under way, the delay at its next call. A train that the plan holds is reported late too."""
        if version is not self._version:
            self._version, self._pieces = version, DayPieces(*version)
        scenario = version.scenario
        header = {"gtfs_realtime_version": "2.0", "timestamp": day_start(scenario, "") + now}
        entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(self._updates(now))]
        return json.dumps({"header": header, "entity": entities}).encode()

    def _updates(self, now: int) -> Iterator[dict[str, Any]]:
        for piece in self._pieces.by_id.values():
            if piece.units and not piece.booked.optional and piece.trip.departure < now < piece.trip.arrival:
                made, call = next(pair for pair in piece.calls_made() if pair[0].arrival > now)
                late = max(made.arrival - call.arrival, self._own_delay(piece.booked.id))
                arrival = {"delay": max(0, round(late + self.random.gauss(0, NOISE)))}
                stop = {"stop_id": call.station, "arrival": arrival}
                yield {"trip": {"trip_id": piece.booked.id}, "stop_time_update": [stop]}

    def _own_delay(self, trip: str) -> int:
        chance = random.Random(f"{self.seed} {trip}")
        return chance.randint(*OWN_DELAY) if chance.random() < LATE_SHARE else 0
