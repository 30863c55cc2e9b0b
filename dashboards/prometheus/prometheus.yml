# Prometheus for ebbwatch. List every worker under `targets`.
global:
  # The sum of these two is the longest that a breach waits here. Keep it well under the 30 s
  # for which rules.yml holds a cured breach.
  scrape_interval: 2s
  evaluation_interval: 2s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: ebbwatch
    static_configs:
      - targets: ["127.0.0.1:9464"]
