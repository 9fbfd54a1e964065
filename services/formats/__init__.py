"""Readers and writers of outside formats: GTFS, GTFS-Realtime, CSV and xlsx."""
