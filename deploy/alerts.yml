# For a scrape job named `rerail`. `promtool test rules tests/deploy/alerts_test.yml` tests them.
groups:
  - name: rerail
    rules:
      - alert: RerailApiDown
        expr: up{job="rerail"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The API does not answer, or refuses the scraper: /readyz says whether its keys file can be read."
      - alert: RerailStoreDown
        expr: rerail_store_up == 0 unless (rerail_store_memory_full == 1 or rerail_store_disk_full == 1)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Redis is away or takes no writes, and the API answers 503."
      - alert: RerailNoSpareReplica
        expr: rerail_store_spare_replicas < 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "If one more Redis server is lost, no change can be acknowledged; start the one that is missing."
      - alert: RerailStoreAtMaxmemory
        expr: rerail_store_memory_full == 1
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "Redis is at its maxmemory and takes no disruptions; raise maxmemory, or export and delete old days."
      - alert: RerailStoreNearMaxmemory
        expr: rerail_store_memory_ratio > 0.8 unless rerail_store_memory_full == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Redis uses {{ $value | humanizePercentage }} of its maxmemory."
      - alert: RerailStoreDiskFull
        expr: rerail_store_disk_full == 1
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "The store's disk is full and it takes no disruptions; make room, and it resumes by itself."
      - alert: RerailNoWorkers
        expr: rerail_workers == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No worker is alive, so disruptions wait."
      - alert: RerailJobsWait
        expr: rerail_oldest_queued_seconds > 120
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A job has waited for over two minutes; add workers."
      - alert: RerailJobFailed
        expr: increase(rerail_jobs_total{status="failed"}[10m]) > 0
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "A job failed, and its disruption is not applied; see /v1/jobs?status=failed."
      - alert: RerailSolvesAreLost
        expr: increase(rerail_failed_attempts_total[15m]) > 2
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "Solves crash or hang; check the workers' memory and logs."
      - alert: RerailPlanNeedsAttention
        # By the time of publishing, and not by what earlier scrapes saw, so that a gap in them cannot revive old days.
        expr: rerail_plan_needs_attention == 1 and time() - rerail_plan_published_timestamp_seconds < 3600
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "The newest plan of {{ $labels.day }} needs attention."
      - alert: RerailWideGaps
        expr: increase(rerail_gap_sum[30m]) / increase(rerail_gap_count[30m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Plans are on average not proven within 5% of the best; raise the time limit."
      - alert: RerailFeedRunsOut
        expr: rerail_feed_days_left <= 7 unless rerail_feed_ran_out == 1
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "The GTFS feed runs out in {{ $value }} days; PUT a newer one to /v1/feed."
      - alert: RerailFeedRanOut
        expr: rerail_feed_ran_out == 1
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "The GTFS feed has run out, so no further day begins; PUT a newer one to /v1/feed."
      - alert: RerailDayNotBegun
        expr: rerail_feed_failing == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A service day has not begun, or not from where the units are; /v1/feed says why."
