"""Plans with their scenarios: each is kept as its difference from an earlier one, and put together when read."""
