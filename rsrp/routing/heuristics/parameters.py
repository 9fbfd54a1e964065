"""The numbers that decide when the heuristics run.

Work is counted in simplex iterations, and other work as the iterations that take as long: about 5,000 a second.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    turn: int = 2500
    """The budget of work for one turn of a heuristic."""
    head_start: int = 12_000
    """The work for which the LP has a region to itself, since its first dive often closes the gap."""
    short_head_start: int = 1500
    """The head start in a region where that dive is unlikely to succeed."""
    opening_turns: int = 4
    """The most turns that one heuristic gets before the first LP, and again after the time limit."""

    full_success: float = 0.05
    """A turn that closes this share of the gap, or more, adds 1 to its search's weight. A smaller gain adds less."""
    half_life: int = 5000
    """The work of its own after which a search has lost half of the weight that it earned."""
    first_weight: float = 0.2
    """The weight of a search that has earned nothing yet. It fades too, but slowly, so no search is ever dropped."""

    large_arcs: int = 40_000
    """A region with this many arcs gets a bound and a plan before its first LP, which would take a second or more."""
    many_limits: float = 0.4
    """A smaller region gets a plan first if this share of its units have limits, since their routes price slowly."""
    tiny_trips: int = 40
    """The tree solves a region with fewer trips sooner than a heuristic could improve its plan."""
    far_off: float = 0.2
    """A plan is far off while it costs more than the bound by this share."""
    fractional: float = 0.12
    """The LP is slow to become whole if it splits the trains at more than this share of the connections."""


PARAMETERS = Parameters()
