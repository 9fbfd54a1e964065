"""A GTFS feed becomes a scenario. docs/gtfs.md is the reference."""

from services.formats.gtfs.importing import GtfsImport, GtfsOptions, import_gtfs

__all__ = ["GtfsImport", "GtfsOptions", "import_gtfs"]
