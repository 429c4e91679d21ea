"""Prometheus metrics. No node or graph ever becomes a label: there may be millions of them."""

import time
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ..run.job import Job
from ..run.outbox import heading_of
from ..run.status import PHASES, Status
from .published import Published


class RunMetrics(Collector):
    """Sizes are summed over the graphs."""

    def __init__(self, job: Job, status: Status, published: Published) -> None:
        self._job, self._status, self._published = job, status, published

    def collect(self) -> Iterator[Metric]:
        status, now = self._status, time.time()
        yield CounterMetricFamily("thi_edges_read", "Edges taken in.", status.edges)
        yield CounterMetricFamily("thi_edges_late", "Edges rejected for being late.", status.late)
        yield CounterMetricFamily(
            "thi_edges_rejected", "Edges and records rejected, late ones included.", status.rejected
        )
        yield CounterMetricFamily("thi_checkpoints", "Checkpoints published.", status.checkpoints)
        headings = [heading_of(view.event.line) for view in list(self._published.views.values())]
        gauges = {
            "event_time_lag_seconds": (
                "How far the furthest edge is behind the clock.",
                status.event_seconds and now - status.event_seconds,
            ),
            "offset_lag": ("Kafka offsets not yet read.", status.offset_lag),
            "window_edges": ("Edges that the last checkpoint covers.", sum(heading.edges for heading in headings)),
            "window_nodes": ("Nodes in the last checkpoint.", sum(heading.nodes for heading in headings)),
            "state_bytes": ("The size of the state last saved.", status.state_bytes),
            "state_age_seconds": ("The time since state was saved.", status.saved_at and now - status.saved_at),
        }
        for name, (meaning, value) in gauges.items():
            yield GaugeMetricFamily(f"thi_{name}", meaning, value)
        sizes = GaugeMetricFamily("thi_pseudocore_size", "Nodes in each watched pseudocore.", labels=["order", "k"])
        for (order, k), i in {pair: i for i, pair in enumerate(self._job.stream.watch)}.items():
            sizes.add_metric([str(order), str(k)], sum(heading.pseudocores[i].size for heading in headings))
        yield sizes
        phases, current = (
            GaugeMetricFamily("thi_status", "1 for what the process is doing.", labels=["status"]),
            status.phase,
        )
        for phase in PHASES:
            phases.add_metric([phase], phase == current)
        yield phases
