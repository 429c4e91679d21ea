"""The read-only HTTP service: API, health, metrics and dashboard. It needs the extra `service`."""
