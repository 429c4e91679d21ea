"""Read the checkpoints that have been published to Kafka: python examples/read_changes.py HOST:PORT PREFIX.changes"""

import json
import sys

from kafka import KafkaConsumer

address, topic = sys.argv[1:]
consumer = KafkaConsumer(
    topic,
    bootstrap_servers=address,
    isolation_level="read_committed",
    auto_offset_reset="earliest",
    consumer_timeout_ms=3000,
)
for message in consumer:
    record = json.loads(message.value)
    print(f"#{record['sequence']}: {len(record['changes'])} nodes changed")
consumer.close()
