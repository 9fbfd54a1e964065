"""One module for each group of routes; each has a `router`, which the app finds by itself."""
