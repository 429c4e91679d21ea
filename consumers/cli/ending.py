"""How a replay ends: with its leaders, and with its history in a file."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from thi_stream.checkpoint import Record
from thi_stream.edges import Columns
from thi_stream.errors import InputError, counted, quoted, visible
from thi_stream.large import StoredLog
from thi_stream.over_time import ChangeLog, FolderReader, History, MeanTally, RankedMeans, ranked_means, read_history
from thi_stream.snapshot import Snapshot, Table
from thi_stream.stores import Location
from thi_stream.time import in_data_unit

from ..log import log
from ..node_attributes import NodeAttributes
from ..run.job import Job
from ..run.outbox import NO_SNAPSHOT, Outbox, heading_of, record_in
from ..screen import print_folded
from ..sinks import Sink
from ..tables import write_table
from .display import print_table
from .means import degrees_by_graph

LEADERS = 10
MOST_GRAPHS = 5
MOST_GRAPHS_IN_REPORT = 20
LEADERS_IN_LOG = 5
LEFT_OUT = ", without the boundaries at which nothing changed: `all_boundaries` adds them"


class FinalFiles(NamedTuple):
    """The files that a replay writes at its end: its history as a table, and a report on `source`."""

    source: str
    output: Location | None
    all_boundaries: bool
    raw_labels: bool
    report: Location | None

    @property
    def needing_records(self) -> str | None:
        """The name of an option that needs every record, if one is set."""
        if self.output:
            return "`output`"
        return "`report`" if self.report else None


class Ending(Sink):
    """The sink that shows a replay's leaders and writes its history and its report, once the replay has ended.

    It keeps the changes only where something will need them, and the run's folder does not have them. The table
    of leaders needs only a tally.
    """

    name = "ending"

    def __init__(self, job: Job, attributes: NodeAttributes, files: FinalFiles, quiet: bool) -> None:
        if files.all_boundaries and not files.output:
            raise InputError("`all_boundaries` is for the history that `output` writes. Give `output` too, or neither.")
        if files.needing_records and job.state and not job.out_dir:
            raise InputError(
                f"{files.needing_records} needs every record, but a run with `state` may go on midway. Add `out_dir`."
            )
        self._job = job
        self._attributes = attributes
        self._files = files
        self._quiet = quiet
        self._with_table = sys.stdout.isatty() and not quiet and not job.state
        self._collects = bool(files.needing_records and not job.state)
        self._alerting: list[Record] = []
        self._logs: dict[str | None, ChangeLog] = defaultdict(ChangeLog)
        self._tallies: dict[str | None, MeanTally] = {}
        self._degrees: dict[str | None, Table] = {}
        self._last: Snapshot = NO_SNAPSHOT
        self._published_before: dict[str | None, int] = {}
        """Each graph's sequence in the saved state, until the folder has been checked for those records."""

    def count_contacts(self, edges: Columns | StoredLog) -> None:
        """Note each node's contacts in the whole log, by which the table of leaders then breaks ties."""
        if self._with_table or self._files.report:
            with suppress(InputError):  # the run itself says what is wrong with such a log
                self._degrees = degrees_by_graph(edges, self._job.index, self._job.stream)

    def recall(self, outbox: Outbox) -> None:
        if self._files.needing_records and (feed := outbox.feed):
            last = {heading.graph: heading.sequence for heading in map(heading_of, outbox.records)}
            last |= {graph: progress.sequence for graph, progress in feed.graphs.resting.items()}
            last |= {graph: timeline.sequence for graph, timeline in feed.timelines.items()}
            self._published_before = last

    def publish(self, outbox: Outbox) -> None:
        job = self._job
        if self._published_before and job.out_dir:  # only now has the folder got what a crash left unpublished
            _check_records(job.out_dir, self._published_before, str(self._files.needing_records))
            self._published_before = {}
        if None in outbox.latest:
            self._last = outbox.latest[None][-1].snapshot
        if not (self._collects or self._with_table):
            return
        for record in map(record_in, outbox.records):
            assert job.stream.every
            dates = isinstance(record.end or record.start, str)
            every = in_data_unit("every", job.stream.every, dates, job.index.time_unit)
            if self._with_table:
                if record.graph not in self._tallies:
                    self._tallies[record.graph] = MeanTally(every, job.stream.newest_first, job.stream.calendar)
                self._tallies[record.graph].add(record)
            if not self._collects:
                continue
            self._note_alerts(record)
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
        files = self._files
        if files.needing_records and self._job.state and self._job.out_dir:
            history = read_history(self._job.out_dir)
            if files.report:
                for found in FolderReader(self._job.out_dir).read():
                    self._note_alerts(found.record)
        if files.output:
            self._write_history(history, files.output)
        if files.report:
            self._write_report(history, files.report)
        if self._with_table:
            for graph in sorted(self._tallies, key=str)[:MOST_GRAPHS]:
                self._print_leaders(graph)
            if len(self._tallies) > MOST_GRAPHS:
                print_folded(f"\nAnd {counted(len(self._tallies) - MOST_GRAPHS, 'graph')} more, which --output writes.")
        elif not self._quiet:
            self._log_leaders()

    def _note_alerts(self, record: Record) -> None:
        if record.alerts:
            self._alerting.append(replace(record, changes={}))

    def _write_history(self, history: History, path: Location) -> None:
        files = self._files
        table = self._attributes.beside(history.to_arrow(all_boundaries=files.all_boundaries))
        write_table(table, path, files.raw_labels)
        left_out = "" if files.all_boundaries else LEFT_OUT
        log.info(f"wrote {counted(len(table), 'row')} to {path}{left_out}")

    def _write_report(self, history: History, path: Location) -> None:
        from ..report import Report, write_report

        graphs: Sequence[str | None] = history.graphs[:MOST_GRAPHS_IN_REPORT] or [None]
        leaders = {graph: self._leaders(history, graph) for graph in graphs}
        write_report(Report(self._files.source, self._job, history, leaders, self._alerting, self._attributes), path)
        log.info(f"wrote the report to {path}")

    def _log_leaders(self) -> None:
        leaders = [(node, value) for node, value in self._last.top(LEADERS_IN_LOG, break_ties=True) if value]
        if leaders:
            shown = ", ".join(f'"{self._attributes.caption(node)}" {value}' for node, value in leaders)
            log.info(f"the leaders at the last checkpoint: {shown}")

    def _leaders(self, history: History, graph: str | None) -> list[tuple[Any, float]]:
        """The nodes with the highest means above 0. Where the whole log was read, its contacts break ties."""
        if graph not in self._degrees:
            return list(islice(history.mean(graph).items(), LEADERS))
        return _first_above_zero(ranked_means(history, graph, self._degrees[graph], break_ties=True))

    def _print_leaders(self, graph: str | None) -> None:
        tally = self._tallies[graph]
        attributes = self._attributes
        rows = []
        for node, mean in _first_above_zero(tally.ranked(self._degrees.get(graph), break_ties=True)):
            known = attributes.of(node)
            rows.append([node, *map(known.get, attributes.columns), mean, *tally.highest_and_last(node)])
        of = "" if graph is None else f" of {quoted(graph)}"
        if not rows:
            print_folded(f"\nNo node{of} ever had a value at order {self._job.index.order}. Try a lower --order.")
            return
        print_folded(f"\nThe leaders{of}, by their mean over all boundaries:")
        print_table(["node", *attributes.columns, "mean", "highest", "last"], rows, 1 + len(attributes.columns))


def _first_above_zero(ranked: RankedMeans) -> list[tuple[Any, float]]:
    leaders = np.flatnonzero(ranked.means[:LEADERS])
    return list(zip(ranked.labels.take(leaders).nodes(), ranked.means[leaders].tolist(), strict=True))


def _check_records(folder: Path, sequences: dict[str | None, int], option: str) -> None:
    """Refuse a folder that lacks some of the records up to these sequences, which `option` needs."""
    try:
        held = {found.record.graph: found.record.sequence for found in FolderReader(folder).read()}
    except InputError as error:
        raise InputError(f"{option} needs every record. {error} Or leave out {option}.") from None
    for graph, sequence in sequences.items():
        if (first := held.get(graph, 0) + 1) <= sequence:
            of = "" if graph is None else f" of the graph {quoted(graph)}"
            raise InputError(
                f"{option} needs every record, but {visible(str(folder))} lacks the records {first:,} to {sequence:,}"
                f"{of}, which this `state` published earlier. Put them in that folder, leave out {option}, or replay "
                "with a new `state` and a new `out_dir`."
            )
