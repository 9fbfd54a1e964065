"""A what-if: a disruption, other prices, or both, solved without publishing."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from services.resources import Job, Resource
from shared.clock import Clock
from shared.disruption import Disruption, Event
from shared.errors import Flaw
from shared.figures import Figures, ServiceLost
from shared.plan import RecoveryFigures
from shared.railway import Costs, Minutes
from shared.record import Amount, Flag, Id, Record, absent, unless_given


class WhatIf(Record):
    """Any disruption is also a what-if."""

    id: Id | None = absent()
    name: Annotated[str, Field(min_length=1, max_length=80)] | None = absent()
    """With one it is a preview: listed, and solved again whenever a newer version overtakes it."""
    now: Clock | None = absent()
    """By default, that of the newest plan."""
    events: list[Event] = Field(default_factory=list)
    costs: dict[str, Amount] = Field(default_factory=dict, exclude_if=lambda costs: not costs)
    """Prices to use in place of the scenario's; those not named stay."""
    max_hold_minutes: Minutes | None = absent()
    """In place of the scenario's."""
    improve: Flag = unless_given(False)
    """Make any change to the rest of the day that lowers the whole cost, even where no news reaches."""

    def flaws(self) -> Iterator[Flaw]:
        for name in self.costs:
            if name not in Costs.model_fields:
                yield Flaw(f"costs.{name}", f"unknown price; there are {', '.join(Costs.model_fields)}")
        yield from self.disruption.flaws()

    @property
    def disruption(self) -> Disruption:
        return Disruption(id=self.id, now=self.now or 0, events=self.events)


class Preview(Resource):
    """A named what-if, with the figures of its last plan."""

    job: Job
    what_if: WhatIf
    current: bool
    """Its plan can be adopted as it is."""
    figures: Figures | None = None
    recovery: RecoveryFigures | None = None
    service_lost: ServiceLost | None = None
    changes: dict[str, int] = Field(default_factory=dict)
    takes_back: int = 0
    """How many sent or confirmed orders its plan would countermand."""
    overdue: int = 0
    """How many of its new orders are already too late."""


class Previews(Resource):
    version: int
    what_ifs: list[Preview]
    """Oldest first."""
