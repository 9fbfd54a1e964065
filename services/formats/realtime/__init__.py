"""A GTFS-Realtime TripUpdates message becomes a disruption. docs/gtfs.md is the reference."""

from services.formats.realtime.message import is_trip_updates
from services.formats.realtime.reading import THRESHOLD_MINUTES, Reading, Report, read_disruption

__all__ = ["THRESHOLD_MINUTES", "Reading", "Report", "is_trip_updates", "read_disruption"]
