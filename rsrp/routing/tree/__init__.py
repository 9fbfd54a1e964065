"""The exact search: a branch-and-price tree over the master problem of one region."""
