"""`rerail serve`: the API, with the embedded store and the workers as its children."""
