"""Rolling stock rescheduling: revise a scenario after a disruption, and route its units."""

from rsrp.deciding import solve
from rsrp.options import Options, Progress

__all__ = ["Options", "Progress", "solve"]
