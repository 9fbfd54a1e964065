"""The sweep: a plan that needs no LP, for a region that has none or whose plan may cancel trips for nothing."""

from rsrp.routing.heuristics.protocol import Phase, Workbench


class Sweeping:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.loop = bench, bench.loop
        self._has_done_its_best = False
        """Another sweep under the Lagrangian's prices would gain nothing."""
        self._rescues = 0

    def suits(self) -> bool:
        """A sweep sees a unit's limits too late, so it gives way once rerouting has a plan to work on."""
        bench = self.bench
        if bench.phase is Phase.RESCUE:
            return bool(bench.suggested) or not (self.loop.best or self._rescues)
        if self.loop.best and self.loop.limited and bench.is_rerouted:
            return False
        return bench.needs_a_new_plan and not (bench.phase is Phase.OPENING and self._has_done_its_best)

    def run(self, budget: int) -> None:
        """One sweep through the day, whatever the budget."""
        bench = self.bench
        if bench.suggested:
            bench.constructor.follow(bench.suggested)
            bench.suggested = {}
        else:
            self._rescues += bench.phase is Phase.RESCUE
            self._has_done_its_best = bench.constructor.attempt(*bench.guide)
