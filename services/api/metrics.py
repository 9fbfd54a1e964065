"""Prometheus metrics, read from the store at each scrape."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from services.days import dates
from services.resources import utc_now
from services.settings import Settings
from services.store import counters, layout, reading, replication, trouble
from services.store.connection import Store
from services.store.housekeeping import live_workers, store_time

HISTOGRAMS = {
    "wait_seconds": "From posting a job to its first attempt.",
    "solve_seconds": "From taking jobs to having their plan.",
    "gap": "The share by which a plan's cost may lie above the best possible.",
}


def exposition(store: Store, answers: Counter[int], settings: Settings) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Scrape(store, answers, settings))
    return generate_latest(registry)


@dataclass(eq=False)
class _Scrape(Collector):
    store: Store
    answers: Counter[int]
    settings: Settings

    def collect(self) -> Iterator[Metric]:
        stored, failure = [], None
        try:
            stored = [*self._queue(), *self._work(), *self._days(), *self._memory(), *self._replicas(), *self._feed()]
            trouble.probe(self.store, trouble.PLAN_BYTES)
            replication.require(self.store, self.settings.replicas_needed)
        except RedisError as error:
            failure = error
        shortage = trouble.shortage_behind(failure, self.settings.redis_url is None) if failure else None
        yield GaugeMetricFamily("rerail_store_up", "Whether the store answers and takes writes.", failure is None)
        yield GaugeMetricFamily("rerail_store_memory_full", "1 if it is at its maxmemory.", shortage == "memory")
        yield GaugeMetricFamily("rerail_store_disk_full", "1 if its disk takes no writes.", shortage == "disk")
        yield from stored
        answers = CounterMetricFamily("rerail_http_responses", "Answers of this API process.", labels=["status"])
        for status, count in sorted(self.answers.items()):
            answers.add_metric([str(status)], count)
        yield answers

    def _memory(self) -> Iterator[Metric]:
        if (share := trouble.memory_used(self.store)) is not None:
            yield GaugeMetricFamily("rerail_store_memory_ratio", "The share of its maxmemory that is used.", share)

    def _feed(self) -> Iterator[Metric]:
        feed = dates.status(self.store, store_time(self.store))
        if feed.days_left is not None:
            yield GaugeMetricFamily("rerail_feed_days_left", "Until the GTFS feed's last date.", feed.days_left)
            yield GaugeMetricFamily("rerail_feed_ran_out", "1 if it has no next day.", feed.state == "ran_out")
            yield GaugeMetricFamily("rerail_feed_failing", "1 if a day did not begin right.", feed.state == "failing")

    def _replicas(self) -> Iterator[Metric]:
        if needed := self.settings.replicas_needed:
            spare = replication.online(self.store) - needed
            yield GaugeMetricFamily("rerail_store_spare_replicas", "Replicas beyond those that a change needs.", spare)

    def _queue(self) -> Iterator[Metric]:
        queued, running = layout.jobs_with("queued"), layout.jobs_with("running")
        first = reading.stored_jobs(self.store, reading.texts(self.store.zrange(queued, 0, 99)))
        oldest = [job for job in first if not job.solved_on]  # An overtaken preview has not waited since its posting.
        age = (utc_now() - oldest[0].created_at).total_seconds() if oldest else 0
        yield GaugeMetricFamily("rerail_queue_depth", "Jobs that wait.", self.store.zcard(queued))
        yield GaugeMetricFamily("rerail_running_jobs", "Jobs that are being solved.", self.store.zcard(running))
        yield GaugeMetricFamily("rerail_oldest_queued_seconds", "The age of the oldest job that waits.", age)
        yield GaugeMetricFamily("rerail_workers", "Workers that give signs of life.", live_workers(self.store))

    def _work(self) -> Iterator[Metric]:
        counts = counters.read(self.store)
        jobs = CounterMetricFamily("rerail_jobs", "Jobs that have ended.", labels=["status"])
        for status in ("succeeded", "superseded", "failed", "cancelled"):
            jobs.add_metric([status], counts.get(f"jobs:{status}", 0))
        yield jobs
        failures = counts.get("failed_attempts", 0)
        yield CounterMetricFamily("rerail_failed_attempts", "Solves that crashed, hung or lost their worker.", failures)
        yield CounterMetricFamily("rerail_cuts", "Cuts made for depots that could not park.", counts.get("cuts", 0))
        for name, meaning in HISTOGRAMS.items():
            buckets, total = counters.buckets(counts, name), counts.get(f"{name}:sum", 0)
            yield HistogramMetricFamily(f"rerail_{name}", meaning, buckets=buckets, sum_value=total)

    def _days(self) -> Iterator[Metric]:
        version = GaugeMetricFamily("rerail_plan_version", "The newest version.", labels=["day"])
        troubled = GaugeMetricFamily("rerail_plan_needs_attention", "1 if the newest plan does.", labels=["day"])
        published = GaugeMetricFamily("rerail_plan_published_timestamp_seconds", "Of the newest.", labels=["day"])
        for day in reading.days(self.store):
            if day.newest:
                version.add_metric([day.day], day.newest.version)
                troubled.add_metric([day.day], day.newest.status == "needs_attention")
                published.add_metric([day.day], day.newest.published_at.timestamp())
        yield from (version, troubled, published)
