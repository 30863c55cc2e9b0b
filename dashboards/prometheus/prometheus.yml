# Prometheus for ebbwatch. The addresses are in targets/, which is read again when it changes.
global:
  # The sum of these two is the longest that a breach waits here. Keep it well under the 30 s
  # for which rules.yml holds a cured breach.
  scrape_interval: 2s
  evaluation_interval: 2s
  # The bases of a page's links; rules.yml has the defaults.
  # Prometheus 2 reads the variables only with --enable-feature=expand-external-labels.
  external_labels:
    runbook_base: ${EBBWATCH_RUNBOOK_URL}
    grafana_base: ${EBBWATCH_GRAFANA_URL}

rule_files:
  - rules.yml

alerting:
  alert_relabel_configs:
    - action: labeldrop
      regex: runbook_base|grafana_base
  alertmanagers:
    - file_sd_configs:
        - files: [targets/alertmanagers.yml]

scrape_configs:
  - job_name: ebbwatch
    file_sd_configs:
      - files: [targets/workers.yml]
