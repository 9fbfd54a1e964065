"""GTFS-Realtime: a message becomes a disruption, and a plan becomes feeds. docs/realtime.md is the reference."""

from services.formats.realtime.alerting import service_alerts
from services.formats.realtime.message import is_trip_updates
from services.formats.realtime.reading.entities import THRESHOLD_MINUTES, Reading, read_disruption
from services.formats.realtime.report import Report
from services.formats.realtime.writing import trip_updates

__all__ = [
    "THRESHOLD_MINUTES",
    "Reading",
    "Report",
    "is_trip_updates",
    "read_disruption",
    "service_alerts",
    "trip_updates",
]
