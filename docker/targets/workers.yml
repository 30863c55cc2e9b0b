# One name for each replica. A list, because DNS discovery would forget a dead worker and not page.
- targets: ["ebbwatch-worker-1:9464", "ebbwatch-worker-2:9464"]
