"""The RQ worker: it draws a ticket, and forks a process that solves the lane's jobs and publishes the plan."""
