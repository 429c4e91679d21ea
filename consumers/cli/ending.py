"""How a replay ends: with its leaders, and with its history in a file."""

import sys
from collections import defaultdict
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from thi_stream.edges import Columns
from thi_stream.errors import InputError, counted, quoted, visible
from thi_stream.over_time import ChangeLog, FolderReader, History, ranked_means, read_history
from thi_stream.snapshot import Snapshot, Table
from thi_stream.time import in_data_unit

from ..log import log
from ..node_attributes import NodeAttributes
from ..run.job import Job
from ..run.outbox import NO_SNAPSHOT, Outbox, heading_of, record_in
from ..sinks import Sink
from ..tables import write_table
from .display import print_table
from .means import degrees_by_graph

LEADERS = 10
MOST_GRAPHS = 5
LEADERS_IN_LOG = 5
LEFT_OUT = ", without the boundaries at which nothing changed: `all_boundaries` adds them"


class Ending(Sink):
    """The sink that shows a replay's leaders and writes its history, once the replay has ended.

    It keeps the changes only where something will need them, and the run's folder does not have them.
    """

    name = "ending"

    def __init__(
        self,
        job: Job,
        attributes: NodeAttributes,
        output: Path | None,
        raw_labels: bool,
        quiet: bool,
        all_boundaries: bool = False,
    ) -> None:
        if all_boundaries and not output:
            raise InputError("`all_boundaries` is for the history that `output` writes. Give `output` too, or neither.")
        if output and job.state and not job.out_dir:
            raise InputError("`output` needs every record, but a run with `state` may go on midway. Add `out_dir`.")
        self._job = job
        self._attributes = attributes
        self._output = output
        self._raw_labels = raw_labels
        self._all_boundaries = all_boundaries
        self._quiet = quiet
        self._with_table = sys.stdout.isatty() and not quiet and not job.state
        self._collects = self._with_table or bool(output and not job.state)
        self._logs: dict[str | None, ChangeLog] = defaultdict(ChangeLog)
        self._degrees: dict[str | None, Table] = {}
        self._last: Snapshot = NO_SNAPSHOT
        self._published_before: dict[str | None, int] = {}
        """Each graph's sequence in the saved state, until the folder has been checked for those records."""

    def count_contacts(self, columns: Columns) -> None:
        """Note each node's contacts in the whole log, by which the table of leaders then breaks ties."""
        if self._with_table:
            with suppress(InputError):  # the run itself says what is wrong with such a log
                self._degrees = degrees_by_graph(columns, self._job.index, self._job.stream)

    def recall(self, outbox: Outbox) -> None:
        if self._output and (feed := outbox.feed):
            last = {heading.graph: heading.sequence for heading in map(heading_of, outbox.records)}
            last |= {graph: progress.sequence for graph, progress in feed.graphs.resting.items()}
            last |= {graph: timeline.sequence for graph, timeline in feed.timelines.items()}
            self._published_before = last

    def publish(self, outbox: Outbox) -> None:
        job = self._job
        if self._published_before and job.out_dir:  # only now has the folder got what a crash left unpublished
            _check_records(job.out_dir, self._published_before)
            self._published_before = {}
        if None in outbox.latest:
            self._last = outbox.latest[None][-1].snapshot
        if not self._collects:
            return
        for record in map(record_in, outbox.records):
            assert job.stream.every
            dates = isinstance(record.end or record.start, str)
            every = in_data_unit("every", job.stream.every, dates, job.index.time_unit)
            self._logs[record.graph].append(
                record,
                job.index.order,
                every,
                job.stream.newest_first,
                job.stream.calendar,
                job.stream.timezone,
                job.index.time_unit,
            )

    def tell(self) -> None:
        history = History(self._logs)
        if self._output:
            folder = self._job.out_dir if self._job.state else None
            whole = read_history(folder) if folder else history
            table = self._attributes.beside(whole.to_arrow(all_boundaries=self._all_boundaries))
            write_table(table, self._output, self._raw_labels)
            left_out = "" if self._all_boundaries else LEFT_OUT
            log.info(f"wrote {counted(len(table), 'row')} to {self._output}{left_out}")
        if self._with_table:
            for graph in sorted(self._logs, key=str)[:MOST_GRAPHS]:
                self._print_leaders(history, graph)
            if len(history.graphs) > MOST_GRAPHS:
                print(f"\nAnd {counted(len(history.graphs) - MOST_GRAPHS, 'graph')} more, which --output writes.")
        elif not self._quiet:
            self._log_leaders()

    def _log_leaders(self) -> None:
        leaders = [(node, value) for node, value in self._last.top(LEADERS_IN_LOG, break_ties=True) if value]
        if leaders:
            shown = ", ".join(f'"{self._attributes.caption(node)}" {value}' for node, value in leaders)
            log.info(f"the leaders at the last checkpoint: {shown}")

    def _leaders(self, history: History, graph: str | None) -> list[tuple[Any, float]]:
        """The nodes with the highest means above 0. Where the whole log was read, its contacts break ties."""
        if graph not in self._degrees:
            return list(islice(history.mean(graph).items(), LEADERS))
        labels, means, _ = ranked_means(history, graph, self._degrees[graph], break_ties=True)
        leaders = np.flatnonzero(means[:LEADERS])
        return list(zip(labels.take(leaders).nodes(), means[leaders].tolist(), strict=True))

    def _print_leaders(self, history: History, graph: str | None) -> None:
        changes = self._logs[graph]
        attributes = self._attributes
        rows = []
        for node, mean in self._leaders(history, graph):
            values = changes.series(node, 0, len(changes.entries))
            known = attributes.of(node)
            rows.append([node, *map(known.get, attributes.columns), mean, int(values.max()), int(values[-1])])
        of = "" if graph is None else f" of {quoted(graph)}"
        if not rows:
            print(f"\nNo node{of} ever had a value at order {self._job.index.order}. Try a lower --order.")
            return
        print(f"\nThe leaders{of}, by their mean over all boundaries:")
        print_table(["node", *attributes.columns, "mean", "highest", "last"], rows, 1 + len(attributes.columns))


def _check_records(folder: Path, sequences: dict[str | None, int]) -> None:
    """Refuse a folder that lacks some of the records up to these sequences."""
    try:
        held = {found.record.graph: found.record.sequence for found in FolderReader(folder).read()}
    except InputError as error:
        raise InputError(f"`output` needs every record. {error} Or leave out `output`.") from None
    for graph, sequence in sequences.items():
        if (first := held.get(graph, 0) + 1) <= sequence:
            of = "" if graph is None else f" of the graph {quoted(graph)}"
            raise InputError(
                f"`output` needs every record, but {visible(str(folder))} lacks the records {first:,} to {sequence:,}"
                f"{of}, which this `state` published earlier. Put them in that folder, leave out `output`, or replay "
                "with a new `state` and a new `out_dir`."
            )
