"""The railway between the stations, as the legs of all trips show it: what a train passes, and where one may run."""

from shared.rules.track_graph.empty_runs import EmptyRunFinder, leaving_at
from shared.rules.track_graph.graph import Segment, TrackGraph, graph_of
from shared.rules.track_graph.passing import Doubt, Pair

__all__ = ["Doubt", "EmptyRunFinder", "Pair", "Segment", "TrackGraph", "graph_of", "leaving_at"]
