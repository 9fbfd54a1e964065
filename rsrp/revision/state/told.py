"""What people were told and what they refused, as a recovery must respect it."""

from collections.abc import Sequence

from shared.orders import Order
from shared.plan import Plan
from shared.scenario import Scenario


class Told:
    def __init__(
        self, scenario: Scenario | None = None, plan: Plan | None = None, orders: Sequence[Order] = (), now: int = 0
    ) -> None:
        self.orders = [order for order in orders if order.state != "open"]
        refused = (order for order in self.orders if order.state == "refused" and order.last_moment >= now)
        self.upset = {name.partition("@")[0] for order in refused for name in (order.trip, order.next) if name}
        """The trips that must be chosen anew, because the plan in force needs an order that is refused."""
