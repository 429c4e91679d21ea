"""POST each record that has alerts, or in which a watched pseudocore changed: in order, and at least once.

The `sink` puts records into a `queue` on disk, so a receiver that is away holds up nothing else. The `sender` takes
them from there to the `receiver`, in one of the `formats`.
"""

from .queue import read_queued
from .receiver import Receiver
from .sink import WebhookSink

__all__ = ["Receiver", "WebhookSink", "read_queued"]
