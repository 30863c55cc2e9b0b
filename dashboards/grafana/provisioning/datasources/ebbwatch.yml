apiVersion: 1
datasources:
  - name: ebbwatch
    uid: ebbwatch-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    editable: false
    jsonData:
      timeInterval: 2s  # Prometheus's scrape_interval
