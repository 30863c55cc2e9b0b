apiVersion: 1
providers:
  - name: ebbwatch
    type: file
    folder: ebbwatch
    folderUid: ebbwatch
    allowUiUpdates: false
    options:
      path: /var/lib/grafana/dashboards/ebbwatch
