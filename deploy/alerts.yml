groups:
  - name: rerail
    rules:
      - alert: RerailApiDown
        expr: up{job="rerail"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The API does not answer."
      - alert: RerailStoreDown
        expr: rerail_store_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The API cannot reach Redis, and answers 503."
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
        expr: rerail_plan_needs_attention == 1 and delta(rerail_plan_version[1h]) > 0 or rerail_plan_needs_attention == 1 unless rerail_plan_version offset 1h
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
