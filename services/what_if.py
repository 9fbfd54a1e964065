"""A what-if: a disruption, other prices, or both, solved without publishing."""

from collections.abc import Iterator

from pydantic import Field

from shared.clock import Clock
from shared.disruption import Disruption, Event
from shared.errors import Flaw
from shared.railway import Costs
from shared.record import Amount, Id, Record, absent


class WhatIf(Record):
    """Any disruption is also a what-if."""

    id: Id | None = absent()
    now: Clock | None = absent()
    """By default, that of the newest plan."""
    events: list[Event] = Field(default_factory=list)
    costs: dict[str, Amount] = Field(default_factory=dict, exclude_if=lambda costs: not costs)
    """Prices to use in place of the scenario's; those not named stay."""

    def flaws(self) -> Iterator[Flaw]:
        for name in self.costs:
            if name not in Costs.model_fields:
                yield Flaw(f"costs.{name}", f"unknown price; there are {', '.join(Costs.model_fields)}")
        yield from self.disruption.flaws()

    @property
    def disruption(self) -> Disruption:
        return Disruption(id=self.id, now=self.now or 0, events=self.events)
