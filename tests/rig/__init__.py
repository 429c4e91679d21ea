"""Real parts for the tests and the benchmarks: `thi` itself, Apache Kafka, and made-up logs."""
