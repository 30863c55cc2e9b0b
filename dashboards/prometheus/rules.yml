# Alert rules for ebbwatch. Each has a runbook in docs/runbooks and a case in tests/dashboards.
groups:
  - name: ebbwatch-limits
    rules:
      # `instance` is dropped so that an entity that moves to another worker keeps its alert.
      # A breach counts for 30 s after it began even if it is cured, so one that falls between two
      # scrapes still pages. It then shows the figures at the crossing.
      - record: entity_limit:ebbwatch_breach_held:max
        expr: |
          max without (instance) (
            ebbwatch_limit_breached == 1
            or (time() - ebbwatch_limit_last_breach_timestamp_seconds < bool 30)
            or ebbwatch_limit_breached
          )
      - record: entity_limit:ebbwatch_breach_value:min
        expr: |
          min without (instance) (
            (ebbwatch_limit_value and ebbwatch_limit_breached == 1)
            or ebbwatch_limit_last_breach_value
          )
      - record: entity_limit:ebbwatch_breach_shortfall:max
        expr: |
          max without (instance) (
            (-ebbwatch_limit_headroom and ebbwatch_limit_breached == 1)
            or ebbwatch_limit_last_breach_shortfall
          )

      # Silence is not a cure: last_over_time keeps a breach firing through a worker's restart.
      - alert: EbbwatchMismatchBreach
        expr: |
          last_over_time(entity_limit:ebbwatch_breach_value:min{measure="mismatch", level="limit"}[15m])
          and last_over_time(entity_limit:ebbwatch_breach_held:max[15m]) == 1
        labels:
          severity: critical
        annotations:
          summary: A maturity mismatch limit is breached.
          description: >-
            {{ $labels.entity }}: the gap in bucket {{ $labels.bucket }} reached
            {{ printf "%.2f" $value }}% of outflows.
          threshold: &threshold >-
            {{ with printf "last_over_time(ebbwatch_limit_threshold{entity=%q, limit=%q}[15m])"
            $labels.entity $labels.limit | query }}{{ . | first | value }}%{{ end }}
          shortfall: &shortfall >-
            {{ $q := printf "last_over_time(entity_limit:ebbwatch_breach_shortfall:max{entity=%q, limit=%q}[15m])"
            $labels.entity $labels.limit }}
            {{- with query $q }}{{ $labels.currency }}
            {{ if and (eq $labels.currency "INR") (ge (. | first | value) 1e7) }}
            {{- printf "%s / 1e7" $q | query | first | value | printf "%.2f" }} crore
            {{- else }}{{ . | first | value | printf "%.2f" }}{{ end }}{{ end }}
          runbook: docs/runbooks/EbbwatchMismatchBreach.md

      - alert: EbbwatchLcrBreach
        expr: |
          last_over_time(entity_limit:ebbwatch_breach_value:min{measure="lcr", level="limit"}[15m])
          and last_over_time(entity_limit:ebbwatch_breach_held:max[15m]) == 1
        labels:
          severity: critical
        annotations:
          summary: The liquidity coverage ratio is below its minimum.
          description: '{{ $labels.entity }}: the LCR fell to {{ printf "%.2f" $value }}%.'
          threshold: *threshold
          shortfall: *shortfall
          runbook: docs/runbooks/EbbwatchLcrBreach.md

      - alert: EbbwatchLimitWarning
        expr: |
          last_over_time(entity_limit:ebbwatch_breach_value:min{level="warning"}[15m])
          and last_over_time(entity_limit:ebbwatch_breach_held:max[15m]) == 1
        labels:
          severity: warning
        annotations:
          summary: A liquidity measure has passed its warning level.
          description: >-
            {{ $labels.entity }}: {{ $labels.measure }}{{ with $labels.bucket }} in bucket {{ . }}{{ end }}
            reached {{ printf "%.2f" $value }}%.
          threshold: *threshold
          shortfall: *shortfall
          runbook: docs/runbooks/EbbwatchLimitWarning.md

  - name: ebbwatch-health
    rules:
      - alert: EbbwatchWorkerDown
        expr: up{job="ebbwatch"} == 0 or absent(up{job="ebbwatch"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A worker cannot be scraped, so a breach may go unseen.
          description: 'No metrics from {{ or $labels.instance "any worker" }} for a minute.'
          runbook: docs/runbooks/EbbwatchWorkerDown.md

      - alert: EbbwatchModelServerDown
        expr: ebbwatch_model_server_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Forecasts have fallen back to the filter. Limits are still judged.
          description: '{{ $labels.instance }} has had no answer from the model server for five minutes.'
          runbook: docs/runbooks/EbbwatchModelServerDown.md

      - alert: EbbwatchWatchdog
        expr: vector(1)
        labels:
          severity: none
        annotations:
          summary: Always firing, to show that alerts get through.
          description: If this stops arriving, Prometheus or Alertmanager is down and no breach will page.
          runbook: docs/runbooks/EbbwatchWatchdog.md
