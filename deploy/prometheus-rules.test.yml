# promtool test rules prometheus-rules.test.yml
rule_files: [prometheus-rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="tailwatch", instance="a"}', values: 1x9 stale}
    alert_rule_test:
      - {alertname: TailwatchNotScraped, eval_time: 9m, exp_alerts: []}
      - alertname: TailwatchNotScraped
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Prometheus knows no Tailwatch worker, so no other rule of this file can fire.

  - interval: 1m
    input_series:
      - {series: 'up{job="tailwatch", instance="a"}', values: 1 0x20}
      - {series: 'up{job="tailwatch", instance="b"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: TailwatchDown, eval_time: 9m, exp_alerts: []}
      - alertname: TailwatchDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: critical}
            exp_annotations:
              summary: No worker of tailwatch answers, so nothing is scored and no alert is sent.

  - interval: 1m
    input_series:
      - {series: 'up{job="tailwatch", instance="a"}', values: 1 0x20}
      - {series: 'up{job="tailwatch", instance="b"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: TailwatchWorkerDown, eval_time: 3m, exp_alerts: []}
      - alertname: TailwatchWorkerDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: tailwatch, instance: a, severity: warning}
            exp_annotations:
              summary: The worker a does not answer; the others take its partitions.
      - {alertname: TailwatchWorkerDown, eval_time: 18m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="tailwatch", instance="a"}', values: 0 0 100 100 200 200 300}
    alert_rule_test:
      - {alertname: TailwatchRestarting, eval_time: 5m, exp_alerts: []}
      - alertname: TailwatchRestarting
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: tailwatch, instance: a, severity: critical}
            exp_annotations:
              summary: The worker a keeps restarting; its log says why.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_check_up{job="tailwatch", instance="a", check="locks"}', values: 1 0 1 0x5}
      - {series: 'tailwatch_check_up{job="tailwatch", instance="b", check="locks"}', values: 1x9}
    alert_rule_test:
      - {alertname: TailwatchCheckFailing, eval_time: 4m, exp_alerts: []}
      - alertname: TailwatchCheckFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: tailwatch, check: locks, severity: critical}
            exp_annotations:
              summary: The health check locks fails.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_consumer_lag{job="tailwatch", instance="a", partition="0"}', values: 9x9 0 50x20}
    alert_rule_test:
      - {alertname: TailwatchLagging, eval_time: 20m, exp_alerts: []}
      - alertname: TailwatchLagging
        eval_time: 27m
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: warning}
            exp_annotations:
              summary: Events have waited in Kafka at every scrape for 15 minutes.

  - interval: 1h
    input_series:
      - {series: 'tailwatch_last_event_timestamp_seconds{job="tailwatch", instance="a"}', values: 7200x5 stale}
      - {series: 'process_start_time_seconds{job="tailwatch", instance="a"}', values: 0x5 21600x120}
    alert_rule_test:
      - {alertname: TailwatchNoEvents, eval_time: 97h, exp_alerts: []}
      - alertname: TailwatchNoEvents
        eval_time: 99h
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: warning}
            exp_annotations:
              summary: No event was stored for four days.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_input_losses_total{job="tailwatch", instance="a"}', values: 1x70 2x70}
      - {series: 'process_start_time_seconds{job="tailwatch", instance="a"}', values: 0x141}
    alert_rule_test:
      - alertname: TailwatchInputLost
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: critical}
            exp_annotations:
              summary: Kafka destroyed events. The view rejected_events names the offsets; send those days again.
      - {alertname: TailwatchInputLost, eval_time: 65m, exp_alerts: []}
      - alertname: TailwatchInputLost
        eval_time: 72m
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: critical}
            exp_annotations:
              summary: Kafka destroyed events. The view rejected_events names the offsets; send those days again.
      - {alertname: TailwatchInputLost, eval_time: 140m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'tailwatch_rejected_events{job="tailwatch", instance="a"}', values: 7x9 8x70}
    alert_rule_test:
      - {alertname: TailwatchInputRejected, eval_time: 9m, exp_alerts: []}
      - alertname: TailwatchInputRejected
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: tailwatch, severity: warning}
            exp_annotations:
              summary: Input was rejected in the last hour. The view rejected_events says why.
      - {alertname: TailwatchInputRejected, eval_time: 75m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'tailwatch_sinks{job="tailwatch", instance="a"}', values: 0x9}
      - {series: 'tailwatch_sinks{job="tailwatch", instance="b"}', values: 2x9}
    alert_rule_test:
      - {alertname: TailwatchNoSinks, eval_time: 1m, exp_alerts: []}
      - alertname: TailwatchNoSinks
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: tailwatch, instance: a, severity: warning}
            exp_annotations:
              summary: The worker a has no sinks, and sends alerts only to the topic.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_sink_up{job="tailwatch", instance="a", sink="desk"}', values: 0x4 1 0x15}
    alert_rule_test:
      - {alertname: TailwatchSinkDown, eval_time: 12m, exp_alerts: []}
      - alertname: TailwatchSinkDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: tailwatch, sink: desk, severity: critical}
            exp_annotations:
              summary: The sink desk fails or is disabled; see `tailwatch sinks deliveries`.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_outbox_depth{job="tailwatch", instance="a", sink="desk"}', values: 3x9 0 1x40}
    alert_rule_test:
      - {alertname: TailwatchDeliveriesWaiting, eval_time: 35m, exp_alerts: []}
      - alertname: TailwatchDeliveriesWaiting
        eval_time: 42m
        exp_alerts:
          - exp_labels: {job: tailwatch, sink: desk, severity: warning}
            exp_annotations:
              summary: Alerts have waited for the sink desk for 30 minutes.

  - interval: 1m
    input_series:
      - {series: 'tailwatch_failed_deliveries{job="tailwatch", instance="a", sink="desk"}', values: 0 2x90 0}
    alert_rule_test:
      - {alertname: TailwatchDeliveriesFailed, eval_time: 0m, exp_alerts: []}
      - alertname: TailwatchDeliveriesFailed
        eval_time: 90m
        exp_alerts:
          - exp_labels: {job: tailwatch, sink: desk, severity: critical}
            exp_annotations:
              summary: Alerts never reached the sink desk; `tailwatch sinks retry` sends them.
      - {alertname: TailwatchDeliveriesFailed, eval_time: 92m, exp_alerts: []}
