"""The worker: it draws tickets from RQ's queues, and hands each to a forked process, which solves and publishes."""
