"""One decoder for each format. Each serves files, pipes and Kafka alike."""
