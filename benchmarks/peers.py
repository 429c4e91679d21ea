"""Read a topic of JSON edges as other libraries would: python peers.py WAY ADDRESS TOPIC RECORDS

It prints the records a second, from the 20,000th on. It imports nothing of ours, so any environment can run it.
"""

import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from typing import Any

WARM = 20_000


def counter(records: int) -> Callable[[int], None]:
    """A function to call with the number of records that were read. It ends the process after the last."""
    read, started, warm = 0, 0.0, 0

    def count(more: int) -> None:
        nonlocal read, started, warm
        read += more
        if not warm and read >= WARM:
            started, warm = time.perf_counter(), read
        if read >= records:
            print((read - warm) / (time.perf_counter() - started), flush=True)
            os._exit(0)

    return count


def bare_loop(address: str, topic: str, count: Callable[[int], None]) -> None:
    """It does not even decode."""
    from confluent_kafka import Consumer, TopicPartition

    consumer = Consumer({"bootstrap.servers": address, "group.id": "bare", "fetch.queue.backoff.ms": 10})
    consumer.assign([TopicPartition(topic, 0, 0)])
    while True:
        count(len([message.value() for message in consumer.consume(1000, 0.1)]))


def quix(address: str, topic: str, count: Callable[[int], None], stateful: bool) -> None:
    """The stateful application keeps each source's degree."""
    from quixstreams import Application

    def add_degree(edge: Any, state: Any) -> None:
        state.set(str(edge["source"]), state.get(str(edge["source"]), 0) + 1)

    settings = {"auto_offset_reset": "earliest", "state_dir": tempfile.mkdtemp(dir="."), "loglevel": "ERROR"}
    application = Application(address, consumer_group=uuid.uuid4().hex, **settings)
    frame = application.dataframe(application.topic(topic))
    frame = frame.update(add_degree, stateful=True) if stateful else frame
    frame.update(lambda _: count(1))
    application.run()


if __name__ == "__main__":
    way, address, topic, records = sys.argv[1:]
    if way == "bare":
        bare_loop(address, topic, counter(int(records)))
    else:
        quix(address, topic, counter(int(records)), stateful=way == "stateful")
