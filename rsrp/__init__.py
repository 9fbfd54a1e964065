"""Rolling stock rescheduling: revise a scenario after a disruption, and route its units."""

from rsrp.options import Options, Progress
from rsrp.routing.solve import solve

__all__ = ["Options", "Progress", "solve"]
