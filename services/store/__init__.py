"""Days, jobs and plans on Redis. Every change to a day is one transaction, which also queues the work it calls for."""
