# Every worker. One that is listed and does not answer pages as EbbwatchWorkerDown.
- targets: ["127.0.0.1:9464"]
