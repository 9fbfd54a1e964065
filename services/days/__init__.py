"""Day after day: the GTFS feed that the service begins its days from, and the days that are running now."""
