"""The edges: files, configuration, Kafka clients and Prometheus."""
