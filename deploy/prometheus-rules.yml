# Alerts about the workers themselves. Those about risk go to the sinks.
# Each installation is one Prometheus job, whose name starts with "tailwatch".
groups:
  - name: tailwatch
    rules:
      - alert: TailwatchNotScraped
        expr: absent(up{job=~"tailwatch.*"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows no Tailwatch worker, so no other rule of this file can fire.

      - alert: TailwatchDown
        expr: max by (job) (up{job=~"tailwatch.*"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker of {{ $labels.job }} answers, so nothing is scored and no alert is sent.

      - alert: TailwatchWorkerDown
        expr: up{job=~"tailwatch.*"} == 0 and on (job) max by (job) (up) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The worker {{ $labels.instance }} does not answer; the others take its partitions.

      # A worker that cannot recover exits, so a lasting fault may never show for long in any other metric.
      - alert: TailwatchRestarting
        expr: changes(process_start_time_seconds{job=~"tailwatch.*"}[30m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: The worker {{ $labels.instance }} keeps restarting; its log says why.

      - alert: TailwatchCheckFailing
        expr: min by (job, check) (tailwatch_check_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The health check {{ $labels.check }} fails.

      - alert: TailwatchLagging
        expr: sum by (job) (tailwatch_consumer_lag) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Events have waited in Kafka at every scrape for 15 minutes.

      - alert: TailwatchNoEvents
        # Four days let a long weekend pass.
        expr: >-
          time() - (max by (job) (max_over_time(tailwatch_last_event_timestamp_seconds[7d]))
          or min by (job) (process_start_time_seconds{job=~"tailwatch.*"})) > 4 * 86400
        labels: {severity: warning}
        annotations:
          summary: No event was stored for four days.

      # A loss is often found at a start, before the first scrape, so a counter that begins above 0 counts too.
      - alert: TailwatchInputLost
        expr: >-
          sum by (job) (increase(tailwatch_input_losses_total[1h]) > 0
          or (tailwatch_input_losses_total > 0 and on (job, instance) time() - process_start_time_seconds < 3600))
        labels: {severity: critical}
        annotations:
          summary: Kafka destroyed events. The view rejected_events names the offsets; send those days again.

      - alert: TailwatchInputRejected
        expr: max by (job) (delta(tailwatch_rejected_events[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: Input was rejected in the last hour. The view rejected_events says why.

      - alert: TailwatchNoSinks
        expr: tailwatch_sinks == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The worker {{ $labels.instance }} has no sinks, and sends alerts only to the topic.

      - alert: TailwatchSinkDown
        expr: min by (job, sink) (tailwatch_sink_up) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The sink {{ $labels.sink }} fails or is disabled; see `tailwatch sinks deliveries`.

      - alert: TailwatchDeliveriesWaiting
        expr: max by (job, sink) (tailwatch_outbox_depth) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Alerts have waited for the sink {{ $labels.sink }} for 30 minutes.

      - alert: TailwatchDeliveriesFailed
        expr: max by (job, sink) (tailwatch_failed_deliveries) > 0
        labels: {severity: critical}
        annotations:
          summary: Alerts never reached the sink {{ $labels.sink }}; `tailwatch sinks retry` sends them.
