# Series have a value a minute, from time 0; `_` is a scrape that was missed.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 30s

tests:
  - name: a healthy service raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="rerail"}', values: 1x60}
      - {series: rerail_store_up, values: 1x60}
      - {series: rerail_store_memory_full, values: 0x60}
      - {series: rerail_store_disk_full, values: 0x60}
      - {series: rerail_store_memory_ratio, values: 0.7x60}
      - {series: rerail_workers, values: 2x60}
      - {series: rerail_oldest_queued_seconds, values: 3x60}
      - {series: 'rerail_jobs_total{status="failed"}', values: 4x60}
      - {series: 'rerail_jobs_total{status="succeeded"}', values: 0+1x60}
      - {series: rerail_failed_attempts_total, values: 9x60}
      - {series: rerail_gap_sum, values: 0+0.001x60}
      - {series: rerail_gap_count, values: 0+1x60}
      - {series: 'rerail_plan_needs_attention{day="monday"}', values: 0x60}
      - {series: 'rerail_plan_published_timestamp_seconds{day="monday"}', values: 0+60x60}
    promql_expr_test:
      - {expr: "count_over_time(ALERTS[1h])", eval_time: 60m, exp_samples: []}

  - name: a plan needs attention for an hour, and a gap in scraping does not revive it
    interval: 1m
    input_series:
      - {series: 'rerail_plan_needs_attention{day="monday"}', values: 1x100 _x80 1x100}
      - {series: 'rerail_plan_version{day="monday"}', values: 3x100 _x80 3x100}
      - {series: 'rerail_plan_published_timestamp_seconds{day="monday"}', values: 0x100 _x80 0x100}
      - {series: 'rerail_plan_needs_attention{day="tuesday"}', values: 0x100 _x80 1x100}
      - {series: 'rerail_plan_version{day="tuesday"}', values: 1x100 _x80 2x100}
      - {series: 'rerail_plan_published_timestamp_seconds{day="tuesday"}', values: 0x100 _x80 10200x100}
    alert_rule_test:
      - eval_time: 59m
        alertname: RerailPlanNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning, day: monday}
            exp_annotations: {summary: "The newest plan of monday needs attention."}
      - {eval_time: 61m, alertname: RerailPlanNeedsAttention, exp_alerts: []}
      - eval_time: 185m
        alertname: RerailPlanNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning, day: tuesday}
            exp_annotations: {summary: "The newest plan of tuesday needs attention."}

  - name: each trouble of the store raises the one alert that names it
    interval: 1m
    input_series:
      - {series: rerail_store_up, values: 1x9 0x29}
      - {series: rerail_store_memory_ratio, values: 0.9x9 1x9 0.1x19}
      - {series: rerail_store_memory_full, values: 0x9 1x9 0x19}
      - {series: rerail_store_disk_full, values: 0x19 1x9 0x9}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples: [{labels: '{alertname="RerailStoreNearMaxmemory"}', value: 1}]
      - {expr: *firing, eval_time: 19m, exp_samples: [{labels: '{alertname="RerailStoreAtMaxmemory"}', value: 1}]}
      - {expr: *firing, eval_time: 29m, exp_samples: [{labels: '{alertname="RerailStoreDiskFull"}', value: 1}]}
      - {expr: *firing, eval_time: 39m, exp_samples: [{labels: '{alertname="RerailStoreDown"}', value: 1}]}
    alert_rule_test:
      - eval_time: 9m
        alertname: RerailStoreNearMaxmemory
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Redis uses 90% of its maxmemory."}

  - name: the other alerts fire
    interval: 1m
    input_series:
      - {series: 'up{job="rerail"}', values: 0x20}
      - {series: rerail_workers, values: 0x20}
      - {series: rerail_oldest_queued_seconds, values: 0+60x20}
      - {series: 'rerail_jobs_total{status="failed"}', values: 0x15 1x5}
      - {series: rerail_failed_attempts_total, values: 0+1x20}
      - {series: rerail_gap_sum, values: 0+0.1x20}
      - {series: rerail_gap_count, values: 0+1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RerailApiDown"}', value: 1}
          - {labels: '{alertname="RerailNoWorkers"}', value: 1}
          - {labels: '{alertname="RerailJobsWait"}', value: 1}
          - {labels: '{alertname="RerailJobFailed"}', value: 1}
          - {labels: '{alertname="RerailSolvesAreLost"}', value: 1}
          - {labels: '{alertname="RerailWideGaps"}', value: 1}

  - name: a feed first warns, and then runs out
    interval: 1m
    input_series:
      - {series: rerail_feed_days_left, values: 7x9 0x10}
      - {series: rerail_feed_ran_out, values: 0x9 1x10}
      - {series: rerail_feed_failing, values: 0x9 1x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="RerailFeedRunsOut"}', value: 1}
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RerailFeedRanOut"}', value: 1}
          - {labels: '{alertname="RerailDayNotBegun"}', value: 1}
