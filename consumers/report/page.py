"""What the report says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

import numpy as np
from numpy.typing import NDArray

from thi_stream.checkpoint import Record
from thi_stream.errors import counted, quoted
from thi_stream.files import replacing
from thi_stream.over_time import ChangeLog, History, count_boundaries, log_of
from thi_stream.stores import Location

from ..node_attributes import NodeAttributes
from ..run.job import LEARNING, Job
from ..shown_times import shown_time
from .elements import add, add_table
from .options import options_used
from .strips import add_strip

MOST_ALERTS = 500
POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""The page may run nothing and load nothing."""


@dataclass(frozen=True)
class Report:
    """A finished replay. `alerting` holds those of its records that have alerts.

    `leaders` has the highest nodes with their means, for each graph that is to be shown.
    """

    source: str
    job: Job
    history: History
    leaders: Mapping[str | None, Sequence[tuple[int | str, float]]]
    alerting: Sequence[Record]
    attributes: NodeAttributes


def write_report(report: Report, path: Location) -> None:
    page = Element("html", lang="en")
    _add_head(page, report)
    body = add(page, "body")
    _add_introduction(body, report)
    if report.job.stream.alert:  # whoever asks for alerts looks for them first
        _add_alerts(body, report)
    for graph in report.leaders:
        _add_leaders(body, report, graph)
    if len(report.history.graphs) > len(report.leaders):
        left_out = counted(len(report.history.graphs) - len(report.leaders), "more graph")
        add(body, "p", f"This leaves out {left_out}. thi replay --output writes the history of all.", "note")
    if not report.job.stream.alert:
        _add_alerts(body, report)
    add(body, "h2", "Options")
    add_table(body, ["Option", "Value"], options_used(report.job), "options")
    with replacing(path) as file:
        file.write(b"<!doctype html>\n" + tostring(page, "utf-8", "html"))


def _add_head(page: Element, report: Report) -> None:
    head = add(page, "head")
    add(head, "meta", charset="utf-8")
    add(head, "meta", content=POLICY).set("http-equiv", "Content-Security-Policy")
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", f"thi-stream: {report.source}")
    add(head, "style").text = files(__package__).joinpath("style.css").read_text("utf-8")


def _add_introduction(body: Element, report: Report) -> None:
    index = report.job.index
    verb = "spread" if index.direction == "out" else "catch"
    add(body, "h1", f"Who can {verb} something in {report.source}")
    if index.order == 0:
        meaning = "At order 0, a node's value is the number of its edges."
    else:
        meaning = (
            f"A node's value is its temporal H-index at order {index.order}. A value of k means that it has k edges "
            f"whose other ends have at least k at the order below, counting only edges that follow each other in time."
        )
    add(body, "p", f"{meaning} A high value says that routes exist, and not that anything took them.")
    add(body, "p", f"The replay published {counted(len(report.history), 'checkpoint')}. Dates are in UTC.", "note")


def _add_alerts(body: Element, report: Report) -> None:
    add(body, "h2", "Alerts")
    if not report.job.stream.alert:
        add(
            body, "p", "None were asked for. With --alert 0, a replay reports nodes that rise far above their own past."
        )
        return
    add(body, "p", f"At order 0, a node's value is its number of edges in one window. {LEARNING.capitalize()}.", "note")
    rows = []
    for record in report.alerting:
        when = shown_time(record.end, report.job.in_seconds)
        for alert in record.alerts:
            where = "" if record.graph is None else f"In {quoted(record.graph)}: "
            known = ", ".join(report.attributes.of(alert.node).values())
            rows.append([when, where + alert.text + (f" ({known})" if known else "")])
    if not rows:
        add(body, "p", "There were no alerts.")
        return
    left_out = f" These are the last {MOST_ALERTS}, and the records have them all." if len(rows) > MOST_ALERTS else ""
    add(body, "p", f"The replay raised {counted(len(rows), 'alert')}.{left_out}")
    add_table(body, ["When", "What"], rows[-MOST_ALERTS:], "alerts")


def _add_leaders(body: Element, report: Report, graph: str | None) -> None:
    add(body, "h2", "The leaders" if graph is None else f"The leaders of {quoted(graph)}")
    changes = log_of(report.history, graph)
    means = dict(report.leaders[graph])
    if not means:
        add(body, "p", f"No node ever had a value at order {report.job.index.order}. Try a lower --order.")
        return
    in_time_order = slice(None, None, -1 if report.job.stream.newest_first else 1)
    series = {node: changes.series(node, 0, len(changes.entries)) for node in means}
    highest = max(int(values.max()) for values in series.values())
    add(body, "p", f"They are ranked by their mean over all boundaries. Each chart runs from 0 to {highest:,}.", "note")
    shares = _shares_of_time(changes)
    if report.job.stream.newest_first:
        shares = 1 - shares[::-1]
    for node, values in series.items():
        row = add(body, "div", css_class="leader")
        name = add(row, "div")
        add(name, "div", report.attributes.caption(node), "node")
        add(name, "div", f"mean {means[node]:,.2f}, highest {values.max():,}, last {values[-1]:,}", "figures")
        add_strip(row, shares, values[in_time_order], highest, str(node))
    axis = add(add(body, "div", css_class="axis"), "div")
    for entry in [changes.entries[0], changes.entries[-1]][in_time_order]:
        add(axis, "span", shown_time(entry.start if entry.newest_first else entry.end, report.job.in_seconds))


def _shares_of_time(changes: ChangeLog) -> NDArray[np.float64]:
    """The share of all boundaries that had closed before each checkpoint, and then 1."""
    elapsed = np.cumsum([0, *count_boundaries(changes.entries, assumed_every=Fraction(1))], dtype=np.float64)
    return elapsed / float(elapsed[-1])
