"""What a feed and a dispatcher ask of one small day, and what the service has acknowledged of it."""

import json
import random
import threading
from pathlib import Path
from typing import Any

from services.client import Client, ServiceError
from services.orders import MarkedOrder
from services.resources import Version

DAY = json.loads((Path(__file__).parents[2] / "examples" / "maintenance" / "day.json").read_bytes())
NOW = "05:00"
PATIENCE = 300
PAUSE_SECONDS = (0.1, 1.5)


class ControlRoom:
    """The client repeats each request until it is answered, so all that the service holds was acknowledged."""

    def __init__(self, url: str, day: str, seed: int) -> None:
        self.client, self.day, self._seed = Client(url, patience=PATIENCE), day, seed
        self.disruptions: list[str] = []
        self.restores: list[Version] = []
        self.marks: dict[str, MarkedOrder] = {}
        self.streamed: list[int] = []
        """The versions that the event stream has announced."""
        self.resets: list[int] = []
        """How many it had announced at each `reset`, which tells a reader to forget what it has heard."""
        self.client.wait(self.client.put_day(day, DAY).job_id)
        threading.Thread(target=self._follow, daemon=True).start()

    def feed(self, done: threading.Event) -> None:
        chance = random.Random(f"{self._seed} {self.day} feed")
        while not done.wait(chance.uniform(*PAUSE_SECONDS)):
            disruption = _disruption(chance)
            self.client.post_disruption(self.day, disruption)
            self.disruptions.append(disruption["id"])

    def dispatch(self, done: threading.Event) -> None:
        chance = random.Random(f"{self._seed} {self.day} dispatcher")
        while not done.wait(chance.uniform(*PAUSE_SECONDS)):
            chance.choices([self._mark, self._restore, self._preview], [6, 1, 1])[0](chance)

    def _mark(self, chance: random.Random) -> None:
        orders = [order.id for order in self.client.orders(self.day).orders if order.state != "confirmed"]
        if not orders:
            return
        chosen = chance.sample(orders, chance.randint(1, min(3, len(orders))))
        try:
            marked = self.client.mark(self.day, chosen, chance.choice(("sent", "confirmed")))
        except ServiceError as error:
            if error.problem.status != 404:  # Many versions have come since the list was read.
                raise
            return
        for order in marked:
            earlier = self.marks.get(order.id)
            self.marks[order.id] = order.replace(sent=earlier.sent) if earlier else order

    def _restore(self, chance: random.Random) -> None:
        self.restores.append(self.client.restore(self.day, chance.choice(self.client.versions(self.day)[-8:]).version))

    def _preview(self, chance: random.Random) -> None:
        disruption = _disruption(chance)
        job_id = self.client.what_if(self.day, disruption | {"name": "preview"}).job_id
        self.client.job(job_id, wait=1)
        self.client.adopt_or_solve(self.day, job_id)
        self.disruptions.append(disruption["id"])

    def _follow(self) -> None:
        try:
            for event in self.client.events(self.day, after="0-0"):
                if event.kind == "schedule":
                    self.streamed.append(event.data["version"])
                elif event.kind == "reset":
                    self.resets.append(len(self.streamed))
        except RuntimeError:  # The client was closed.
            return


def _disruption(chance: random.Random) -> dict[str, Any]:
    trip = chance.choice(DAY["trips"])["id"]
    events = [
        {"kind": "delay", "trip": trip, "minutes": chance.randrange(20)},
        {"kind": "cancel", "trips": [trip]},
        {"kind": "reinstate", "trips": [trip]},
    ]
    return {"id": f"{chance.getrandbits(48):012x}", "now": NOW, "events": chance.choices(events, [3, 1, 3])}
